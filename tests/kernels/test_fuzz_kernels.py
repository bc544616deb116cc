"""Hostile arrays straight into the bindings. Each call must refuse them or give a sound result.

These run under the sanitisers too. For a long run, add --hypothesis-profile=long.
"""

import contextlib

import numpy as np
from gnuradio.ftnlsd import _kernels
from gnuradio.ftnlsd.link.alphabet import Alphabet
from hypothesis import given
from hypothesis import strategies as st
from support import ldpc_frames

SPECIAL = np.array([0, -0.0, 1, np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-44, 1e9], "f4")
FLOATS = st.floats(width=32) | st.floats(0, 10, width=32)
SIZES = st.integers(0, 70)


def array(data, *shape, hostile=True):
    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    values = np.array(rng.normal(size=shape), "f4")
    if hostile:
        values *= data.draw(st.sampled_from([1, 1, 0, 1e-30, 1e20]))
        odd = rng.random(shape) < data.draw(st.sampled_from([0, 0.02, 1]))
        values[odd] = rng.choice(SPECIAL, odd.sum())
    layout = data.draw(st.sampled_from(["plain", "reversed", "columns", "unaligned", "repeated"]))
    if layout == "unaligned":
        return np.frombuffer(b"x" + values.tobytes(), "f4", offset=1).reshape(shape)
    if layout == "repeated" and values.size:
        return np.broadcast_to(values[:1], shape)
    return (
        values[::-1]
        if layout == "reversed"
        else np.asfortranarray(values)
        if layout == "columns"
        else values
    )


def mostly(data, sound, wild):
    return data.draw(wild) if data.draw(st.integers(0, 11)) == 7 else sound


def alphabet(data, bits):
    levels = mostly(data, Alphabet(bits).levels.tolist(), st.lists(FLOATS, max_size=17))
    labels = data.draw(st.permutations(range(2**bits))) if bits > 1 else [0, 1]
    return _kernels.Alphabet(
        levels,
        mostly(data, labels, st.lists(SIZES, max_size=17)),
        mostly(data, data.draw(st.sampled_from([0, 0.05, 4])), FLOATS),
    )


@given(st.data(), st.integers(1, 64), st.integers(1, 70), st.integers(0, 3), st.integers(0, 7))
def test_sphere_decoder(each_target, data, columns, inputs, rows, per_row):
    factor = array(
        data, mostly(data, columns, SIZES), columns, hostile=mostly(data, False, st.just(True))
    )
    scale = data.draw(st.sampled_from([1, 1, 0, 1e8]))
    samples = array(data, rows, per_row, mostly(data, inputs, SIZES))
    bits = data.draw(st.sampled_from([1, 1, 2, 3, 4]))
    prior = (
        array(data, rows, per_row, mostly(data, columns * bits, SIZES))
        if data.draw(st.booleans())
        else None
    )
    huge = st.sampled_from([0, 2**31, 2**64 - 1])
    size = mostly(data, data.draw(st.integers(1, min(2**columns, 70))), huge)
    first = data.draw(st.integers(0, columns - 1))
    keep = mostly(
        data, (first, data.draw(st.integers(1, columns - first))), st.tuples(huge | SIZES, huge)
    )
    blocks = mostly(data, rows * per_row, SIZES)
    layers = [
        (array(data, 3, mostly(data, 17, SIZES)), array(data, 3)),
        (array(data, 1, 3), array(data, 1)),
    ]
    given_radius = {
        "radius": array(data, blocks),
        "offset": array(data, blocks),
        "step": data.draw(FLOATS),
    }
    method = data.draw(st.sampled_from(list(_kernels.Method.__members__.values())))
    noise_var, width = (
        mostly(data, 0.3, FLOATS),
        mostly(data, min(size, 99) + data.draw(SIZES), huge),
    )
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        lattice = _kernels.Lattice(
            array(data, columns, inputs, hostile=False),
            factor * scale,
            alphabet(data, bits),
            mostly(data, 0.1, FLOATS),
        )
        net = _kernels.RadiusNet(layers)
        rule = data.draw(st.sampled_from([{}, {"net": net}, given_radius]))
        arguments = (samples, prior, noise_var, method, size, width)
        _, ranks, metrics = lattice.decode(*arguments, **rule)
        assert np.all(np.diff(metrics) >= 0)
        assert all(len(np.unique(row, axis=0)) == size for row in ranks)
        assert ranks.max(initial=0) < 2**bits
        formula = data.draw(st.sampled_from(list(_kernels.LlrFormula.__members__.values())))
        assert not np.isnan(lattice.decode(*arguments, keep=keep, formula=formula, **rule)[1]).any()
        assert lattice.describe(samples, prior, noise_var, net)[0].shape == (rows * per_row, 17)


