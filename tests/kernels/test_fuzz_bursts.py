"""Hostile arrays into the burst receiver's kernels. Only a wild argument excuses a ValueError."""

import numpy as np
import pytest
from gnuradio.ftnlsd import _kernels
from gnuradio.ftnlsd.link.alphabet import Alphabet
from hostile import FLOATS, SIZES, array, complex_array
from hypothesis import given
from hypothesis import strategies as st

WILD = st.integers(-(2**63), 2**63 - 1)
NOTHING = np.empty(0, "c8")


class Arguments:
    """Draws sound arguments, and in every other example now and then a wild one. As a context, it
    lets a ValueError pass only after it has drawn one of those."""

    def __init__(self, data):
        self._data, self._may_be_wild, self.is_wild = data, data.draw(st.booleans()), False

    def __call__(self, sound, wild=SIZES):
        if self._may_be_wild and self._data.draw(st.integers(0, 11)) == 7:
            self.is_wild = True
            return self._data.draw(wild)
        return sound

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        return self.is_wild and isinstance(error, ValueError)


@given(st.data(), SIZES, SIZES, SIZES)
def test_spectra(data, received, symbols, taps):
    arrays = [complex_array(data, count) for count in (30 * received, 40 * symbols, taps)]
    assert not _kernels.spectrum_change(arrays[0]) < -100
    assert not _kernels.capacity_of(arrays[0], 2) < 0
    weights = array(data, 30 * received)
    for found in (_kernels.strongest_tone(arrays[0]), _kernels.faint_tone(arrays[0], weights)):
        assert found is None or abs(found) <= 0.5
    if taps and 30 * received <= 40 * symbols:
        assert not _kernels.tone_peak(*arrays) < 0
    else:
        with pytest.raises(ValueError, match=r"needs a (symbol|tap)"):
            _kernels.tone_peak(*arrays)


@given(st.data(), st.integers(3, 70), SIZES)
def test_residual(data, size, skipped):
    with Arguments(data) as usual:
        arrays = [complex_array(data, usual(count)) for count in (40 * size, 30 * size, 5)]
        assert not _kernels.residual_of(*arrays, skipped)[2] < 0
        phases = [(complex_array(data, usual(3)), arrays[2])]
        assert not min(_kernels.flattening_of(*arrays, skipped, phases)) < 0


