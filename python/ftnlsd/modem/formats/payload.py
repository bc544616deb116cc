"""The symbols of a burst's payload: codewords between pilots.

They have the mean energy of +-1 +-1j, as the front's do. BPSK uses the diagonal, +-(1 + 1j).
"""

from __future__ import annotations

import copy
import functools
import itertools
import math
from functools import cached_property

import numpy as np

from ...checks import Array
from ...link.constellations import Constellation
from ...link.frames import FrameCodec
from .base import Header, Mode, Verdict
from .front import BurstFormat

PILOT = 2 * np.unpackbits(np.array([0xC9, 0x5E], np.uint8)).astype(np.float32) - 1
SYMBOL_ENERGY = 2.0
_PILOT_SLOTS = np.arange(len(PILOT))


@functools.lru_cache(maxsize=256)
def pilot_point(constellation: Constellation) -> complex:
    """In units of the levels, the point whose energy is nearest to the mean, as a ratio. Of two
    such, it is the one nearer the diagonal, and it lies on or below that."""
    if constellation.rails == 1:
        return 1
    levels, mean = range(1, 2**constellation.rail_bits, 2), 2 * constellation.alphabet.energy
    points = (each for each in itertools.product(levels, levels) if each[0] >= each[1])
    return complex(*min(points, key=lambda at: abs(math.log((at[0] ** 2 + at[1] ** 2) / mean))))


class PayloadLayout:
    """A payload and its checksums, cut into equal codewords. A pilot comes first, and then each
    codeword's `slots`, which end in another.

    The symbols of `link` are multiplied by `scale` when they are sent. Arrays as long as a codeword
    are made on first use, since a header may have nothing behind it.
    """

    def __init__(self, burst: BurstFormat, mode: Mode, length: int) -> None:
        self.version, self._start = burst.version, burst.payload_start
        self.codewords, self.link = burst.version.codewords(burst.link, mode, length)
        constellation = self.link.constellation
        self.codec = FrameCodec(self.link)
        self._shape = self.codewords, self.link.info_bits
        self.scale = 1 + 1j if constellation.rails == 1 else constellation.rail_energy**-0.5
        point = pilot_point(constellation)
        self.pilot = PILOT * np.complex64(point * constellation.unit * self.scale)

        symbols = self.link.frame_slots
        runs = -(-symbols // burst.version.pilot_spacing_of(mode))
        self.slots = symbols + runs * len(PILOT)
        self.length = len(PILOT) + self.codewords * self.slots
        # Within a codeword's slots. Its symbol i lies in the run i * runs // symbols.
        self.pilot_starts = np.array(
            [-(-(run + 1) * symbols // runs) + run * len(PILOT) for run in range(runs)]
        )
        # These two count from the burst's first symbol.
        firsts = np.arange(self._start, self._start + self.codewords * self.slots, self.slots)
        self.later_pilots = (firsts[:, None] + (self.pilot_starts + len(PILOT))).ravel()
        self.middles = firsts + self.slots / 2

    def beginning(self, pilots: int) -> PayloadLayout:
        """The slots up to the end of so many later pilots, as if they were one codeword's. It
        serves for tracking, not for decoding."""
        cut = copy.copy(self)
        for name in ("pilot_signs", "data_slots"):
            vars(cut).pop(name, None)
        cut.later_pilots = self.later_pilots[:pilots]
        cut.pilot_starts = cut.later_pilots - (self._start + len(PILOT))
        cut.codewords, cut.slots = 1, int(cut.pilot_starts[-1]) + len(PILOT) if pilots else 0
        cut.length, cut.middles = len(PILOT) + cut.slots, np.array([self._start + cut.slots / 2])
        return cut

    @cached_property
    def pilot_signs(self) -> Array:
        """For each of a codeword's slots; 0 for data."""
        signs = np.zeros(self.slots, np.float32)
        signs[self.pilot_starts[:, None] + _PILOT_SLOTS] = PILOT
        return signs

    @cached_property
    def data_slots(self) -> Array:
        return (self.pilot_signs == 0).nonzero()[0]

    def pack(self, header: Header, payload: bytes) -> Array:
        """(codewords, info_bits), scrambled"""
        bits = self.version.protect(header, payload, self._shape)
        return bits ^ self.version.scrambler(self._shape)

    def unpack(self, header: Header, bits: Array) -> Verdict:
        return self.version.verify(header, bits ^ self.version.scrambler(self._shape))

    def data_symbols(self, bits: Array) -> Array:
        """(codewords, info_bits) -> (codewords, data slots), as they are sent"""
        return self.codec.symbols(bits).reshape(len(bits), -1) * np.complex64(self.scale)

    def with_pilots(self, data: Array | float) -> Array:
        """From the data slots of some codewords, or one value for those of all."""
        count = len(data) if isinstance(data, np.ndarray) else self.codewords
        symbols = np.empty(len(PILOT) + count * self.slots, np.complex64)
        symbols[: len(PILOT)] = self.pilot
        slots = symbols[len(PILOT) :].reshape(count, self.slots)
        slots[:, self.pilot_starts[:, None] + _PILOT_SLOTS] = self.pilot
        slots[:, self.data_slots] = data
        return symbols
