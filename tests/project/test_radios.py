"""The radio examples, on Debian's Soapy drivers and stand-ins for the radios' libraries."""

import contextlib
import os
import subprocess
import sys

import numpy as np
import pytest
from companion import compile_flowgraph, run, running, with_radio
from gnuradio import ftnlsd
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from support import ROOT, wait_until

pytestmark = pytest.mark.xdist_group("companion")

RATE = 2_000_000


def test_a_hackrf_beacon_reaches_an_rtl_sdr_and_a_hackrf(folder):
    examples = [("ftn_radio_tx", radio) for radio in ("radio", "pluto", "usrp")]
    examples += [("ftn_radio_rx", radio) for radio in ("radio", "hackrf", "pluto", "usrp")]
    compile_flowgraph(folder, *(with_radio(folder, *each) for each in examples)).check_returncode()
    assert all((folder / f"{name}_{radio}.py").exists() for name, radio in examples)
    sources = sorted((ROOT / "tests/stand_ins").glob("*.cc"))
    strict = ["-std=c++17", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(
        ["c++", *strict, "-shared", "-fPIC", *sources, "-o", folder / "radios.so"], check=True
    )
    air = folder / "air.cs8"
    radios = {"LD_PRELOAD": str(folder / "radios.so"), "STAND_IN_AIR": str(air)}

    with running(folder, sys.executable, "ftn_radio_tx_radio.py", "--text", "hello", **radios):
        wait_until(lambda: air.exists() and air.stat().st_size > 2 * 1.5 * RATE)
    samples = np.fromfile(air, "i1").astype("f4").view("c8")
    frames = BurstDemodulator(ftnlsd.Link()).push(samples)
    assert [frame.report["sequence"] for frame in frames[:3]] == [0, 1, 2]
    # In seconds of samples: the beacon is neither held back nor sent all at once.
    starts = [frame.report["sample"] / RATE for frame in frames]
    assert starts[0] < 1 and starts[-1] - starts[0] > 0.3

    for radio in ("radio", "hackrf"):
        received = folder / f"{radio}.bin"
        command = [sys.executable, f"ftn_radio_rx_{radio}.py", "--payload", received]
        with running(folder, *command, **radios):
            wait_until(
                lambda received=received: received.exists() and received.stat().st_size >= 15
            )
        assert received.read_bytes().startswith(b"hello" * 3)


SERVER = """
import socket
with socket.create_server(("10.77.0.2", 5000)) as server:
    print("listening", flush=True)
    peer = server.accept()[0]
    peer.sendall(peer.makefile("rb").read()[::-1])
"""
CLIENT = """
import random, socket
data = random.Random(1).randbytes(100_000)
with socket.create_connection(("10.77.0.2", 5000), 30) as peer:
    peer.sendall(data)
    peer.shutdown(socket.SHUT_WR)
    assert peer.makefile("rb").read() == data[::-1]
"""


def test_ping_and_tcp_cross_the_tunnel_between_two_namespaces(folder):
    if not os.access("/dev/net/tun", os.W_OK) or run(folder, "unshare", "-n", "true").returncode:
        pytest.skip("this user may not make network namespaces and TUN devices")
    with contextlib.ExitStack() as stack:
        inside = []
        for send, listen in ("ab", "ba"):
            wires = ["--send", f"ipc://wire-{send}", "--listen", f"ipc://wire-{listen}"]
            command = ["unshare", "-n", sys.executable, "ftn_tunnel.py", *wires]
            inside.append(
                ["nsenter", "-n", "-t", str(stack.enter_context(running(folder, *command)).pid)]
            )
        wait_until(lambda: (folder / "wire-a").exists() and (folder / "wire-b").exists())
        for host, enter in enumerate(inside, 1):
            address = [*enter, "ip", "address", "add", f"10.77.0.{host}/24", "dev", "ftn0"]
            wait_until(lambda address=address: not run(folder, *address).returncode)
            run(folder, *enter, "ip", "link", "set", "ftn0", "up").check_returncode()
        run(
            folder, *inside[0], "ping", "-c3", "-i0.2", "-w15", "-s1400", "10.77.0.2"
        ).check_returncode()
        server = subprocess.Popen(
            [*inside[1], sys.executable, "-c", SERVER], stdout=subprocess.PIPE
        )
        stack.enter_context(server)
        stack.callback(server.kill)
        assert server.stdout.readline() == b"listening\n"
        assert run(folder, *inside[0], sys.executable, "-c", CLIENT).stderr == ""
