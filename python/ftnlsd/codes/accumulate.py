"""What the built-in LDPC codes share: a stored table, cut to size."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .. import _kernels
from ..checks import Array
from .base import Layout, reorder
from .layered import LayeredCode, LayeredDecoder
from .tables import Table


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
        return _kernels.LdpcCode(*self.table(), self.systematic_bits)

    @cached_property
    def _sent_parity(self) -> Array:
        table, sent = self.table(), self.parity_bits
        return np.arange(1, sent + 1) * (table.circulant * table.layers) // sent - 1

    def encode(self, bits: Array) -> Array:
        return np.concatenate([bits, reorder(self._kernel.parity(bits), self._sent_parity)], 1)

    def layout(self) -> Layout:
        table = self.table()
        sizes = len(table.addresses), self.systematic_bits, self.parity_bits
        places = _kernels.accumulator_layout(table.circulant, table.layers, *sizes)
        return Layout(table.circulant, *places)

    def decoders(self, order: Array | None) -> Callable[[int], LayeredDecoder]:
        table = self.table()
        parity = table.circulant * len(table.addresses) + self._sent_parity
        sources = np.concatenate([np.arange(self.systematic_bits), parity])
        return self._decoders(self._kernel, sources, order)
