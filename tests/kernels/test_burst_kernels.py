"""The kernels of a burst's ordinary path, against NumPy."""

import numpy as np
import pytest
from gnuradio.ftnlsd import _kernels
from hypothesis import given
from hypothesis import strategies as st

MARGIN = _kernels.EP_MARGIN
SEEDS = st.integers(0, 2**32)
# With one tap and a track on which nothing moves, a symbol's sample is the one of its number.
SAMPLER = _kernels.SymbolSampler(np.ones((1, 1)), 1)
STEADY = np.array([[0, 0, 0, 1, 0], [1000, 1000, 0, 1, 0]], float)


def noise(rng, count):
    return rng.normal(size=2 * count).view(complex)


def centred(samples, taps):
    return np.convolve(samples, taps)[len(taps) // 2 :][: len(samples)]


@given(SEEDS, st.integers(1, 4), st.integers(0, 900))
def test_labels_are_mapped(seed, bits, count):
    rng = np.random.default_rng(seed)
    sent, levels = rng.integers(0, 2, (count, bits)), rng.normal(size=2**bits).astype("f4")
    expected = levels[sent @ 2 ** np.arange(bits)[::-1]]
    np.testing.assert_array_equal(_kernels.mapped_labels(sent, levels), expected)


@given(SEEDS, st.integers(1, 3), st.lists(st.integers(1, 40), min_size=1, max_size=4))
def test_a_pilot_comes_first_and_after_each_run(seed, codewords, runs):
    rng = np.random.default_rng(seed)
    data, pilot = noise(rng, codewords * sum(runs)), noise(rng, 5)
    parts = np.split(data, np.cumsum(runs * codewords)[:-1])
    expected = np.concatenate([pilot, *(np.append(part, pilot) for part in parts)])
    starts = np.cumsum(runs) + 5 * np.arange(len(runs))
    found = _kernels.with_pilots(data, codewords, pilot, starts)
    np.testing.assert_array_equal(found, expected.astype("c8"))
    for kind in ("i4", "f4"):
        parts = ((1e8 * each.real).astype(kind) for each in (data, pilot, expected))
        found = _kernels.with_pilots(next(parts), codewords, next(parts), starts)
        np.testing.assert_array_equal(found, next(parts), strict=True)


@given(SEEDS, st.integers(1, 2), st.integers(1, 3), st.integers(30, 900))
def test_rows_look_as_if_pilots_lay_around_the_payload(seed, rails, codewords, slots):
    rng, gain = np.random.default_rng(seed), 0.5 - 0.3j
    front, pilot, taps = noise(rng, 200), noise(rng, 16), noise(rng, 9)
    payload, filler = noise(rng, 16 + codewords * slots), np.resize(pilot, MARGIN)
    received = centred(np.concatenate([front[-MARGIN:], payload, np.zeros(16)]), taps)
    wanted = gain * centred(np.concatenate([filler, payload, filler]), taps)
    rows = np.array([wanted[k * slots :][: 16 + slots + 2 * MARGIN] for k in range(codewords)])
    found = _kernels.payload_rows(received, front, pilot, taps, gain, rails, codewords, slots)
    np.testing.assert_allclose(found, [rows.real, rows.imag][:rails], atol=1e-4)


def test_the_noise_is_straight_between_knots(rng):
    knots, times = rng.uniform(0.5, 2, (6, 5)), rng.uniform(-1, 6, 50)
    knots[:, 0] = np.arange(6)
    expected = np.interp(times, knots[:, 0], knots[:, 4] / knots[:, 3] ** 2) - 0.1
    np.testing.assert_allclose(_kernels.noises_at(knots, times, 0.1, 0.5, 2), expected.clip(0.5, 2))


def test_pilots_explain_their_share_and_silence_none(rng):
    samples, pilot, taps = noise(rng, 300), noise(rng, 16), noise(rng, 5)
    expected = centred(pilot, taps)
    samples[100:116] += 1j * expected
    samples[200:] = 0
    energy = np.vdot(expected, expected).real
    pilots = samples[10:26], samples[100:116]
    shares = [abs(np.vdot(expected, each)) ** 2 / np.vdot(each, each).real for each in pilots]
    channel = _kernels.Channel(taps, [0], True)
    found = SAMPLER.match_pilots(samples, STEADY, channel, pilot, [10, 100, 250])
    assert found == pytest.approx((sum(shares) / 3 / energy, energy), rel=1e-4)


def test_images_are_fitted_by_least_squares(rng):
    front, taps, mirrored = noise(rng, 300), noise(rng, 5), noise(rng, 300)
    samples = centred(front, taps) + 0.2j * mirrored + 0.1 * noise(rng, 300)
    residual, expected = (samples - centred(front, taps))[:280], []
    for shape in mirrored[:280], samples[:280].conj():
        (gain,) = np.linalg.lstsq(shape[:, None], residual, rcond=None)[0]
        expected += [gain, np.linalg.norm(gain * shape) ** 2]
    channel = _kernels.Channel(taps, [0], True)
    found = SAMPLER.fit_images(samples, mirrored, STEADY, channel, front, 280)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("loss", [0.01, 0, -0.01])
def test_flattening_is_the_share_that_the_peaks_explain(rng, loss):
    symbols, (taps, *filters) = noise(rng, 2000), rng.normal(0, 0.5, (5, 4))
    phases, expected, peaks = [tuple(filters[:2]), tuple(filters[2:])], centred(symbols, taps), 0
    for sent, matched in phases:
        waveform = centred(symbols, sent)
        peaks += centred(waveform * np.maximum(abs(waveform) ** 2 - 3, 0), matched)
    received = expected - loss * peaks + 1e-3 * noise(rng, 2000)
    expected, peaks = expected[9:], peaks[9:]
    peaks -= expected * np.linalg.lstsq(expected[:, None], peaks, rcond=None)[0]
    share = (max(loss, 0) * np.linalg.norm(peaks) / np.linalg.norm(expected)) ** 2
    compressed, _, _ = _kernels.flattening_of(received, symbols, taps, 9, phases)
    assert compressed == pytest.approx(share, 0.02)


@pytest.mark.parametrize(("share", "voltage"), [(1, 0.01), (0.3, 0.01), (0, 0.01), (0, 3)])
def test_clipping_is_the_share_of_the_highest_peaks_that_is_missing(rng, share, voltage):
    symbols, one = noise(rng, 2000), np.ones(1)
    tips = symbols - symbols.view(float).clip(-1.7, 1.7).view(complex)
    received = 1.05 * symbols - share * tips + voltage * noise(rng, 2000)
    _, clipped, sensitivity = _kernels.flattening_of(received, symbols, one, 0, [(one, one)])
    assert clipped == pytest.approx(share, abs=0.01)
    beyond_gain = np.linalg.lstsq(symbols[:, None], tips, rcond=None)[1]
    assert sensitivity == pytest.approx(2 * beyond_gain / np.var(received - symbols), rel=0.01)


@given(SEEDS, st.integers(1, 2300))
def test_a_tones_peak_is_the_strongest_bin_of_the_residual(seed, count):
    rng = np.random.default_rng(seed)
    received, symbols, taps = noise(rng, count), noise(rng, count + 9), noise(rng, 5)
    powers = abs(np.fft.fft(received - centred(symbols, taps)[:count], 2048)) ** 2
    found = _kernels.tone_peak(received, symbols, taps)
    assert found == pytest.approx(powers.max() / powers.mean(), rel=1e-3)


def test_a_spectrum_changes_by_chance_unless_an_echo_moves(rng):
    changes = [_kernels.spectrum_change(noise(rng, 6000)) for _ in range(200)]
    assert (np.mean(changes), np.std(changes)) == pytest.approx((0, 1), abs=0.25)
    sent = noise(rng, 6000)
    echo = 0.5 * np.roll(sent, 3)
    assert _kernels.spectrum_change(sent + echo) < 4
    assert _kernels.spectrum_change(sent + echo * np.exp(1e-3j * np.arange(6000))) > 10
    assert _kernels.spectrum_change(sent[:500]) == 0


def test_a_straight_tracks_measures_are_its_slopes():
    times = np.array([0, 100, 300, 400, 500])
    phases = 2 * np.pi * (0.01 * times + 0.002 * np.maximum(times - 300, 0))
    knots = np.transpose([times, 7 + 2.0002 * times, phases, [1, 2, 3, 4, 5], np.zeros(5)])
    assert _kernels.measures_of(knots, 2) == pytest.approx((7, 1007.1, 0.0108, 0.012, 1e-4, 3))