@given(st.data(), st.integers(1, 32), st.integers(1, 34), st.integers(0, 18), st.booleans())
def test_stack_of_matrices(each_target, data, columns, rows, count, is_complex):
    rails, bits = 1 + is_complex, data.draw(st.integers(1, 4))
    columns, vectors = mostly(data, columns * rails, SIZES), count * data.draw(st.integers(0, 2))
    scale = np.float64(data.draw(st.sampled_from([1, 1, 1e-310, 1e-200, 1e280])))
    matrices = array(data, count, mostly(data, rows, SIZES), columns)
    samples = array(data, mostly(data, vectors, SIZES), rows * rails)
    noise_var = array(data, mostly(data, vectors, SIZES), 1)
    length = mostly(data, columns * bits, SIZES)
    prior = array(data, vectors, length) if data.draw(st.booleans()) else None
    huge = st.sampled_from([0, 2**31, 2**64 - 1])
    size = mostly(data, data.draw(st.integers(1, min(2**columns, 40))), huge)
    width = mostly(data, min(size, 99) + data.draw(st.integers(0, 9)), huge)
    features = mostly(data, _kernels.NUM_STACK_FEATURES, SIZES)
    layers = [(array(data, 3, features), array(data, 3)), (array(data, 1, 3), array(data, 1))]
    radii = {name: array(data, mostly(data, vectors, SIZES)) for name in ("radius", "offset")}
    method = data.draw(st.sampled_from(list(_kernels.Method.__members__.values())))
    formula = data.draw(st.sampled_from(list(_kernels.LlrFormula.__members__.values())))
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        if scale != 1:
            matrices, samples = matrices.astype(float) * scale, samples.astype(float) * scale
        stack = _kernels.Stack(
            matrices, is_complex, samples, noise_var, prior, alphabet(data, bits)
        )
        rule = data.draw(st.sampled_from([{}, {"net": _kernels.RadiusNet(layers)}, radii]))
        rule = rule | {"step": data.draw(FLOATS)}
        _, _, ranks, metrics, _ = stack.decode(method, size, width, **rule)
        assert np.all(np.diff(metrics) >= 0)
        assert all(len(np.unique(row, axis=0)) == size for row in ranks)
        assert ranks.max(initial=0) < 2**bits
        assert not np.isnan(stack.decode(method, size, width, formula=formula, **rule)[2]).any()
        assert np.isfinite(stack.describe(size)[0]).all()


@given(st.data(), st.integers(0, 5), st.integers(0, 300))
def test_code_decoders(each_target, data, rows, length):
    llrs = array(data, rows, length)
    with contextlib.suppress(ValueError):
        assert np.all(_kernels.viterbi(llrs) <= 1)
        warmup = mostly(data, data.draw(SIZES), st.just(2**64 - 1))
        assert not np.isnan(_kernels.code_extrinsic(llrs, warmup)).any()


@given(st.data(), st.integers(0, 5), st.integers(0, 300), st.integers(0, 300))
def test_turbo_passes_of_the_convolutional_code(each_target, data, rows, steps, inputs):
    length = mostly(data, 2 * steps, SIZES)
    bits = np.random.default_rng(inputs).integers(-2, mostly(data, length, SIZES) + 1, inputs) - 1
    with contextlib.suppress(ValueError):
        order = _kernels.MotherOrder(bits, length)
        decoder = _kernels.SoftViterbi(order, data.draw(SIZES), 20, 0.5, 30)
        for is_last in (False, False, True):
            llrs = array(data, mostly(data, rows, st.integers(0, 5)), inputs)
            done, found, feedback = decoder.decode(llrs, is_last)
            rows = len(feedback)
            assert (len(found), rows) == (done.sum(), (~done).sum())
            assert np.all(found <= 1)
            assert np.all(np.abs(feedback) <= 30)


