"""The levels that I or Q takes, and their labels. Every detector and kernel gets them from here."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _kernels
from ..checks import Array


@dataclass(frozen=True)
class Alphabet:
    """The levels +-1, +-3 and so on, in Gray code. Tables go by rank, from the lowest level."""

    bits: int

    @cached_property
    def levels(self) -> Array:
        return _shared(np.arange(1.0 - 2**self.bits, 2**self.bits, 2))

    @cached_property
    def labels(self) -> Array:
        """The highest bit is sent first, and is 1 for a positive level."""
        ranks = np.arange(2**self.bits)
        return _shared(ranks ^ ranks >> 1)

    @cached_property
    def label_bits(self) -> Array:
        """(levels, bits) of 0 and 1, in the order sent"""
        return _shared(self.labels[:, None] >> np.arange(self.bits)[::-1] & 1)

    @cached_property
    def energy(self) -> float:
        return float(np.mean(self.levels**2))

    @property
    def kernel(self) -> _kernels.Alphabet:
        return _kernel_of(self)

    def draw(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
        return rng.choice(self.levels, shape)

    def label_signs(self, levels: Array) -> Array:
        """(..., n) levels -> (..., n * bits), with +1 for a bit that is 1 and -1 for a 0."""
        ranks = (levels.astype(int) + 2**self.bits) // 2
        return 2.0 * self.label_bits[ranks].reshape(*levels.shape[:-1], -1) - 1

    # In Gray code each bit mirrors the levels after it, so these two need no sum over the levels.

    def means(self, prior: Array) -> Array:
        """(..., n * bits) LLRs -> (..., n) mean levels"""
        bits, soft = self.bits, np.tanh(prior * np.float32(0.5))
        mean = soft[..., bits - 1 :: bits]
        for bit in reversed(range(bits - 1)):
            mean = soft[..., bit::bits] * (2 ** (bits - 1 - bit) - mean)
        return mean

    def moments(self, prior: Array) -> tuple[Array, Array]:
        """(n * bits,) LLRs -> the (n,) means and variances of the levels"""
        bits, soft = self.bits, np.tanh(prior * np.float32(0.5))
        mean, square = soft[bits - 1 :: bits], np.ones(len(prior) // bits, np.float32)
        for bit in reversed(range(bits - 1)):
            middle = 2 ** (bits - 1 - bit)
            square = middle**2 - 2 * middle * mean + square
            mean = soft[bit::bits] * (middle - mean)
        return np.ascontiguousarray(mean), np.maximum(square - mean**2, 0)


def _shared(table: Array) -> Array:
    table.flags.writeable = False
    return table


@functools.lru_cache(maxsize=64)
def _kernel_of(alphabet: Alphabet) -> _kernels.Alphabet:
    """Not kept on the alphabet, which must stay fit to pickle."""
    return _kernels.Alphabet(alphabet.levels.tolist(), alphabet.labels.tolist())


BINARY = Alphabet(1)
