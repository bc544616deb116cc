"""Doppler, fading and impulses. ./run bench air measures what these only bound."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from bursts import LDPC_LINK, LINK, SHAPED_LINK, lost, send
from gnuradio import blocks, channels, gr
from gnuradio.ftnlsd import _kernels
from gnuradio.ftnlsd.modem.fading.smoother import CELL, SPREADS, Sums, smoothed
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from moving_air import drifting, fading, lost_in, lost_when_told_the_fading, stepping, struck
from radio import impair, turning
from receiver_spies import stages_run
from scipy.signal import firwin

# With the Eb/N0 at which a tenth of their bursts are lost on a clean channel.
VERSIONS = pytest.mark.parametrize(
    ("link", "ebn0"), [(LINK, 4.1), (LDPC_LINK, 5.3), (SHAPED_LINK, 5.0)], ids=["1", "2", "3"]
)


def receive(link, samples):
    receiver = BurstDemodulator(link)
    return receiver.push(samples) + receiver.finish()


@VERSIONS
def test_the_drift_of_a_low_orbit(link, ebn0):
    assert lost_in(link, partial(drifting, 200), ebn0 + 1, 1, frames=6) == 0


def test_a_long_burst_while_the_orbit_s_drift_changes():
    link = replace(LDPC_LINK, modulation="qpsk", code_rate="1/2", sps=4)
    payloads, (burst,) = send(1, size=20_000, link=link)
    seconds = np.arange(len(burst)) / 38_400 + 15
    hertz = 11_000 * seconds / np.hypot(seconds, 55)
    samples = impair(burst * turning(np.cumsum(hertz - hertz[0]) / 38_400), 0.25, clock_ppm=20)
    (frame,) = receive(link, samples)
    assert frame.payload == payloads[0]
    mean = (hertz.mean() - hertz[0]) / 38_400
    assert frame.report["frequency_offset"] == pytest.approx(mean, abs=1e-5)


@VERSIONS
@pytest.mark.parametrize(("percent", "is_tracked"), [(0.5, False), (2, False), (1.5, True)])
def test_steps_cost_under_two_db(link, ebn0, percent, is_tracked):
    air = partial(stepping, percent, is_tracked=is_tracked)
    assert lost_in(link, air, ebn0 + 2, 1, frames=6) <= 1


@VERSIONS
def test_the_largest_step_is_not_taken_for_lost_pilots(link, ebn0):
    assert lost_in(link, partial(stepping, 2.4), ebn0 + 3, 1, frames=20) <= 1


@pytest.mark.parametrize("link", [LDPC_LINK, SHAPED_LINK], ids=["2", "3"])
def test_steps_that_the_pilots_do_not_show_cost_no_strong_burst(link):
    assert lost_in(link, partial(stepping, 0.2), 20, 3, frames=60) == 0
    assert lost_in(link, partial(stepping, 0.2), 7, 3, frames=60) == 0


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "64qam", "256qam"])
@pytest.mark.parametrize("jump", [0, 0.3])
def test_a_retune_may_break_the_phase(modulation, jump):
    link = replace(
        LINK if "psk" in modulation else replace(LDPC_LINK, tau=0.8), modulation=modulation
    )
    payloads, (burst,) = send(1, size=1500, link=link)
    since = np.maximum(np.arange(len(burst)) - len(burst) * 0.6, 0)
    samples = impair(burst * turning(0.002 * since + jump * (since > 0)), 0.015)
    assert [frame.payload for frame in receive(link, samples)] == payloads


@pytest.mark.parametrize("link", [LINK, LDPC_LINK, SHAPED_LINK], ids=["1", "2", "3"])
@pytest.mark.parametrize("symbol", [110, 170, 230])
def test_a_step_within_the_preamble_or_header(link, symbol):
    payloads, (burst,) = send(1, size=300, link=link)
    since = np.maximum(np.arange(len(burst)) / link.sps - symbol, 0)
    samples = impair(burst * turning(-0.005 * since), 0.04)
    assert [frame.payload for frame in receive(link, samples)] == payloads


@VERSIONS
def test_fading_costs_under_two_db(link, ebn0):
    told = lost_when_told_the_fading(link, 50, 12, 1, frames=10)
    assert lost_in(link, partial(fading, 50), 14, 1, frames=10) <= told < 4


@pytest.mark.parametrize("link", [LINK, LDPC_LINK], ids=["cc", "ldpc"])
@pytest.mark.parametrize("seed", [0, 1, 7, 34])  # Fades that feign tones, or take the last pilots.
def test_gnu_radio_s_selective_fading(link, seed):
    payloads, bursts = send(6, size=1500, link=link)
    paths = (0, 2, 6), (1, 0.6, 0.3)
    model = channels.selective_fading_model(8, 50 / 2e6, False, 4.0, seed, *paths, 8)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.concatenate(bursts)), model, sink)
    graph.run()
    frames = receive(link, impair(np.array(sink.data(), "c8"), 0.011, clock_ppm=30, carrier=0.01))
    assert [frame.payload for frame in frames] == payloads


def test_the_banded_smoother_is_wiener_s(rng):
    shapes, received = (rng.normal(size=(n, 40 * CELL)).view(complex) for n in (2, 1))
    weights, speed = rng.uniform(0.5, 2, 20 * CELL), SPREADS[-1]
    fit = smoothed(Sums.of(shapes, received[0], weights), speed)
    differences = np.diff(np.eye(22), 3, axis=0) / speed.cutoff**3
    prior = np.linalg.inv((np.eye(22) + differences.T @ differences) * speed.cutoff / 3)
    model = np.hstack([each[:, None] * np.eye(22)[1:-1].repeat(CELL, 0) for each in shapes])
    towards = np.kron(np.eye(2), prior) @ model.conj().T
    covariance = model @ towards + np.diag(1 / weights)
    whitened = np.linalg.solve(covariance, received[0])
    np.testing.assert_allclose(fit.gains.T.ravel(), towards @ whitened, atol=1e-6)
    misfit = np.vdot(received[0], whitened - weights * received[0]).real
    assert fit.evidence == pytest.approx(-misfit - np.linalg.slogdet(covariance * weights)[1])


@VERSIONS
@pytest.mark.parametrize("decibels", [20, 40, 120])
def test_impulses_cost_no_burst(link, ebn0, decibels):
    assert lost_in(link, partial(struck, decibels, 10), ebn0 + 1, 1, frames=5) == 0


def test_the_ringing_of_an_impulse_is_blanked_with_it():
    (burst,) = send(1)[1]
    ringing = np.zeros_like(burst)
    ringing[9000:9033] = 20 * firwin(33, 0.8)
    blanked = _kernels.without_impulses(burst + ringing)
    # The burst's RMS is 0.2. Side lobes that are too weak to count as impulses go too.
    lobes = (abs(burst + ringing) > 0.2 * 7**0.5) & (ringing != 0)
    assert (abs(burst + ringing)[lobes] < 0.2 * 18**0.5).any() and not blanked[lobes].any()
    np.testing.assert_array_equal(blanked[ringing == 0][:8900], burst[:8900])


def test_no_sample_of_a_burst_or_of_its_edges_is_taken_for_an_impulse():
    bursts = send(20, size=300, link=replace(LDPC_LINK, modulation="256qam"))[1]
    spaced = np.concatenate([np.pad(each, 700 + k) for k, each in enumerate(bursts)])
    for samples in (spaced, impair(spaced, 1e-4), impair(spaced, 0.1)):
        np.testing.assert_array_equal(_kernels.without_impulses(samples), samples)


@VERSIONS
def test_still_air_gets_none_of_the_extra_work(link, ebn0):
    with stages_run() as runs:
        assert lost(link, {}, ebn0 + 1, 1, frames=6) == 0
        assert lost(link, {}, ebn0 - 2, 2, frames=3) == 3
    assert not {"drift", "steps", "fading"} & {name for name, _ in runs}
