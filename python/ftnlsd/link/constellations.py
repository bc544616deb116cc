"""The constellations: Gray-coded levels on I, or on I and Q, with unit energy for each bit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import Array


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
        return math.sqrt(3 * self.rail_energy / (4**self.rail_bits - 1))

    @cached_property
    def _level_of_label(self) -> Array:
        ranks = np.arange(2**self.rail_bits)
        levels = np.empty(len(ranks), np.float32)
        levels[ranks ^ ranks >> 1] = (2 * ranks + 1 - len(ranks)) * self.unit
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