@given(st.data(), st.integers(0, 4), st.integers(0, 300), st.integers(0, 20), st.integers(0, 11))
def test_binary_stream(each_target, data, rows, symbols, reach, warmup):
    rails = mostly(data, data.draw(st.integers(1, 2)), st.integers(0, 3))
    margin = mostly(data, reach + warmup, SIZES)
    samples = [array(data, rows, symbols + 2 * (reach + warmup)) for _ in range(rails)]
    prior = array(data, rows, rails * symbols) if data.draw(st.booleans()) else None
    filters = [array(data, mostly(data, 2 * reach + 1, SIZES), hostile=False) for _ in range(2)]
    coupling = array(data, data.draw(st.integers(0, 5)), hostile=False)
    with contextlib.suppress(ValueError):
        llrs = _kernels.binary_stream_extrinsic(samples, margin, prior, *filters, coupling, warmup)
        assert len(llrs) == rows
        assert prior is not None or np.isfinite(llrs).all()


@given(st.data(), st.integers(0, 19), st.integers(0, 400), st.integers(0, 11), SIZES)
def test_trellis(each_target, data, rows, length, memory, warmup):
    warmup = mostly(data, warmup, st.sampled_from([2**63, 2**64 - 1]))
    with contextlib.suppress(ValueError):
        llrs = _kernels.trellis_llr(
            array(data, rows, length), array(data, memory, hostile=False), warmup
        )
        assert llrs.shape == (rows, length - 2 * warmup)
        assert np.isfinite(llrs).all()


@given(st.data(), st.integers(0, 3), st.integers(0, 300), st.integers(2, 4), SIZES)
def test_level_trellis(each_target, data, rows, length, bits, warmup):
    prior = array(data, rows, mostly(data, length * bits, SIZES)) if rows % 2 else None
    coupling = array(data, mostly(data, 1 + (bits == 2), SIZES), hostile=False)
    with contextlib.suppress(ValueError):
        drive = array(data, rows, length)
        llrs = _kernels.level_trellis_llr(drive, prior, alphabet(data, bits), coupling, 0.5, warmup)
        assert llrs.shape == (rows, (length - 2 * warmup) * bits)
        assert np.isfinite(llrs).all()


@given(st.data(), st.integers(0, 3), SIZES, st.integers(1, 4), SIZES)
def test_successive_estimates(data, rows, length, bits, reach):
    matched, means = array(data, rows, length), array(data, rows, mostly(data, length, SIZES))
    prior = array(data, rows, mostly(data, length * bits, SIZES)) if rows % 2 else None
    go_back = mostly(data, reach % 9, st.just(2**64 - 1))
    with contextlib.suppress(ValueError):
        estimates = _kernels.successive_estimates(
            matched, means, prior, alphabet(data, bits), array(data, reach), go_back, 0.1
        )
        assert estimates.shape == (rows, length)


@given(st.data(), SIZES, st.integers(0, 5), st.integers(0, 3), st.integers(0, 9), SIZES)
def test_path_sum(data, steps, levels, period, span, paths):
    shapes = [(steps,), (period, span), (levels,), (mostly(data, levels, SIZES),), (steps,)]
    *model, offsets = (
        array(data, *shape, hostile=mostly(data, False, st.just(True))) for shape in shapes
    )
    survivor = np.arange(steps) % mostly(data, levels or 1, st.just(99)) if paths % 2 else None
    with contextlib.suppress(ValueError):
        growth, _ = _kernels.log_path_sum(*model, paths, offsets, survivor)
        assert growth.shape == (steps,) and np.isfinite(growth).all()


@given(st.data(), st.integers(0, 3), st.integers(0, 400), st.integers(0, 150), st.integers(0, 3))
def test_filter(each_target, data, rows, length, taps, spacing):
    samples = array(
        data, *mostly(data, (rows, length), st.sampled_from([(length,), (rows, 2, length)]))
    )
    with contextlib.suppress(ValueError):
        out = _kernels.correlate(samples, array(data, taps), spacing)
        assert out.shape == (rows, length - (taps - 1) * spacing)


