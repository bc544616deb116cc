"""The kernels of a burst's ordinary path, against NumPy."""

import numpy as np
import pytest
from bursts import tail_biting_encode
from gnuradio.ftnlsd import _kernels
from gnuradio.ftnlsd.codes.convolutional import convolutional_encode
from gnuradio.ftnlsd.link.constellations import CONSTELLATIONS
from hypothesis import given
from hypothesis import strategies as st

MARGIN = _kernels.EP_MARGIN
SEEDS = st.integers(0, 2**32)
# With one tap and a track on which nothing moves, a symbol's sample is the one of its number.
DIRECT = _kernels.Channel([1], [0], False)
PULSE = _kernels.Pulse([[1]], 1, _kernels.Paths(DIRECT, [[1]], [[0]], 0), 1, [])
STEADY = np.array([[0, 0, 0, 1, 0], [1000, 1000, 0, 1, 0]], float)
PILOT_LABELS = np.random.default_rng(1).integers(0, 2, 16 * 6)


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


def layout_of(name, scale, *shape):
    """(the kernel's layout, its pilot)"""
    each = CONSTELLATIONS[name]
    labels = PILOT_LABELS[: 16 * each.bits]
    modulation = _kernels.Modulation(each.alphabet.kernel, each.rails, each.unit, scale, labels)
    return _kernels.PayloadLayout(modulation, *shape), scale * each.symbols(labels)


def burst_of(rng, each=3000):
    """Of 64-QAM: (the kernel's burst, its acquirer, all its symbols, the times of its pilots)"""
    signs = rng.choice([-1, 1], 28 * 4)
    form = _kernels.HeaderFormat(rng.choice([-1.0, 1], 600).view(complex), signs, 1, 4, False)
    layout, _ = layout_of("64qam", 3**-0.5, form.length, 2, each, 500)
    burst = _kernels.KnownBurst(PULSE, form, b"h", layout)
    symbols = np.append(burst.preamble_and_header, layout.with_pilots(noise(rng, 2 * each)))
    return burst, _kernels.HeaderAcquirer(PULSE, form), symbols, layout.later_pilots


def told_estimate(burst, acquirer, samples, channel=DIRECT):
    acquisition, _ = acquirer.acquire(samples, _kernels.Candidate(0, 0, 0, 0, False, 0.9))
    track = _kernels.Track(PULSE, samples, STEADY)
    return _kernels.Estimate(burst, acquisition, channel, track, [acquisition.start.noise])


