"""Seeded pseudo-random sequences that no platform or NumPy version can change."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from ..codes.base import Layout

_WINDOW_BITS = 4096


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


def windowed_permutation(length: int, seed: int, layout: Layout) -> Array:
    """The same for an LDPC code. Each window of the frame draws on one short run of lanes from
    every group, which keeps the decoder's reads and writes in the nearest cache."""
    size = layout.circulant
    group, lane = (np.pad(each, (0, length - len(each))) for each in (layout.group, layout.lane))
    for_bit, for_group = splitmix64(2 * length, seed).reshape(2, length)
    turned = (lane + (for_group[group] % np.uint64(size)).astype(int)) % size
    return np.lexsort((for_bit, turned * -(-length // _WINDOW_BITS) // size))