@given(st.data(), st.integers(1, 1200), st.integers(1, 70))
def test_baseband_steps_equal_numpy(each_target, data, count, length):
    samples, taps = (complex_array(data, size, False) for size in (count, length))
    expected = np.convolve(samples, taps)[length // 2 :][:count]
    np.testing.assert_allclose(_kernels.convolve_centred(samples, taps), expected, atol=1e-4)
    # With a billion symbols, chance explains none of the mean.
    centred = _kernels.isolate_burst(samples + 9, 1e9, 0, True)
    np.testing.assert_allclose(centred, np.conj(samples - samples.mean()), atol=1e-4)
    mixed = (samples - samples.mean()) * np.exp(-0.2j * np.pi * np.arange(count))
    turned = _kernels.isolate_burst(samples + 9, 1e9, 0.1, False)
    np.testing.assert_allclose(turned, mixed - mixed.mean(), atol=1e-3)
    wild = data.draw(FLOATS), data.draw(FLOATS)
    assert len(_kernels.isolate_burst(complex_array(data, count - 1), *wild, False)) == count - 1


@given(st.data(), st.integers(0, 2000), st.floats(-0.5, 0.5))
def test_blanking_and_turning(each_target, data, count, frequency):
    hostile = complex_array(data, count)
    assert len(_kernels.without_impulses(hostile)) == count
    parts = array(data, count)
    assert _kernels.all_below(parts, 1e9) == (np.abs(parts) < 1e9).all()
    tone = np.exp(2j * np.pi * frequency * np.arange(count + 1000))
    np.testing.assert_allclose(_kernels.phasors(frequency * np.arange(len(tone))), tone, atol=1e-6)
    assert len(_kernels.phasors(parts)) == count
    hits = data.draw(st.lists(st.integers(0, len(tone) - 1), max_size=3))
    struck = tone.astype("c8")
    struck[hits], tone[hits] = 5, 0
    np.testing.assert_array_equal(_kernels.without_impulses(struck), tone.astype("c8"))


@given(st.data(), st.integers(2, 5), st.integers(0, 5000), st.sampled_from([128, 160, 256]))
def test_search(data, sps, count, length):
    with Arguments(data) as usual:
        shape = complex_array(data, usual(length), usual(False, st.just(True)))
        masks = [
            abs(array(data, usual(size), hostile=usual(False, st.just(True)))) + 0.1
            for size in (2048, 1024)
        ]
        search = _kernels.BurstSearch(shape, *masks, [usual(4)], sps, usual(0.2, FLOATS), 0.01)
        samples, has_ended = complex_array(data, 64 * sps + count), data.draw(st.booleans())
        stream = _kernels.Stream(usual(-64 * sps, WILD), NOTHING, samples, has_ended)
        first, tuning = usual(count // 4, WILD), _kernels.Tuning(sps, usual(0.1, FLOATS))
        place, found = search.next(stream, first, usual(count, WILD), tuning)
        assert place >= first - sps
        if found:
            assert found.place == place and 0.01 < found.correlation < 1.001
        elif has_ended and not usual.is_wild:
            assert place >= count


def drawn_paths(data, usual):
    """(the kernel's paths, the length of each)"""
    length, is_hostile = data.draw(st.sampled_from([1, 9, 41])), data.draw(st.booleans())
    direct = _kernels.Channel(*(complex_array(data, usual(5), is_hostile) for _ in "ab"), False)
    taps, slopes = array(data, 30, usual(length)), array(data, usual(30), length)
    return _kernels.Paths(direct, taps, slopes, usual(2)), length


def drawn_burst(data, usual, bits, rails, codewords, symbols):
    """(the kernel's burst, its pulse, its acquirer, its layout)"""
    is_hostile, is_tail_biting = data.draw(st.integers(0, 3)) == 2, data.draw(st.booleans())
    halves = [(complex_array(data, usual(3)), complex_array(data, 3))]
    filters, paths = array(data, 4, usual(9), hostile=is_hostile), drawn_paths(data, usual)[0]
    pulse = _kernels.Pulse(filters, usual(2), paths, usual(0.8, FLOATS), halves)
    training = complex_array(data, usual(150), is_hostile)
    signs = array(data, usual(128 if is_tail_biting else 56))
    form = _kernels.HeaderFormat(training, signs, usual(2), usual(2), is_tail_biting)
    labels = np.arange(usual(4 * bits * rails)) % 3 % 2
    scale = usual(1, FLOATS), data.draw(st.sampled_from([1, 1 + 1j]))
    modulation = _kernels.Modulation(Alphabet(bits).kernel, usual(rails), *scale, labels)
    shape = usual(form.length), usual(codewords), usual(symbols), usual(9)
    layout = _kernels.PayloadLayout(modulation, *shape)
    burst = _kernels.KnownBurst(pulse, form, bytes(usual(1)), layout)
    return burst, pulse, _kernels.HeaderAcquirer(pulse, form), layout


def drawn_estimate(data, usual, burst, acquirer):
    start = [usual(each, FLOATS) for each in (0.01, 20, 0)]
    found = _kernels.Candidate(usual(0, WILD), *start, False, usual(0.5, FLOATS))
    samples = complex_array(data, data.draw(st.integers(0, 2000)))
    stream = _kernels.Stream(0, NOTHING, samples, False)
    acquisition, header = acquirer.acquire_in(stream, found, usual(500, FLOATS))
    assert len(header) == len(acquirer.decode(acquisition.header, data.draw(FLOATS)))
    assert 1e-3 <= acquisition.start.noise <= 1e3
    time = usual(len(burst.symbols()[0]), st.integers(-(2**31), 2**31 - 1))
    return burst.track_in(stream, usual(2000, FLOATS), acquisition, time)


def drawn_trajectory(data, usual):
    return _kernels.PhaseTrajectory(*(array(data, usual(4)) for _ in "ab"))


@given(st.data(), st.integers(1, 4), st.integers(1, 2), st.integers(1, 3), st.integers(1, 250))
def test_estimates(data, bits, rails, codewords, symbols):
    with Arguments(data) as usual:
        burst, pulse, acquirer, _ = drawn_burst(data, usual, bits, rails, codewords, symbols)
        estimate, length = drawn_estimate(data, usual, burst, acquirer), len(burst.symbols()[0])
        trajectory, samples = drawn_trajectory(data, usual), estimate.track.samples
        acquisition = acquirer.as_found(estimate.acquisition)
        steered = burst.track_pilots(samples, acquisition, estimate.channel, trajectory)
        assert all(0 < noise <= 1e3 for noise in steered.noises)
        means, variances = complex_array(data, length), array(data, usual(length))
        for each in (estimate.of_training(), steered, estimate.refined(means, variances)):
            each = each.with_echoes().without_image().amplified(usual(1.2, FLOATS))
            powers = each.peak_power(), each.noise_rise()
            shares = (
                each.pilot_match(usual(0), usual(1), usual(0.01, FLOATS))[0],
                each.tail_match(means[: usual(3)])[0],
            )
            assert not any(each < 0 for each in powers) and min(shares) >= 0
            assert not (each.header_tone_peak() < 0 or each.data_power()[1] < 0)
            assert not each.spectrum_change() < -100
            assert len(each.residual(means, variances)[1]) == length
            assert len(each.symbol_samples(data.draw(WILD), 300)) == 300
        assert (
            acquirer.derotated(acquisition, steered.track).header.shape == acquisition.header.shape
        )
        track = estimate.track_up_to(data.draw(st.integers(-9, 900)), trajectory)
        for each in (track, _kernels.Track(pulse, means, array(data, usual(3), 5))):
            each = each.turned(data.draw(FLOATS)).steady(acquisition.start, data.draw(FLOATS))
            assert len(each.sampled(means, -9, 30)) == 30
            assert len(each.phase_at(variances)) == len(variances)


@given(st.data(), st.integers(1, 4), st.integers(1, 2), st.integers(1, 3), st.integers(1, 70))
def test_payload(data, bits, rails, codewords, symbols):
    labels = np.random.default_rng(symbols).integers(0, 256, (codewords, symbols))
    assert _kernels.convolutional_encode(labels).shape == (codewords, 2 * symbols + 12)
    with Arguments(data) as usual:
        levels = np.arange(usual(2**bits))
        assert np.isin(_kernels.mapped_labels(labels.repeat(bits), levels), levels).all()
        *_, layout = drawn_burst(data, usual, bits, rails, codewords, symbols)
        sent = layout.with_pilots(complex_array(data, usual(codewords * symbols)))
        sizes = _kernels.EP_MARGIN + len(sent) + _kernels.TAIL_SYMBOLS, 200, 9
        arrays = [complex_array(data, usual(size)) for size in sizes]
        rows = layout.rows(*arrays, rails, [usual(codewords - 1), 0])
        assert rows.shape[:2] == (rails, 2)


@given(st.data(), st.integers(1, 2), st.integers(1, 2), st.integers(1, 900))
def test_trajectories(data, bits, rails, symbols):
    with Arguments(data) as usual:
        burst, _, acquirer, _ = drawn_burst(data, usual, bits, rails, 1, symbols)
        estimate, length = drawn_estimate(data, usual, burst, acquirer), len(burst.symbols()[0])
        assert not _kernels.equalised_snr(estimate) < 0
        fitted = _kernels.drifting_trajectory(estimate, drawn_trajectory(data, usual), usual(160))
        assert estimate.track_up_to(length, fitted).trajectory is fitted
        orders = usual([2, 4], st.lists(st.integers(-2, 70), max_size=3))
        table = array(data, 2, usual(9))
        harmonics = _kernels.Harmonics(orders, table, usual(3, FLOATS), usual(3, FLOATS))
        soft = usual(burst.symbols(), st.just((complex_array(data, length), array(data, length))))
        likelihood = _kernels.PhaseLikelihood.of_all_symbols(
            estimate, estimate.track, *soft, harmonics
        )
        steps = data.draw(st.lists(st.integers(0, usual(length - 1, st.just(length))), max_size=4))
        rough = array(data, usual(length))
        assert len(_kernels.stepping_phases(likelihood, rough, steps)) == length


@given(st.data())
def test_sounding(data):
    with Arguments(data) as usual:
        paths, length = drawn_paths(data, usual)
        known, heard = complex_array(data, usual(70)), complex_array(data, usual(69 + length))
        found = paths.sound(known, array(data, usual(70)), heard, data.draw(FLOATS), 1)
        assert not found.has_echoes or np.isfinite(found.taps).all()


@given(st.integers(0, 2**32), st.sets(st.integers(1, 8), max_size=4), st.booleans())
def test_sounding_finds_the_paths_and_their_least_squares_gains(each_target, seed, late, is_sparse):
    rng, taps = np.random.default_rng(seed), np.zeros((9, 21))
    for path, row in enumerate(taps):
        row[2 * path :][:5] = [0.1, -0.3, 0.9, 0.2, 0]
    means = rng.choice([-1, 1], 1600).astype(float).view(complex)
    means[(np.arange(800) % 200 > 60) & is_sparse] = 0
    columns = np.transpose([np.convolve(means, taps[path]) for path in (0, *late)])
    heard = columns @ (0.5 * np.exp(2j * np.pi * rng.random(columns.shape[1])))
    heard += rng.normal(0, 0.02, 2 * len(heard)).view(complex)
    paths = _kernels.Paths(_kernels.Channel([1], [0], False), taps, taps, 0)
    found = paths.sound(means, np.zeros(800), heard, 0.01, 1)
    fitted = np.linalg.lstsq(columns, heard, rcond=None)[0] @ taps[[0, *late]]
    assert found.has_echoes == bool(late)
    np.testing.assert_allclose(found.taps, fitted if late else [1], atol=1e-4)
