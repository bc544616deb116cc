"""Our own LDPC codes, shaped for turbo equalisation. tools/design_ldpc/ made their tables."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

from .. import checks
from .accumulate import AccumulateCode
from .tables import Table, shipped_tables

LENGTH_RANGE = (256, 64_800)
_MANY_CHECKS = 6000


class Ldpc(AccumulateCode):
    name = "ldpc"
    rates = ("1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "7/8", "8/9", "9/10")

    def __init__(self, rate: str, frame_bits: int, codeword_bits: int) -> None:
        super().__init__(rate, frame_bits, codeword_bits)
        checks.integer("with code ldpc, codeword_bits", codeword_bits, *LENGTH_RANGE)
        self.info_bits = self.systematic_bits = int(codeword_bits * Fraction(rate))
        self.has_light_words = codeword_bits - self.info_bits < _MANY_CHECKS

    @cached_property
    def _table(self) -> Table:
        tables = shipped_tables(self.name)
        return tables[
            min(mode for mode in tables if mode[0] == self.rate and mode[1] >= self.length)
        ]

    def table(self) -> Table:
        return self._table
