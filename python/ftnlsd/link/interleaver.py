"""Seeded pseudo-random sequences that no platform or NumPy version can change."""

from __future__ import annotations

import numpy as np

from ..checks import Array


def splitmix64(count: int, seed: int) -> Array:
    """The first `count` outputs of the SplitMix64 generator."""
    state = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state += np.uint64(seed)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def permutation(length: int, seed: int) -> Array:
    """Interleaved position i carries coded bit permutation[i]."""
    return np.argsort(splitmix64(length, seed), kind="stable")
