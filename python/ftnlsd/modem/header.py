"""The eight bytes that describe a burst. See docs/modem.md."""

from __future__ import annotations

import binascii
from dataclasses import dataclass

from .. import checks
from ..codes.convolutional import PUNCTURING
from ..notices import say_once

VERSION = 1
MODULATIONS = ("bpsk", "qpsk")
HEADER_BYTES = 8
MAX_PAYLOAD_BYTES = 2**16 - 1
SEQUENCES = 2**24


def _crc16(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


@dataclass(frozen=True)
class Header:
    length: int
    modulation: str
    code_rate: str
    sequence: int

    def __post_init__(self) -> None:
        checks.integer("a burst's length in bytes", self.length, 1, MAX_PAYLOAD_BYTES)
        checks.integer("a burst's sequence number", self.sequence, 0, SEQUENCES - 1)

    def pack(self) -> bytes:
        mode = MODULATIONS.index(self.modulation) << 3 | list(PUNCTURING).index(self.code_rate)
        fields = bytes([VERSION << 4 | mode]) + self.length.to_bytes(2, "big")
        fields += self.sequence.to_bytes(3, "big")
        return fields + _crc16(fields)

    @classmethod
    def parse(cls, data: bytes) -> Header | None:
        """None for anything but a whole, valid header."""
        if len(data) != HEADER_BYTES or _crc16(data[:6]) != data[6:]:
            return None
        version, modulation, rate = data[0] >> 4, data[0] >> 3 & 1, data[0] & 7
        if version > VERSION:
            say_once(f"skipping bursts of format {version}; this gr-ftnlsd reads up to {VERSION}")
        length, sequence = int.from_bytes(data[1:3], "big"), int.from_bytes(data[3:6], "big")
        if version != VERSION or rate >= len(PUNCTURING) or not length:
            return None
        return cls(length, MODULATIONS[modulation], list(PUNCTURING)[rate], sequence)
