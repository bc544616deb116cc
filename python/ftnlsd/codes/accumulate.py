"""What the built-in LDPC codes share: a stored table, cut to size."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import _kernels
from ..checks import Array
from .interleaver import longer_permutation, random_words
from .layered import LayeredCode, LayeredDecoder
from .tables import Table

_WINDOW_BITS = 4096  # their LLRs fit the nearest cache; this is part of the waveform


@functools.lru_cache(maxsize=512)
def _whole_code(table: Table) -> _kernels.LdpcCode:
    return _kernels.LdpcCode(*table, table.circulant * len(table.addresses))


class AccumulateCode(LayeredCode):
    """A codeword is `systematic_bits` bits, then parity. Where the table is larger, its last
    information bits are zeros that are not sent, and its parity bits are thinned evenly."""

    systematic_bits: int

    def __init__(self, rate: str, frame_bits: int, codeword_bits: int) -> None:
        super().__init__(rate, frame_bits, codeword_bits)
        if frame_bits:
            raise ValueError(f"with code {self.name}, give codeword_bits and leave out frame_bits")
        self.length = codeword_bits

    @abstractmethod
    def table(self) -> Table: ...

    @property
    def parity_bits(self) -> int:
        return self.length - self.systematic_bits

    @property
    def info_positions(self) -> Array:
        return np.arange(self.info_bits)

    def information(self, decisions: Array, failed: Array) -> tuple[Array, Array]:
        return decisions, failed

    @cached_property
    def _kernel(self) -> _kernels.LdpcCode:
        return _whole_code(self.table()).cut(self.systematic_bits, self.parity_bits)

    def encode(self, bits: Array) -> Array:
        return self._kernel.encode(bits)

    def order(self, length: int, seed: int) -> Array:
        return self.windowed_order(range(self.length), length, seed)

    def windowed_order(self, bits: range, length: int, seed: int, bits_each: int = 1) -> Array:
        """A permutation of `length` items, the first of which are these `bits` of the codeword.

        Each window of the frame draws on one short run of lanes from every group, which keeps the
        decoder's reads and writes in the nearest cache. An item stands for `bits_each` bits of the
        frame.
        """
        shuffled = longer_permutation(length, seed)
        turns = random_words(seed, length, self._kernel.groups)
        windows = -(-length * bits_each // _WINDOW_BITS)
        return _kernels.sorted_into_windows(
            self._kernel, bits.start, bits.stop, shuffled, length, turns, windows
        )

    def decoders(self, order: Array | None) -> Callable[[int], LayeredDecoder]:
        bits = np.arange(self.length) if order is None else order
        return self._decoders(self._kernel, bits, order is not None)
