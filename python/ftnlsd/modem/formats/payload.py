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

from ... import _kernels
from ...checks import Array
from ...link.constellations import Constellation
from ...link.frames import FrameCodec
from .base import Header, Mode, Verdict
from .front import BurstFormat

PILOT = 2 * np.unpackbits(np.array([0xC9, 0x5E], np.uint8)).astype(np.float32) - 1
SYMBOL_ENERGY = 2.0
_PILOT_SLOTS = np.arange(len(PILOT))


def pilot_point(constellation: Constellation) -> complex:
    """In units of the levels, the point whose energy is nearest to the mean, as a ratio. Of two
    such, it is the one nearer the diagonal, and it lies on or below that."""
    if constellation.rails == 1:
        return 1
    levels, mean = range(1, 2**constellation.rail_bits, 2), 2 * constellation.alphabet.energy
    points = (each for each in itertools.product(levels, levels) if each[0] >= each[1])
    return complex(*min(points, key=lambda at: abs(math.log((at[0] ** 2 + at[1] ** 2) / mean))))


@functools.lru_cache(maxsize=256)
def _scale_and_pilot(constellation: Constellation) -> tuple[complex, Array]:
    scale = 1 + 1j if constellation.rails == 1 else constellation.rail_energy**-0.5
    pilot = PILOT * np.complex64(pilot_point(constellation) * constellation.unit * scale)
    pilot.flags.writeable = False
    return scale, pilot


class PayloadLayout:
    """A payload and its checksums, cut into equal codewords. A pilot comes first, and then each
    codeword's `slots`, which end in another.

    The symbols of `link` are multiplied by `scale` when they are sent. Arrays as long as a codeword
    are made on first use, since a header may have nothing behind it.
    """

    def __init__(self, burst: BurstFormat, mode: Mode, length: int) -> None:
        self.version, self._start = burst.version, burst.payload_start
        self.codewords, self.link = burst.version.codewords(burst.link, mode, length)
        self.codec = FrameCodec(self.link)
        self._shape = self.codewords, self.link.info_bits
        self.constellation = self.link.constellation
        self.scale, self.pilot = _scale_and_pilot(self.constellation)
        self._scrambler = self.version.scrambler(self._shape)
        self._beginnings: dict[int, PayloadLayout] = {}

        self.symbols = symbols = self.link.frame_slots  # of a codeword
        runs = -(-symbols // burst.version.pilot_spacing_of(mode))
        self.slots = symbols + runs * len(PILOT)
        self.length = len(PILOT) + self.codewords * self.slots
        # Within a codeword's slots. Its symbol i lies in the run i * runs // symbols.
        starts = [-(-(run + 1) * symbols // runs) + run * len(PILOT) for run in range(runs)]
        self.pilot_starts = np.array(starts)
        # These two count from the burst's first symbol.
        firsts = range(self._start, self._start + self.codewords * self.slots, self.slots)
        self.later_pilots = np.array([first + len(PILOT) + at for first in firsts for at in starts])
        self.middles = np.array([first + self.slots / 2 for first in firsts])

    def beginning(self, pilots: int) -> PayloadLayout:
        """The slots up to the end of so many later pilots, as if they were one codeword's. It
        serves for tracking, not for decoding."""
        if cut := self._beginnings.get(pilots):
            return cut
        cut = copy.copy(self)
        vars(cut).pop("data_slots", None)
        cut._beginnings = {}
        cut.later_pilots = self.later_pilots[:pilots]
        cut.pilot_starts = cut.later_pilots - (self._start + len(PILOT))
        cut.codewords, cut.slots = 1, int(cut.pilot_starts[-1]) + len(PILOT)
        cut.length, cut.middles = len(PILOT) + cut.slots, np.array([self._start + cut.slots / 2])
        return self._beginnings.setdefault(pilots, cut)

    @cached_property
    def data_slots(self) -> Array:
        """Those of a codeword's slots that are no pilot's."""
        return np.delete(np.arange(self.slots), (self.pilot_starts[:, None] + _PILOT_SLOTS).ravel())

    def pack(self, header: Header, payload: bytes) -> Array:
        """(codewords, info_bits), scrambled"""
        bits = self.version.protect(header, payload, self._shape)
        return bits ^ self._scrambler

    def unpack(self, header: Header, bits: Array) -> Verdict:
        return self.version.verify(header, bits ^ self._scrambler)

    def data_symbols(self, bits: Array) -> Array:
        """(codewords, info_bits) -> (codewords, data slots), as they are sent"""
        return self.codec.symbols(bits).reshape(len(bits), -1) * np.complex64(self.scale)

    def with_pilots(self, data: Array) -> Array:
        """From the data slots of some codewords."""
        return _kernels.with_pilots(data.ravel(), len(data), self.pilot, self.pilot_starts)

    def pilots_alone(self) -> Array:
        """With zeros for the data."""
        shape = self.codewords, self.slots - len(self.pilot_starts) * len(PILOT)
        return self.with_pilots(np.zeros(shape, np.complex64))
