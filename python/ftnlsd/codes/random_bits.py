"""Seeded pseudo-random bits that no platform or NumPy version can change."""

from __future__ import annotations

import functools

import numpy as np

from .._kernels import splitmix64
from ..checks import Array

_LONGEST_KEPT = 1 << 16  # the longest LDPC codeword


def _bits(count: int, seed: int) -> Array:
    bits = np.unpackbits(
        splitmix64(-(-count // 64), seed).astype(">u8").view(np.uint8), count=count
    )
    bits.flags.writeable = False
    return bits


_kept_bits = functools.lru_cache(8)(_bits)


def random_bits(count: int, seed: int) -> Array:
    """The outputs of SplitMix64, highest bit first. They are read-only."""
    return _bits(count, seed) if count > _LONGEST_KEPT else _kept_bits(_LONGEST_KEPT, seed)[:count]
