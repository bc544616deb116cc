"""The symbols before a burst's payload: training, and the header."""

from __future__ import annotations

import functools
import operator

import numpy as np

from ...checks import Array
from ...link.description import Link
from .base import BurstVersion, Header
from .sequences import bits_of, qpsk, scrambler


def _number(bits: Array) -> int:
    return int.from_bytes(np.packbits(bits).tobytes(), "big")


def _all_sums(rows: Array) -> list[int]:
    """Entry n is the XOR of the rows that the bits of n select, the highest bit the first."""
    sums = [0]
    for number in map(_number, rows[::-1]):
        sums += [each ^ number for each in sums]
    return sums


class BurstFormat:
    """What all bursts of one version share, on the pulse of `link`."""

    def __init__(self, version: BurstVersion, link: Link) -> None:
        self.version, self.link = version, version.pulse_link(link)
        # What a burst has of its first and last symbols' pulses, to each side of their centres.
        self.pulse_samples = len(self.link.filters.transmit) // 2
        if version.ramp_symbols is not None:
            self.pulse_samples = version.ramp_symbols * link.sps
        self.plan = plan = version.front_plan(link.tau)
        self.training = np.concatenate(
            [plan.preamble.symbols(), plan.more_training], dtype=np.complex64
        )
        # The code is linear, so each bit of a header flips bits of its own.
        units = np.eye(8 * version.header_bytes, dtype=np.uint8)
        flips = np.tile(plan.code.encode(units), plan.copies)
        self.header_scrambler = scrambler(flips.shape[-1])
        self.payload_start = len(self.training) + flips.shape[-1] // 2 * plan.hold
        self._flips = [_all_sums(of_byte) for of_byte in flips.reshape(version.header_bytes, 8, -1)]
        self._unflipped = _number(self.header_scrambler)
        # As bytes, which join faster than arrays.
        symbols = qpsk(bits_of(bytes(range(256)))).repeat(plan.hold).reshape(256, -1)
        self._byte_symbols = [each.tobytes() for each in symbols]
        self._training_bytes = self.training.tobytes()

    def front(self, header: Header) -> Array:
        """Training and header; it is read-only."""
        flips = map(operator.getitem, self._flips, header.pack())
        coded = functools.reduce(operator.xor, flips, self._unflipped)
        data = coded.to_bytes(-(-len(self.header_scrambler) // 8), "big")
        symbols = b"".join(operator.itemgetter(*data)(self._byte_symbols))
        return np.frombuffer(self._training_bytes + symbols, np.complex64, self.payload_start)
