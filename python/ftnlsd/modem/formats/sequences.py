"""The fixed random sequences of bursts."""

from __future__ import annotations

import functools

import numpy as np

from ...checks import Array
from ...codes.random_bits import random_bits

SCRAMBLER_SEED = 2


@functools.cache
def _scrambler(size: int) -> Array:
    bits = random_bits(size, SCRAMBLER_SEED)
    bits.flags.writeable = False
    return bits


def scrambler(count: int) -> Array:
    return _scrambler(1 << count.bit_length())[:count]


def random_qpsk(count: int, seed: int) -> Array:
    return (2 * random_bits(2 * count, seed).astype(np.float32) - 1).view(np.complex64)
