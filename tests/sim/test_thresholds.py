"""Targets, efficiency and EXIT charts, against theory."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ftnlsd.sim.plots.kinds import draw_results
from gnuradio.ftnlsd.sim.results.documents import read_results
from scipy import special
from support import counts_in

NYQUIST = shlex.split("--engine symbol --detector bcjr --tau 1 --code none --frame-bits 100")


@pytest.mark.parametrize(
    ("kind", "rate", "ber"), [("ber", 1e-3, 1e-3), ("fer", 0.02, 1 - 0.98**0.01)]
)
def test_the_interval_holds_the_threshold_of_theory(ber_command, kind, rate, ber):
    flags = [*NYQUIST, f"--target-{kind}", rate, "--json", "r.json"]
    printed = ber_command(*flags, "--plot-efficiency", "e.svg")[0]
    (found,) = json.loads(Path("r.json").read_text())["thresholds"]
    assert found["ebn0_db_low"] < 20 * np.log10(special.erfcinv(2 * ber)) < found["ebn0_db_high"]
    assert found["ebn0_db_high"] - found["ebn0_db_low"] < 0.5
    assert f"{found['ebn0_db']:.2f} (" in printed
    assert "Shannon limit, FTN" in Path("e.svg").read_text()

    before = counts_in("r.json")
    ber_command(*flags, "--resume")
    assert counts_in("r.json") == before
    assert (
        f"{found['ebn0_db']:.2f} ("
        in ber_command("--plot-only", "--overlay", "r.json", f"--target-{kind}", rate)[0]
    )


def test_a_cliff_is_found_from_above(ber_command):
    link = "--engine symbol --tau 0.75 --modulation 16qam --code ldpc --code-rate 3/4"
    ber_command(
        *link.split(),
        "--codeword-bits",
        2000,
        "--ebn0",
        8,
        "--target-fer",
        0.05,
        "--min-frame-errors",
        15,
        "--json",
        "r.json",
    )
    (found,) = read_results("r.json")["thresholds"]
    assert found["ebn0_db_low"] < found["ebn0_db"] == pytest.approx(6.25, abs=0.2)


def test_too_few_bits_leave_the_answer_open(ber_command):
    flags = ["--target-ber", 1e-7, "--max-bits", 1e4, "--plot-efficiency", "e.svg"]
    printed, said = ber_command(*NYQUIST, *flags)
    assert re.search(r"\? \([\d.]+ to \?\)", printed)
    assert "not drawn" in said


def test_a_search_is_not_resumed_for_another_link(ber_command):
    flags = [*NYQUIST, "--target-ber", 1e-2, "--json", "r.json", "--resume"]
    ber_command(*flags)
    assert "it has tau = 1.0" in ber_command(*flags, "--tau", 0.9, status=2)[1]


def test_twelve_curves_look_different_and_leave_room_for_the_plot(ber_command):
    lists = "--tau 0.6 0.7 0.8 --code-rate 1/2 3/4 --iterations 1 4 --ebn0 2 3 --max-bits 1e4"
    ber_command("--engine", "symbol", "--detector", "bcjr", *lists.split(), "--json", "r.json")
    figure = draw_results([read_results("r.json")], "fer")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    curves = [line for line in axes.lines if line.get_label().startswith("τ")]
    assert (
        len({(line.get_color(), line.get_marker()) for line in curves})
        == len({line.get_label() for line in curves})
        == 12
    )
    assert axes.get_position().height * figure.get_figheight() > 3.5
    assert figure.bbox.contains(*axes.get_legend().get_window_extent().p0)


def test_an_exit_chart_needs_no_simulation(ber_command):
    printed = ber_command("--plot-only", "--plot-exit", "x.svg", "--detector", "bcjr", "--ebn0", 3)[
        0
    ]
    assert printed == "Plot: x.svg\n"
    assert "decoder: rate 1/2" in Path("x.svg").read_text()