@given(st.data(), st.integers(1, 140), st.integers(2, 6), st.integers(1, 5), st.integers(0, 3))
def test_ldpc(each_target, data, circulant, layers, groups, rows):
    wild = st.sampled_from([0, 1, 2**31 - 1])
    address = st.integers(0, mostly(data, circulant * layers - 1, wild))
    table = [data.draw(st.lists(address, min_size=1, max_size=33)) for _ in range(groups)]
    length = circulant * (groups + layers)
    bits = mostly(data, data.draw(st.integers(1, circulant * groups)), wild)
    sources = np.random.default_rng(length).integers(
        -2, mostly(data, length, wild), data.draw(SIZES) * 7
    )
    with contextlib.suppress(ValueError):
        code = _kernels.LdpcCode(
            mostly(data, circulant, wild), mostly(data, layers, wild), table, bits
        )
        assert code.encode(np.ones((rows, mostly(data, bits, SIZES)))).max(initial=0) <= 1
        check_frames(data, ldpc_frames(code, sources, 3, rows > 1), rows, len(sources))


def check_frames(data, frames, rows, inputs):
    for is_last in (False, False, True):
        llrs = array(data, mostly(data, rows, SIZES), mostly(data, inputs, SIZES))
        done, bits, solved, feedback = frames.decode(llrs, is_last)
        assert np.all(np.abs(feedback) <= 30) and bits.max(initial=0) <= 1
        assert len(bits) == len(solved) == done.sum() == len(llrs) - len(feedback)
        rows = len(feedback)
    samples = array(data, 2, mostly(data, inputs, SIZES) + 2 * _kernels.EP_MARGIN)
    link = _kernels.EpLink([0.6, 0.8], 1, Alphabet(1).kernel, 1)
    bits, _, passes = frames.run(_kernels.EpRows(link, samples, None, 0.5, True), 1, 3)
    assert bits.max() <= 1 and 2 <= passes <= 6
    starts, symbols = data.draw(st.lists(SIZES, max_size=3)), data.draw(SIZES)
    bits, endings, feedback = frames.run_with_pilots(
        _kernels.EpRows(link, samples, None, 0.5, True),
        *(1, starts, symbols, array(data, mostly(data, symbols, SIZES)), data.draw(SIZES), 6),
        data.draw(st.floats(0, 1) | st.just(np.nan)),
    )
    assert bits.max() <= 1 and len(endings) == len(feedback) == 2


@given(st.data(), st.integers(0, 9), st.integers(0, 3), st.integers(0, 4), st.integers(0, 12))
def test_carrier_trellis(data, frequencies, terms, depth, blocks):
    with contextlib.suppress(ValueError):
        circle = array(data, terms, mostly(data, _kernels.CARRIER_PHASES, SIZES))
        trellis = _kernels.CarrierTrellis(frequencies, circle, 1, 2, 9, depth)
        trellis.push(array(data, blocks, mostly(data, frequencies * terms, SIZES)))
        assert len(path := trellis.path()) == blocks
        assert all(0 <= row < frequencies and 0 <= phase < circle.shape[1] for row, phase in path)


