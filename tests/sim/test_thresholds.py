"""Targets, efficiency and EXIT charts, against theory."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ftnlsd
from gnuradio.ftnlsd.sim.plots.kinds import draw_results
from gnuradio.ftnlsd.sim.results.documents import read_results
from scipy import integrate, special
from support import counts_in, ldpc_link, send_frames, simulate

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


def test_exit_curves_meet_theory():
    chart = ftnlsd.exit_chart(ftnlsd.Link(tau=1), 3.2, "bcjr")
    # With no interference, priors change nothing, and BPSK carries 0.72 bit at an Es/N0 of 0 dB.
    np.testing.assert_allclose(chart.detector[1], 0.735, atol=0.015)
    # The area under a code's curve is one less its rate.
    assert integrate.trapezoid([0, *chart.code[1], 1], [0, *chart.code[0], 1]) == pytest.approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize(("ebn0", "is_open"), [(5.0, False), (6.3, True)])
def test_the_tunnel_opens_at_the_threshold(ebn0, is_open):
    chart = ftnlsd.exit_chart(ldpc_link(codeword_bits=16200), ebn0)
    information = 0
    for _ in range(50):
        information = np.interp(np.interp(information, *chart.detector), *chart.code)
    assert (information > 0.99) == is_open


def test_an_exit_chart_needs_no_simulation(ber_command):
    printed = ber_command("--plot-only", "--plot-exit", "x.svg", "--detector", "bcjr", "--ebn0", 3)[
        0
    ]
    assert printed == "Plot: x.svg\n"
    assert "decoder: rate 1/2" in Path("x.svg").read_text()


def test_a_sweep_with_an_echo_agrees_with_one_made_by_hand(rng):
    settings = {"tau": 0.75, "modulation": "qpsk"}
    link = ftnlsd.Link(**settings)
    taps = np.convolve(link.taps, [0, 0, 1, 0, 0.5 + 0.7j])
    taps *= np.linalg.norm(link.taps) / np.linalg.norm(taps)
    bits, y = send_frames(rng, link, 60, 3, taps)
    by_hand = np.sum(ftnlsd.receive(link, y, link.noise_var(3), taps=taps, iterations=1) != bits)
    swept = simulate(60, **settings, ebn0=3, echoes="2:0.5+0.7j").errors.bit_errors
    assert swept == pytest.approx(by_hand, rel=0.2)
    assert swept > 2 * simulate(60, **settings, ebn0=3, detector="ep").errors.bit_errors
