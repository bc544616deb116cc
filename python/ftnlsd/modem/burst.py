"""The symbols of a burst: preamble, header, then codewords between pilots. See docs/modem.md.

Every symbol is +-1 +-1j. BPSK and the pilots use the diagonal, +-(1 + 1j).
"""

from __future__ import annotations

import dataclasses
import functools
import math
import zlib

import numpy as np

from .. import checks
from ..checks import Array
from ..codes.convolutional import convolutional_encode, mother_length
from ..link.description import Link, checked_link
from ..link.frames import codec_of
from ..link.interleaver import splitmix64
from ..link.waveform import PulseShaper
from .header import HEADER_BYTES, MODULATIONS, Header

DIAGONAL = np.complex64(1 + 1j)
PILOT = 2 * np.unpackbits(np.array([0xC9, 0x5E], np.uint8)).astype(np.float32) - 1
GAP_SYMBOLS = 32
_MOST_CODEWORD_BITS = 2064
_MOST_SYMBOLS_BETWEEN_PILOTS = 304
_CRC_BYTES = 4
_PREAMBLE_SEED, _SCRAMBLER_SEED = 1, 2


def _random_bits(count: int, seed: int) -> Array:
    return np.unpackbits(
        splitmix64(-(-count // 64), seed).astype(">u8").view(np.uint8), count=count
    )


def _qpsk(bits: Array) -> Array:
    return (2 * bits.astype(np.float32) - 1).view(np.complex64)


def _bits(data: bytes) -> Array:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _crc32(header: Header, payload: bytes) -> bytes:
    return zlib.crc32(header.pack() + payload).to_bytes(_CRC_BYTES, "big")


class BurstFormat:
    """What all bursts on a link share."""

    def __init__(self, link: Link) -> None:
        if checked_link(link).framing != "stream" or link.code != "cc":
            raise ValueError('bursts need a link with framing "stream" and code "cc"')
        checks.choice("a burst's modulation", link.modulation, MODULATIONS)
        self.link = link
        # Held for longer than T, a header symbol hardly interferes with the next.
        self.hold = max(2, math.ceil(round(1.1 / link.tau, 9)))
        self.preamble = _qpsk(_random_bits(128 * self.hold, _PREAMBLE_SEED))
        self.header_symbols = mother_length(8 * HEADER_BYTES) // 2
        self.header_scrambler = _random_bits(2 * self.header_symbols, _SCRAMBLER_SEED)
        self.payload_start = len(self.preamble) + self.header_symbols * self.hold

    def front(self, header: Header) -> Array:
        """Preamble, header and first pilot."""
        coded = convolutional_encode(_bits(header.pack()))
        coded ^= self.header_scrambler
        return np.concatenate([self.preamble, _qpsk(coded).repeat(self.hold), PILOT * DIAGONAL])


class PayloadLayout:
    """A payload and its CRC, cut into equal codewords. A codeword's `slots` end in a pilot."""

    def __init__(self, link: Link, length: int, modulation: str, code_rate: str) -> None:
        self._bits = 8 * (length + _CRC_BYTES)
        self.codewords = -(-self._bits // _MOST_CODEWORD_BITS)
        self.link = dataclasses.replace(
            link,
            modulation=modulation,
            code_rate=code_rate,
            frame_bits=-(-self._bits // self.codewords),
            interleaver_seed=0,
        )
        self._codec = codec_of(self.link)
        self._scrambler = _random_bits(self.codewords * self.link.info_bits, _SCRAMBLER_SEED)
        symbols = self.link.frame_slots
        runs = -(-symbols // _MOST_SYMBOLS_BETWEEN_PILOTS)
        self.slots = symbols + runs * len(PILOT)
        self.data_slots = np.arange(symbols) + np.arange(symbols) * runs // symbols * len(PILOT)
        self.pilots = np.zeros(self.slots, np.float32)
        self.pilots[np.delete(np.arange(self.slots), self.data_slots)] = np.tile(PILOT, runs)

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

    def symbols(self, bits: Array | None) -> Array:
        """All slots, from `pack`'s bits. With None, the data slots are zero."""
        slots = np.tile(self.pilots * DIAGONAL, (self.codewords, 1))
        if bits is not None:
            data = self._codec.symbols(bits)
            data = data * DIAGONAL if self.link.modulation == "bpsk" else data
            slots[:, self.data_slots] = data.reshape(self.codewords, -1)
        return slots.reshape(-1)


class BurstModulator:
    """Payloads to waveforms of the given RMS amplitude. Each ends in a short silence."""

    def __init__(self, link: Link, amplitude: float = 0.2) -> None:
        self._format, self._shaper = BurstFormat(link), PulseShaper(link)
        self.gain = checks.number("amplitude", amplitude, 1e-6, 1000) * math.sqrt(link.sps / 2)
        self._layout_for = functools.lru_cache(16)(
            lambda length: PayloadLayout(link, length, link.modulation, link.code_rate)
        )

    def modulate(self, payload: bytes, sequence: int) -> Array:
        link = self._format.link
        header = Header(len(payload), link.modulation, link.code_rate, sequence)
        layout = self._layout_for(len(payload))
        silence = np.zeros(len(link.filters.transmit) // link.sps + GAP_SYMBOLS, np.complex64)
        parts = [self._format.front(header), layout.symbols(layout.pack(header, payload)), silence]
        return self._shaper.push(np.concatenate(parts) * np.float32(self.gain))
