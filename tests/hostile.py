"""Arrays and numbers for the fuzz tests to draw, most of them sound and some far from it."""

import numpy as np
from gnuradio.ftnlsd import _kernels
from gnuradio.ftnlsd.link.alphabet import Alphabet
from hypothesis import strategies as st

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


def complex_array(data, length, hostile=True):
    return np.array(array(data, 2 * length, hostile=hostile)).view("c8")