@given(SEEDS, st.integers(1, 3), st.integers(1, 200), st.integers(1, 70))
def test_a_pilot_comes_first_and_after_each_run(seed, codewords, symbols, spacing):
    data = noise(np.random.default_rng(seed), codewords * symbols)
    layout, pilot = layout_of("bpsk", 1 + 1j, 7, codewords, symbols, spacing)
    runs = np.bincount(np.arange(symbols) * -(-symbols // spacing) // symbols).tolist()
    parts = np.split(data, np.cumsum(runs * codewords)[:-1])
    expected = np.concatenate([pilot, *(np.append(part, pilot) for part in parts)])
    np.testing.assert_array_equal(layout.with_pilots(data), expected.astype("c8"))
    assert layout.later_pilots.tolist() == (7 + np.cumsum(np.add(runs * codewords, 16))).tolist()


@given(SEEDS, st.integers(1, 2), st.integers(1, 3), st.integers(30, 900))
def test_rows_look_as_if_pilots_lay_around_the_payload(seed, rails, codewords, symbols):
    rng, scale = np.random.default_rng(seed), 0.5 - 0.3j
    layout, pilot = layout_of("16qam", scale, 200, codewords, symbols, 400)
    header, taps, slots = noise(rng, 200), noise(rng, 9), layout.slots
    payload, filler = noise(rng, 16 + codewords * slots), np.resize(pilot, MARGIN)
    received = centred(np.concatenate([header[-MARGIN:], payload, np.zeros(16)]), taps)
    wanted = centred(np.concatenate([filler, payload, filler]), taps) / scale
    rows = np.array([wanted[k * slots :][: 16 + slots + 2 * MARGIN] for k in range(codewords)])
    found = layout.rows(received, header, taps, rails, [*range(codewords)])
    np.testing.assert_allclose(found, [rows.real, rows.imag][:rails], atol=1e-4)


@given(st.binary(min_size=1, max_size=9), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_the_coded_header_is_held_and_repeated(header, hold, copies, is_tail_biting):
    bits = np.unpackbits(np.frombuffer(header, np.uint8))
    encode = tail_biting_encode if is_tail_biting else convolutional_encode
    coded, rng = np.tile(encode(bits), copies), np.random.default_rng(len(header))
    training, signs = noise(rng, 20), rng.choice([-1, 1], len(coded))
    expected = np.append(training, ((2.0 * coded - 1) * signs).view(complex).repeat(hold))
    form = _kernels.HeaderFormat(training, signs, hold, copies, is_tail_biting)
    np.testing.assert_allclose(form.symbols(header), expected, atol=1e-6)


def test_each_codeword_gets_its_own_noise(rng):
    burst, acquirer, symbols, _ = burst_of(rng, 20_000)
    variances = np.where(np.arange(len(symbols)) < 21_000, 0.02, 0.1)
    samples = 3j * (symbols + noise(rng, len(symbols)) * np.sqrt(variances / 2))
    acquisition = told_estimate(burst, acquirer, samples).acquisition
    found = burst.track_pilots(samples, acquisition, DIRECT, None)
    assert found.noises == pytest.approx([0.02, 0.1], rel=0.35)
    assert found.track.gain == pytest.approx(3, rel=0.02)


def test_a_match_is_the_share_of_the_energy_that_known_symbols_explain(rng):
    burst, acquirer, symbols, pilots = burst_of(rng)
    symbols[pilots[4] : pilots[8]] = noise(rng, pilots[8] - pilots[4])
    symbols[pilots[8] :] = 0
    estimate = told_estimate(burst, acquirer, symbols)
    known = burst.symbols()[0]
    for first, end in (0, 4), (4, 8):
        times = pilots[first:end, None] + np.arange(16)
        products = abs(np.sum(symbols[times] * known[times].conj(), axis=1)) ** 2
        energies = (np.sum(abs(each[times]) ** 2, axis=1) for each in (symbols, known))
        share = np.mean(products / np.prod(list(energies), axis=0))
        assert estimate.pilot_match(first, end, 0)[0] == pytest.approx(share, rel=1e-4)
    assert estimate.pilot_match(8, 12, 0.02)[0] == 0
    for step in (-0.02, 0.02):
        turned = symbols * np.exp(2j * np.pi * step * np.arange(len(symbols))).astype("c8")
        stepped = told_estimate(burst, acquirer, turned)
        powers = abs(known[pilots[0] :][:16]) ** 2
        loss = abs(np.average(np.exp(2j * np.pi * step * np.arange(16)), weights=powers)) ** 2
        shares = [stepped.pilot_match(0, 4, each)[0] for each in (0, 0.02)]
        assert shares == pytest.approx([loss, 1], abs=1e-3)
    assert estimate.tail_match(known[-100:])[0] == 0
    burst, acquirer, symbols, _ = burst_of(rng)
    tail = told_estimate(burst, acquirer, symbols).tail_match(symbols[: len(known)][-100:])
    assert tail == pytest.approx((1, 1), abs=1e-3)


@pytest.mark.parametrize("added", [0, 0.5, 3])
def test_the_peak_power_shows_a_second_signal(rng, added):
    burst, acquirer, symbols, _ = burst_of(rng)
    symbols[3000:3800] += added**0.5 * noise(rng, 800)
    assert told_estimate(burst, acquirer, symbols).peak_power() == pytest.approx(1 + added, rel=0.1)


@pytest.mark.parametrize("image", [0, 0.1j, -0.2])
def test_an_image_is_taken_off(rng, image):
    burst, acquirer, symbols, _ = burst_of(rng)
    samples = symbols + image * symbols.conj() + 0.01 * noise(rng, len(symbols))
    found = told_estimate(burst, acquirer, samples).without_image().symbol_samples(0, 6000)
    errors = np.linalg.lstsq(symbols[:6000, None], found, rcond=None)[1] / 6000
    assert errors < 6e-4


@pytest.mark.parametrize("is_the_receiver_s", [True, False])
def test_an_image_s_gain_is_that_of_least_squares(rng, is_the_receiver_s):
    """The receiver's image mirrors the samples, and the transmitter's mirrors the symbols."""
    burst, acquirer, symbols, _ = burst_of(rng)
    known, taps, count = (
        burst.preamble_and_header,
        np.append(0.2 * noise(rng, 2), [1, 0, 0.1]),
        len(burst.preamble_and_header) - 16,
    )
    carrier = np.exp(0.05j * np.arange(len(symbols)))
    sent = centred(symbols, taps)
    image = (sent * carrier).conj() if is_the_receiver_s else sent.conj() * carrier
    samples = sent * carrier + 0.2j * image + 0.1 * noise(rng, len(symbols))
    shape = samples.conj() / carrier if is_the_receiver_s else (samples / carrier).conj()
    residual = (samples / carrier)[:count] - centred(known, taps)[:count]
    (expected,) = np.linalg.lstsq(shape[:count, None], residual, rcond=None)[0]

    track = _kernels.Track(PULSE, samples, [[0, 0, 0, 1, 0], [1000, 1000, 50, 1, 0]])
    acquisition = told_estimate(burst, acquirer, samples).acquisition
    channel = _kernels.Channel(taps, [0], True)
    balanced = _kernels.Estimate(burst, acquisition, channel, track, [0.02]).without_image()
    before = samples if is_the_receiver_s else samples / carrier
    after = (
        balanced.track.samples if is_the_receiver_s else balanced.symbol_samples(0, len(samples))
    )
    (gain,) = np.linalg.lstsq(before.conj()[:, None], before - after, rcond=None)[0]
    assert gain == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("gain", [0.85, 1, 1.2])
def test_the_data_may_have_a_gain_of_its_own(rng, gain):
    burst, acquirer, symbols, _ = burst_of(rng)
    samples = np.where(burst.symbols()[1], gain, 1) * symbols + 0.1 * noise(rng, len(symbols))
    estimate = told_estimate(burst, acquirer, samples)
    ratio, deviation = estimate.data_power()
    assert abs(ratio - gain**2) < 3 * deviation < 0.06
    assert estimate.amplified(ratio).track.gain == pytest.approx(gain, rel=0.02)


def test_a_trajectory_is_undone_and_counts_in_the_track(rng):
    burst, acquirer, symbols, _ = burst_of(rng)
    positions, phases = [100, 2000, 3000, 5000], [0, 0, 90, 30]
    times = np.arange(len(symbols))
    carrier = np.interp(times, positions, phases) - 0.03 * np.maximum(times - 5000, 0)
    samples = symbols * np.exp(1j * carrier)
    acquisition = told_estimate(burst, acquirer, samples).acquisition
    track = burst.track_pilots(
        samples, acquisition, DIRECT, _kernels.PhaseTrajectory(positions, phases)
    ).track
    np.testing.assert_allclose(track.symbol_samples(0, len(symbols)), symbols, atol=1e-3)
    np.testing.assert_allclose(track.phase_at(times), carrier, atol=1e-3)
    assert track.final_frequency == pytest.approx(-0.03 / 2 / np.pi, rel=1e-3)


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
    knots = np.transpose([times, 7 + 1.0001 * times, phases, [1, 2, 3, 4, 5], np.zeros(5)])
    track = _kernels.Track(PULSE, [], knots)
    found = track.start, track.end, track.frequency, track.final_frequency, track.clock, track.gain
    assert found == pytest.approx((7, 507.05, 0.0108, 0.012, 1e-4, 3))


@given(
    st.lists(st.floats(-5, 30) | st.just(np.inf), max_size=9), st.floats(-9, 35), st.integers(0, 9)
)
def test_the_fastest_mode_that_holds_is_found(needs, esn0_db, below):
    thresholds = _kernels.Thresholds(np.arange(len(needs)), needs, [False] * len(needs))
    holding = [place for place, need in enumerate(needs[:below]) if need <= esn0_db]
    assert thresholds.fastest(esn0_db, below) == max(holding, default=None)


def test_the_search_follows_a_drift_and_keeps_the_offset():
    tuning = _kernels.Tuning(2, 0.01).after([(k * 1e4, 0.01 + k * 0.02) for k in range(5)])
    assert tuning.centres(5e4) == pytest.approx([0.01, 0.11])
    assert tuning.centres(9e4) == pytest.approx([0.01, 0.19, 0.09])
    assert tuning.after([(5e4, 0.012)]).searches_like(tuning, 5e4, 9e4)  # another station
    assert not tuning.after([(5e4, 0.13)]).searches_like(tuning, 5e4, 9e4)
    assert tuning.with_offset(0.1).centres(5e4) == tuning.with_offset(0.1).centres(1e7) == [0.1]


@given(SEEDS, st.integers(2000, 9000), st.floats(-0.49, 0.49))
def test_a_tone_is_found_and_noise_has_none(seed, count, frequency):
    samples, weights = noise(np.random.default_rng(seed), count), np.ones(count)
    assert _kernels.strongest_tone(samples) is _kernels.faint_tone(samples, weights) is None
    tone = np.exp(2j * np.pi * frequency * np.arange(count))
    assert _kernels.strongest_tone(samples + tone) == pytest.approx(frequency, abs=0.1 / count)
    found = _kernels.faint_tone(samples + tone * 15 / count**0.5, weights)
    assert found == pytest.approx(frequency, abs=0.2 / count)


@given(st.floats(0, 0.8), st.integers(1, 24), st.floats(0.1, 100))
def test_the_capacity_behind_one_echo_has_its_closed_form(echo, delay, snr):
    level, ripple = 1 + snr * (1 + echo**2), 2 * snr * echo
    expected = np.log2((level + np.sqrt(level**2 - ripple**2)) / 2)
    taps = [1, *[0] * (delay - 1), 1j * echo]
    assert _kernels.capacity_of(taps, snr) == pytest.approx(expected, abs=0.01)


def test_a_drift_is_fitted_from_a_rough_start(rng):
    burst, acquirer, symbols, _ = burst_of(rng)
    times = np.arange(len(symbols))
    carrier = 2e-6 * times**2
    samples = symbols * np.exp(1j * carrier) + 0.05 * noise(rng, len(symbols))
    estimate = told_estimate(burst, acquirer, samples)
    rough = _kernels.PhaseTrajectory(times[:1500], 0.9 * carrier[:1500])
    trajectory = _kernels.drifting_trajectory(estimate, rough, 1500)
    track = burst.track_pilots(samples, estimate.acquisition, DIRECT, trajectory).track
    np.testing.assert_allclose(track.phase_at(times), carrier, atol=0.03)


@pytest.mark.parametrize("guessed", [[], [2100], [2100, 2100, 6000]])
def test_a_step_is_placed_whatever_was_guessed(rng, guessed):
    burst, acquirer, symbols, _ = burst_of(rng)
    times = np.arange(len(symbols))
    carrier = 0.02 * np.maximum(times - 2000, 0) + 1e-7 * times**2
    samples = symbols * np.exp(1j * carrier) + 0.05 * noise(rng, len(symbols))
    estimate, nothing = told_estimate(burst, acquirer, samples), _kernels.Harmonics([], [[]], 1, 0)
    likelihood = _kernels.PhaseLikelihood.of_all_symbols(
        estimate, estimate.track, symbols, 0 * times, nothing
    )
    rough = carrier + 0.3 * np.sin(times / 200)
    np.testing.assert_allclose(
        _kernels.stepping_phases(likelihood, rough, guessed), carrier, atol=0.05
    )
