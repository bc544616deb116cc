"""The symbols of a burst's payload: codewords between pilots.

They have the mean energy of +-1 +-1j, as the front's do. BPSK uses the diagonal, +-(1 + 1j).
"""

from __future__ import annotations

import math

import numpy as np

from ...checks import Array
from ...link.frames import codec_of
from .base import Header, Mode, Verdict
from .front import BurstFormat
from .sequences import SCRAMBLER_SEED, random_bits

PILOT = 2 * np.unpackbits(np.array([0xC9, 0x5E], np.uint8)).astype(np.float32) - 1
SYMBOL_ENERGY = 2.0
# In units of the levels: a point of each constellation with about its mean energy.
_PILOT_POINTS = {"bpsk": 1, "qpsk": 1 + 1j, "16qam": 3 + 1j, "64qam": 5 + 5j, "256qam": 11 + 7j}


class PayloadLayout:
    """A payload and its checksums, cut into equal codewords. A pilot comes first, and then each
    codeword's `slots`, which end in another.

    The symbols of `link` are multiplied by `scale` when they are sent.
    """

    def __init__(self, burst: BurstFormat, mode: Mode, length: int) -> None:
        self.version = burst.version
        self.codewords, self.link = burst.version.codewords(burst.link, mode, length)
        modulation, constellation = self.link.modulation, self.link.constellation
        self._codec = codec_of(self.link)
        self._shape = self.codewords, self.link.info_bits
        self._scrambler = random_bits(math.prod(self._shape), SCRAMBLER_SEED).reshape(self._shape)
        self.scale = 1 + 1j if modulation == "bpsk" else constellation.rail_energy**-0.5
        self.pilot_point = _PILOT_POINTS[modulation]
        self.pilot = PILOT * np.complex64(self.pilot_point * constellation.unit * self.scale)

        symbols = self.link.frame_slots
        runs = -(-symbols // burst.version.pilot_spacing)
        self.slots = symbols + runs * len(PILOT)
        self.data_slots = np.arange(symbols) + np.arange(symbols) * runs // symbols * len(PILOT)
        self.pilot_signs = np.zeros(self.slots, np.float32)
        self.pilot_signs[np.delete(np.arange(self.slots), self.data_slots)] = np.tile(PILOT, runs)
        self.length = len(PILOT) + self.codewords * self.slots
        starts = np.flatnonzero(np.tile(self.pilot_signs, self.codewords))[:: len(PILOT)]
        # These two count from the burst's first symbol.
        self.later_pilots = burst.payload_start + len(PILOT) + starts
        self.middles = burst.payload_start + self.slots * (np.arange(self.codewords) + 0.5)

    def pack(self, header: Header, payload: bytes) -> Array:
        """(codewords, info_bits), scrambled"""
        return self.version.protect(header, payload, self._shape) ^ self._scrambler

    def unpack(self, header: Header, bits: Array) -> Verdict:
        return self.version.verify(header, bits ^ self._scrambler)

    def data_symbols(self, bits: Array) -> Array:
        """(codewords, info_bits) -> (codewords, data slots), as they are sent"""
        return self._codec.symbols(bits).reshape(len(bits), -1) * np.complex64(self.scale)

    def with_pilots(self, data: Array | float) -> Array:
        """From the data slots of some codewords, or one value for those of all."""
        count = len(data) if isinstance(data, np.ndarray) else self.codewords
        slots = np.tile(self.pilot_signs * self.pilot[0] * PILOT[0], (count, 1))
        slots[:, self.data_slots] = data
        return np.concatenate([self.pilot, slots.reshape(-1)])
