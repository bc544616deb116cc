"""The symbols of a burst: training, header, then codewords between pilots. See docs/modem.md.

All parts have the mean energy of +-1 +-1j. BPSK uses the diagonal, +-(1 + 1j).
"""

from __future__ import annotations

import dataclasses
import functools
import math
import zlib
from fractions import Fraction

import numpy as np

from .. import checks
from ..checks import Array
from ..codes.convolutional import convolutional_encode, mother_length
from ..codes.ldpc import LENGTH_RANGE
from ..link.constellations import CONSTELLATIONS
from ..link.description import Link, checked_link
from ..link.frames import codec_of
from ..link.interleaver import splitmix64
from ..link.waveform import PulseShaper
from .header import HEADER_BYTES, VERSIONS, Header

PILOT = 2 * np.unpackbits(np.array([0xC9, 0x5E], np.uint8)).astype(np.float32) - 1
GAP_SYMBOLS = 32
SYMBOL_ENERGY = 2.0
# In units of the levels: a point of each constellation with about its mean energy.
_PILOT_POINTS = {"bpsk": 1, "qpsk": 1 + 1j, "16qam": 3 + 1j, "64qam": 5 + 5j, "256qam": 11 + 7j}
_MOST_SYMBOLS_BETWEEN_PILOTS = {"cc": 304, "ldpc": 496}
_MOST_CC_FRAME_BITS = 2064
_CRC_BYTES = 4
_PREAMBLE_SEED, _SCRAMBLER_SEED, _TRAINING_SEED = 1, 2, 3