@given(st.data(), *[st.integers(0, 30)] * 5)
def test_interleaving(each_target, data, circulant, layers, info_bits, sent, windows):
    with contextlib.suppress(ValueError):
        code = _kernels.LdpcCode(circulant, layers, [[0]] * 30, 1).cut(info_bits, sent)
        order = [-(2**31), -1, *range(info_bits + sent + 1), 2**31 - 1]
        feedback = ldpc_frames(code, order, 0).decode(np.zeros((1, len(order))), False)[3]
        assert np.sign(feedback).tolist() == [[1, 1, *[0] * (info_bits + sent), -1, -1]]
        assert code.encode(np.ones((1, info_bits))).shape == (1, info_bits + sent)
        parity = info_bits + np.arange(1, sent + 1) * circulant * layers // sent - 1
        messages = np.random.default_rng(sent).integers(0, 2, (8, info_bits))
        unthinned = code.cut(info_bits, circulant * layers).encode(messages)
        assert np.array_equal(code.encode(messages), unthinned[:, [*range(info_bits), *parity]])
        bits = mostly(data, (info_bits // 2, info_bits + sent), st.tuples(SIZES, SIZES))
        length, turns = data.draw(SIZES), np.arange(mostly(data, 60, SIZES))
        items = np.random.default_rng(sent).permutation(70) // mostly(data, 1, st.just(-2))
        found = _kernels.sorted_into_windows(code, *bits, items, length, turns, windows)
        assert len(found) == length
        places, planes = items[: mostly(data, length, SIZES)], windows % 5
        assert len(_kernels.shaped_order(found, places, sent, planes)) == length * (planes + 1)


@given(st.data(), SIZES, SIZES, SIZES)
def test_spectra(data, received, symbols, taps):
    arrays = [complex_array(data, count) for count in (30 * received, 40 * symbols, taps)]
    assert not _kernels.spectrum_change(arrays[0]) < -100
    with contextlib.suppress(ValueError):
        assert not _kernels.tone_peak(*arrays) < 0


@given(st.data(), SIZES, SIZES, SIZES)
def test_residual(data, received, symbols, skipped):
    arrays = [complex_array(data, count) for count in (40 * received, 30 * symbols, 5)]
    with contextlib.suppress(ValueError):
        assert not _kernels.residual_of(*arrays, skipped)[2] < 0
        phases = [(complex_array(data, data.draw(SIZES)), arrays[2])]
        assert not min(_kernels.flattening_of(*arrays, skipped, phases)) < 0


@given(st.data(), st.integers(1, 140), st.integers(1, 6), st.integers(0, 3))
def test_quasi_cyclic_ldpc(each_target, data, circulant, groups, rows):
    wild = st.sampled_from([0, 1, 2**31 - 1, 2**63])
    edge = st.tuples(*(st.integers(0, mostly(data, n - 1, wild)) for n in (groups, circulant)))
    layers = data.draw(st.lists(st.lists(edge, min_size=mostly(data, 2, st.just(0))), max_size=5))
    length = circulant * groups
    sources = np.random.default_rng(length).integers(-2, length + mostly(data, 0, SIZES), 90)
    with contextlib.suppress(ValueError):
        graph = _kernels.QcGraph(mostly(data, circulant, wild), mostly(data, groups, wild), layers)
        check_frames(data, ldpc_frames(graph, sources, 3, rows > 1), rows, 90)


@given(st.data(), st.integers(1, 4), st.integers(0, 300), st.floats(0, 1.1))
def test_shaper(data, bits, amplitudes, share):
    count, rng = int(share * amplitudes * (bits - 1)), np.random.default_rng(amplitudes)
    top = mostly(data, 2, st.just(256))
    with contextlib.suppress(ValueError):
        levels = Alphabet(bits).kernel if amplitudes % 5 else alphabet(data, bits)
        shaper = _kernels.Shaper(levels, mostly(data, amplitudes, st.just(2**63)), count)
        labels = shaper.shape(rng.integers(0, top, (2, mostly(data, count, SIZES))))
        assert labels.max(initial=0) <= 1
        assert shaper.unshape(rng.integers(0, top, labels.shape))[0].max(initial=0) <= 1


@given(st.data(), st.integers(0, 2**17), st.integers(0, 70), st.integers(0, 300))
def test_bch(data, field, errors, length):
    field = data.draw(st.sampled_from([0b1011, 0x43, 0x11D, 0x402B, field]))
    words = np.random.default_rng(length).integers(0, mostly(data, 2, st.just(256)), (3, length))
    with contextlib.suppress(ValueError):
        code = _kernels.BchCode(field, mostly(data, 1 + errors % 5, st.just(errors)))
        assert code.parity(words).max() <= 1
        assert code.correct(words)[0].shape == words.shape


@given(st.data(), st.integers(1, 2), st.integers(1, 4), st.integers(0, 2), st.integers(280, 1300))
def test_expectation_propagation(each_target, data, rails, bits, rows, length):
    taps = array(data, 2 * data.draw(SIZES), hostile=mostly(data, False, st.just(True)))
    q = array(data, rows, mostly(data, length, SIZES)) if data.draw(st.booleans()) else None
    count = max(length - 2 * _kernels.EP_MARGIN, 0) * rails * bits
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        link = _kernels.EpLink(
            (np.array(taps).view("c8") / 4).tolist(),
            mostly(data, rails, SIZES),
            alphabet(data, bits),
            mostly(data, 0.5, FLOATS),
        )
        heard = _kernels.EpRows(link, array(data, rows, length), q, data.draw(FLOATS), rows == 1)
        assert np.isfinite(heard.extrinsic(None, 2)).all()
        prior = array(data, rows, mostly(data, count, SIZES))
        assert np.isfinite(heard.extrinsic(prior, 2)).all()
        heard.keep([True] * mostly(data, rows, SIZES))


@given(st.data(), st.integers(1, 30), st.integers(0, 3))
def test_sparse_ldpc(data, length, rows):
    bits = st.integers(0, mostly(data, length - 1, SIZES))
    checks = data.draw(st.lists(st.lists(bits, max_size=8), min_size=1, max_size=9))
    pivots = data.draw(
        st.lists(st.tuples(st.integers(0, mostly(data, len(checks) - 1, SIZES)), bits))
    )
    with contextlib.suppress(ValueError):
        code = _kernels.SparseLdpc(length, checks, pivots)
        assert code.settle(np.ones((rows, mostly(data, length, SIZES)))).max(initial=0) <= 1
        messages = code.decode(array(data, rows, length), None, 3, True)[1]
        assert np.isfinite(messages).all()
        code.decode(array(data, rows, length), array(data, *messages.shape), 3, False)


def complex_array(data, length, hostile=True):
    return np.array(array(data, 2 * length, hostile=hostile)).view("c8")


@given(st.data(), st.integers(1, 1200), st.integers(1, 70))
def test_baseband_steps_equal_numpy(each_target, data, count, length):
    samples, taps = (complex_array(data, size, False) for size in (count, length))
    expected = np.convolve(samples, taps)[length // 2 :][:count]
    np.testing.assert_allclose(_kernels.convolve_centred(samples, taps), expected, atol=1e-4)
    centred = _kernels.isolated_burst(samples + 9, 1e9, 0, True)
    np.testing.assert_allclose(centred, np.conj(samples - samples.mean()), atol=1e-4)
    mixed = (samples - samples.mean()) * np.exp(-0.2j * np.pi * np.arange(count))
    found = _kernels.isolated_burst(samples + 9, 1e9, 0.1, False)
    np.testing.assert_allclose(found, mixed - mixed.mean(), atol=1e-3)
    wild = data.draw(FLOATS), data.draw(FLOATS)
    assert len(_kernels.isolated_burst(complex_array(data, count - 1), *wild, False)) < count


@given(st.data(), st.integers(0, 2000), st.floats(-0.5, 0.5))
def test_blanking_and_mixing(each_target, data, count, frequency):
    hostile = complex_array(data, count)
    assert (
        len(_kernels.without_impulses(hostile)) == len(_kernels.mixed_down(hostile, 0.1)) == count
    )
    parts = array(data, count)
    assert _kernels.all_below(parts, 1e9) == (np.abs(parts) < 1e9).all()
    tone = np.exp(2j * np.pi * frequency * np.arange(count + 1000))
    np.testing.assert_allclose(_kernels.mixed_down(tone, frequency), 1, atol=1e-5)
    hits = data.draw(st.lists(st.integers(0, len(tone) - 1), max_size=3))
    struck = tone.astype("c8")
    struck[hits], tone[hits] = 5, 0
    np.testing.assert_array_equal(_kernels.without_impulses(struck), tone.astype("c8"))


@given(st.data(), st.integers(2, 5), st.integers(0, 3000), st.sampled_from([64, 80, 128]))
def test_preamble_search(data, sps, count, length):
    shape = complex_array(data, mostly(data, length, SIZES), mostly(data, False, st.just(True)))
    mask = np.abs(
        array(data, mostly(data, 4 * length, SIZES), hostile=mostly(data, False, st.just(True)))
    )
    with contextlib.suppress(ValueError):
        lags, widest = [mostly(data, 4, SIZES)], mostly(data, 0.2, FLOATS)
        search = _kernels.PreambleSearch(shape.tolist(), mask.tolist(), lags, sps, widest, 0.01)
        assert not any(
            start < 0 or start > count for start, *_ in search.find(complex_array(data, count))
        )


@given(st.data(), st.integers(1, 4), st.integers(0, 900), st.integers(1, 40))
def test_tracking(data, sps, count, length):
    wild = st.integers(-(2**63), 2**63 - 1)
    times = [mostly(data, 50 * k, wild) for k in (1, 2)]
    samples, start = complex_array(data, count), [data.draw(FLOATS) for _ in range(3)]
    with contextlib.suppress(ValueError):
        sampler = _kernels.SymbolSampler(array(data, 4, data.draw(SIZES)), mostly(data, sps, SIZES))
        channel = _kernels.Channel(*(complex_array(data, data.draw(SIZES)) for _ in "ab"), False)
        front, pilot = (complex_array(data, mostly(data, length, SIZES)) for _ in "ab")
        variances = array(data, mostly(data, length, SIZES))
        knots, *_ = sampler.follow_symbols(samples, channel, front, variances, *start, 200)
        assert knots.shape == (3, 5)
        end = mostly(data, 200, FLOATS)
        guide = channel, front[:9], pilot, times
        knots, *_ = sampler.follow_pilots(samples, *guide, *start, end)
        assert len(knots) == 5
        knots = knots[: mostly(data, 5, SIZES)]
        assert len(_kernels.measures_of(knots, sps)) == 6
        assert len(sampler.sample(samples, knots, data.draw(wild), 300)) == 300
        assert sampler.match_pilots(samples, knots, channel, pilot, [data.draw(wild), 3])[0] >= 0
        noises = _kernels.noises_at(knots, array(data, 4), data.draw(FLOATS), 1, 2)
        assert ((noises >= 1) & (noises <= 2)).all()
        fits = sampler.fit_images(
            samples, samples[:9], knots, channel, front, mostly(data, 1, SIZES)
        )
        assert not fits[1] < 0


@given(st.data(), st.integers(0, 3), st.integers(0, 70), st.integers(0, 3))
def test_payload(data, codewords, slots, rails):
    def drawn(usual):
        return complex_array(data, mostly(data, usual, SIZES))

    starts = mostly(data, [slots // 2, slots + 3], st.lists(st.integers(-(2**63), 2**63 - 1)))
    with contextlib.suppress(ValueError):
        symbols, pilot = drawn(codewords * slots), drawn(3)
        sent = _kernels.with_pilots(symbols, codewords, pilot, starts)
        assert len(sent) == len(symbols) + (1 + codewords * len(starts)) * len(pilot)
    with contextlib.suppress(ValueError):
        arrays = drawn(codewords * slots + 150), drawn(200), drawn(16), drawn(9)
        rows = _kernels.payload_rows(*arrays, data.draw(FLOATS), rails, codewords, slots)
        assert rows.shape[:2] == (rails, codewords)
    bits = np.random.default_rng(slots).integers(0, 256, (codewords, slots))
    assert _kernels.convolutional_encode(bits).shape == (codewords, 2 * slots + 12)
    with contextlib.suppress(ValueError):
        levels = np.arange(mostly(data, 2 << rails, SIZES))
        assert np.isin(_kernels.mapped_labels(bits, levels), levels).all()


@given(st.data(), st.integers(1, 3), st.integers(0, 900), st.sampled_from([1, 9, 41]))
def test_opening_and_sounding(data, hold, count, length):
    def size(usual):
        return mostly(data, usual, SIZES)

    with contextlib.suppress(ValueError):
        sampler = _kernels.SymbolSampler(array(data, 4, 9), 2)
        direct = _kernels.Channel(complex_array(data, size(5)), complex_array(data, 5), False)
        taps, slopes = array(data, 30, size(length)), array(data, size(30), length)
        paths = _kernels.Paths(direct, taps, slopes, size(2))
        known, heard = complex_array(data, size(70)), complex_array(data, size(69 + length))
        found = paths.sound(known, array(data, size(70)), heard, data.draw(FLOATS), 1)
        assert not found.has_echoes or np.isfinite(found.taps).all()
        signs = array(data, size(56))
        opener = _kernels.BurstOpener(sampler, paths, known, signs, size(hold), size(2), length > 5)
        start = [data.draw(FLOATS) for _ in range(3)]
        header, _, (_, _, noise), *_ = opener.open(complex_array(data, count), *start)
        assert len(opener.decode(header, start[0])) <= len(signs) // 8
        assert 1e-3 <= noise <= 1e3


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
