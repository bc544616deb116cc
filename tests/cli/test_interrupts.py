"""SIGTERM and SIGHUP act as Ctrl-C does, in every command."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from gnuradio.ftnlsd.cli import interrupts
from gnuradio.ftnlsd.cli.common import command
from support import app_command, wait_until

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


@pytest.fixture(autouse=True)
def handlers():
    """Known ones, whatever pytest was started with."""
    ours = {number: lambda *_: pytest.fail("the caller's handler ran") for number in SIGNALS}
    before = {number: signal.signal(number, handler) for number, handler in ours.items()}
    yield ours
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_sent_twice_interrupts_once_and_all_is_put_back(handlers, capsys, number):
    saved, streams = [], (sys.stdout, sys.stderr)

    @command
    def main(arguments):
        try:
            signal.raise_signal(number)
        finally:
            signal.raise_signal(number)
            saved.append(True)

    assert (main([]), saved) == (130, [True])
    assert "interrupted" in capsys.readouterr().err
    assert {number: signal.getsignal(number) for number in SIGNALS} == handlers
    assert (sys.stdout, sys.stderr) == streams


def test_an_ignored_hangup_stays_ignored():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    assert command(lambda arguments: signal.raise_signal(signal.SIGHUP) or 0)([]) == 0
    assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN


def test_a_deferred_stop_is_only_noted_until_it_is_asked_for_again(monkeypatch):
    noted = []

    @command
    def main(arguments):
        with interrupts.deferred() as should_stop:
            noted.append(should_stop())
            signal.raise_signal(signal.SIGTERM)
            noted.append(should_stop())
            monkeypatch.setattr(interrupts, "_REPEAT_SECONDS", -1)
            signal.raise_signal(signal.SIGINT)

    assert (main([]), noted) == (130, [False, True])


def test_a_sweep_is_saved_when_its_terminal_hangs_up(tmp_path):
    saved, table = tmp_path / "r.json", tmp_path / "r.csv"
    flags = ["--engine", "symbol", "--detector", "bcjr", "--ebn0", 20, "--max-bits", 1e12]
    terminal, line = pty.openpty()
    sweep = subprocess.Popen(
        app_command("ber_flowgraph", *flags, "--workers", 1, "--json", saved, "--csv", table),
        stdout=line,
        stderr=line,
        start_new_session=True,
    )
    os.close(line)
    try:
        wait_until(lambda: saved.exists() and json.loads(saved.read_text())["points"][0]["bits"])
        os.close(terminal)
        os.killpg(sweep.pid, signal.SIGHUP)
        assert sweep.wait(60) == 130
    finally:
        sweep.kill()
    assert str(json.loads(saved.read_text())["points"][0]["bits"]) in table.read_text()