def _random_bits(count: int, seed: int) -> Array:
    return np.unpackbits(
        splitmix64(-(-count // 64), seed).astype(">u8").view(np.uint8), count=count
    )


def _qpsk(bits: Array) -> Array:
    return (2 * bits.astype(np.float32) - 1).view(np.complex64)


def _bits(data: bytes) -> Array:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _number(bits: Array) -> int:
    return int.from_bytes(np.packbits(bits).tobytes(), "big")


def _crc32(header: Header, payload: bytes) -> bytes:
    return zlib.crc32(header.pack() + payload).to_bytes(_CRC_BYTES, "big")


def checked_burst_link(link: Link) -> Link:
    if checked_link(link).framing != "stream" or link.code not in VERSIONS:
        raise ValueError('bursts need a link with framing "stream", and code "cc" or "ldpc"')
    return link


class BurstFormat:
    """What all bursts with one code share, on the pulse of `link`."""

    def __init__(self, link: Link, code: str) -> None:
        self.code = code
        self.link = dataclasses.replace(
            link,
            code=code,
            modulation="qpsk",
            code_rate="1/2",
            frame_bits=0,
            codeword_bits=Link.codeword_bits,
            interleaver_seed=0,
        )
        self.pulse_samples = len(self.link.filters.transmit) // 2  # on each side of a symbol
        # So many symbols last longer than T, and hardly interfere with the next so many.
        stretch = max(2, math.ceil(round(1.1 / link.tau, 9)))
        self.preamble = self.training = _qpsk(_random_bits(128 * stretch, _PREAMBLE_SEED))
        self.hold, self.copies = stretch, 1
        if code == "ldpc":
            more = _qpsk(_random_bits(128 * stretch, _TRAINING_SEED))
            self.training = np.concatenate([self.preamble, more])
            self.hold, self.copies = 1, 2 * stretch
        coded_bits = mother_length(8 * HEADER_BYTES[code]) * self.copies
        self.header_scrambler = _random_bits(coded_bits, _SCRAMBLER_SEED)
        self.payload_start = len(self.training) + coded_bits // 2 * self.hold
        # The code is linear, so each byte of a header flips bits of its own.
        units = np.eye(HEADER_BYTES[code], dtype=np.uint8)[:, None] * np.c_[:256].astype(np.uint8)
        flips = np.tile(convolutional_encode(np.unpackbits(units, axis=2)), self.copies)
        self._flips = [[_number(each) for each in of_byte] for of_byte in flips]
        self._unflipped = _number(self.header_scrambler)
        self._byte_symbols = _qpsk(_bits(bytes(range(256)))).repeat(self.hold).reshape(256, -1)

    def front(self, header: Header) -> Array:
        """Training and header."""
        coded = self._unflipped
        for flips, byte in zip(self._flips, header.pack(), strict=True):
            coded ^= flips[byte]
        data = np.frombuffer(coded.to_bytes(-(-len(self.header_scrambler) // 8), "big"), np.uint8)
        symbols = self._byte_symbols.take(data, axis=0).ravel()
        return np.concatenate([self.training, symbols])[: self.payload_start]


class PayloadLayout:
    """A payload and its CRC, cut into equal codewords. A pilot comes first, and then each
    codeword's `slots`, which end in another.

    The symbols of `link` are multiplied by `scale` when they are sent.
    """

    def __init__(self, burst: BurstFormat, length: int, modulation: str, code_rate: str) -> None:
        self._bits, constellation = 8 * (length + _CRC_BYTES), CONSTELLATIONS[modulation]
        mode = functools.partial(
            dataclasses.replace, burst.link, modulation=modulation, code_rate=code_rate
        )
        if burst.code == "cc":
            self.codewords = -(-self._bits // _MOST_CC_FRAME_BITS)
            self.link = mode(frame_bits=-(-self._bits // self.codewords))
        else:
            rate, unit = Fraction(code_rate), constellation.bits
            self.codewords = math.ceil(self._bits / (LENGTH_RANGE[1] * rate))
            least = max(math.ceil(-(-self._bits // self.codewords) / rate), LENGTH_RANGE[0])
            self.link = mode(codeword_bits=math.ceil(least / unit) * unit)
        self._codec = codec_of(self.link)
        self._scrambler = _random_bits(self.codewords * self.link.info_bits, _SCRAMBLER_SEED)
        self.scale = 1 + 1j if modulation == "bpsk" else constellation.rail_energy**-0.5
        self.pilot_point = _PILOT_POINTS[modulation]
        self.pilot = PILOT * np.complex64(self.pilot_point * constellation.unit * self.scale)

        symbols = self.link.frame_slots
        runs = -(-symbols // _MOST_SYMBOLS_BETWEEN_PILOTS[burst.code])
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
        bits = self._scrambler.copy()
        bits[: self._bits] ^= _bits(payload + _crc32(header, payload))
        return bits.reshape(self.codewords, -1)

    def unpack(self, header: Header, bits: Array) -> bytes | None:
        """The payload, if its CRC holds."""
        data = np.packbits((bits.reshape(-1) ^ self._scrambler)[: self._bits]).tobytes()
        payload, crc = data[:-_CRC_BYTES], data[-_CRC_BYTES:]
        return payload if crc == _crc32(header, payload) else None

    def data_symbols(self, bits: Array) -> Array:
        """(codewords, info_bits) -> (codewords, data slots), as they are sent"""
        return self._codec.symbols(bits).reshape(len(bits), -1) * np.complex64(self.scale)

    def with_pilots(self, data: Array | float) -> Array:
        """All `length` symbols, from those of the data slots."""
        slots = np.tile(self.pilot_signs * self.pilot[0] * PILOT[0], (self.codewords, 1))
        slots[:, self.data_slots] = data
        return np.concatenate([self.pilot, slots.reshape(-1)])


class BurstModulator:
    """Payloads to waveforms of the given RMS amplitude. Each ends in a short silence."""

    def __init__(self, link: Link, amplitude: float = 0.2) -> None:
        self.link = checked_burst_link(link)
        Header(1, link.modulation, link.code_rate, 0, link.code)  # it refuses other modes
        self._format = BurstFormat(link, link.code)
        self._shaper = PulseShaper(self._format.link)
        self.gain = checks.number("amplitude", amplitude, 1e-6, 1000) * math.sqrt(link.sps / 2)
        self._silence = np.zeros(len(link.filters.transmit) // link.sps + GAP_SYMBOLS, np.complex64)
        self._layout_for = functools.lru_cache(16)(functools.partial(PayloadLayout, self._format))

    def samples_for(self, length: int) -> int:
        """In the burst of a payload of so many bytes, in the link's mode."""
        layout = self._layout_for(length, self.link.modulation, self.link.code_rate)
        return (self._format.payload_start + layout.length + len(self._silence)) * self.link.sps

    def modulate(
        self,
        payload: bytes,
        sequence: int,
        modulation: str | None = None,
        code_rate: str | None = None,
    ) -> Array:
        """The mode is the link's, unless another is named."""
        link = self.link
        mode = modulation or link.modulation, code_rate or link.code_rate
        header = Header(len(payload), *mode, sequence, link.code)
        layout = self._layout_for(len(payload), *mode)
        body = layout.with_pilots(layout.data_symbols(layout.pack(header, payload)))
        symbols = np.concatenate([self._format.front(header), body, self._silence])
        return self._shaper.push(symbols * np.float32(self.gain))
