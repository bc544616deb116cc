"""The constellations: Gray-coded levels on I, or on I and Q, with unit energy for each bit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import Array


def amplitudes(bits: int) -> Array:
    """The levels +-1, +-3 and so on, from the lowest."""
    return np.arange(1.0 - 2**bits, 2**bits, 2)


def level_energy(bits: int) -> float:
    return (4**bits - 1) / 3


def label_signs(levels: Array, bits: int) -> Array:
    """(..., n) amplitudes -> (..., n * bits), with +1 for a bit that is 1 and -1 for a 0."""
    ranks = (levels.astype(int) + 2**bits) // 2
    labels = (ranks ^ ranks >> 1)[..., None] >> np.arange(bits)[::-1] & 1
    return 2.0 * labels.reshape(*levels.shape[:-1], -1) - 1


def mean_levels(prior: Array, bits: int) -> Array:
    """(..., n * bits) LLRs -> (..., n) mean amplitudes. Each bit mirrors the levels after it."""
    soft = np.tanh(prior * np.float32(0.5))
    mean = soft[..., bits - 1 :: bits]
    for bit in reversed(range(bits - 1)):
        mean = soft[..., bit::bits] * (2 ** (bits - 1 - bit) - mean)
    return mean


def level_moments(prior: Array, bits: int) -> tuple[Array, Array]:
    """(n * bits,) LLRs -> the (n,) means and variances of the amplitudes"""
    soft = np.tanh(prior * np.float32(0.5))
    mean, square = soft[bits - 1 :: bits], np.ones(len(prior) // bits, np.float32)
    for bit in reversed(range(bits - 1)):
        middle = 2 ** (bits - 1 - bit)
        square = middle**2 - 2 * middle * mean + square
        mean = soft[bit::bits] * (middle - mean)
    return np.ascontiguousarray(mean), np.maximum(square - mean**2, 0)


@dataclass(frozen=True)
class Constellation:
    """A symbol's bits are those of I, then those of Q. The k-th level from the lowest carries
    k ^ (k >> 1), highest bit first, so a first bit of 1 is a positive level."""

    rails: int
    rail_bits: int

    @property
    def bits(self) -> int:
        return self.rails * self.rail_bits

    @property
    def is_binary(self) -> bool:
        return self.rail_bits == 1

    @property
    def rail_energy(self) -> float:
        return float(self.rail_bits)

    @property
    def unit(self) -> float:
        """The levels are its odd multiples."""
        return math.sqrt(self.rail_energy / level_energy(self.rail_bits))

    @cached_property
    def _level_of_label(self) -> Array:
        ranks = np.arange(2**self.rail_bits)
        levels = np.empty(len(ranks), np.float32)
        levels[ranks ^ ranks >> 1] = amplitudes(self.rail_bits) * self.unit
        return levels

    def symbols(self, bits: Array) -> Array:
        """A whole number of symbols' bits, in any shape, to one complex run."""
        if self.is_binary:
            levels = bits.reshape(-1).astype(np.float32) * 2 - 1
        else:
            labels, *lower = bits.reshape(-1, self.rail_bits).T
            for bit in lower:
                labels = labels + labels + bit
            levels = self._level_of_label.take(labels)
        return levels.view(np.complex64) if self.rails == 2 else levels.astype(np.complex64)


CONSTELLATIONS = {
    "bpsk": Constellation(1, 1),
    "qpsk": Constellation(2, 1),
    "16qam": Constellation(2, 2),
    "64qam": Constellation(2, 3),
    "256qam": Constellation(2, 4),
}
