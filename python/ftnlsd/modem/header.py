"""The bytes that describe a burst. See docs/modem.md."""

from __future__ import annotations

import binascii
from dataclasses import dataclass

from .. import checks
from ..notices import say_once

# By the code, which tells the version. The headers number these, so they may only grow.
VERSIONS = {"cc": 1, "ldpc": 2}
MODULATIONS = {"cc": ("bpsk", "qpsk"), "ldpc": ("qpsk", "16qam", "64qam", "256qam")}
CODE_RATES = {
    "cc": ("1/2", "2/3", "3/4", "5/6", "7/8"),
    "ldpc": ("1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "7/8", "8/9", "9/10"),
}
HEADER_BYTES = {"cc": 8, "ldpc": 9}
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
    code: str = "cc"

    def __post_init__(self) -> None:
        checks.integer("a burst's length in bytes", self.length, 1, MAX_PAYLOAD_BYTES)
        checks.integer("a burst's sequence number", self.sequence, 0, SEQUENCES - 1)
        where = f"with code {self.code}, a burst's"
        checks.choice(f"{where} modulation", self.modulation, MODULATIONS[self.code])
        checks.choice(f"{where} code_rate", self.code_rate, CODE_RATES[self.code])

    def pack(self) -> bytes:
        version = VERSIONS[self.code] << 4
        modulation = MODULATIONS[self.code].index(self.modulation)
        rate = CODE_RATES[self.code].index(self.code_rate)
        if self.code == "cc":
            fields = bytes([version | modulation << 3 | rate])
        else:
            fields = bytes([version, modulation << 4 | rate])
        fields += self.length.to_bytes(2, "big") + self.sequence.to_bytes(3, "big")
        return fields + _crc16(fields)

    @classmethod
    def parse(cls, data: bytes) -> Header | None:
        """None for anything but a whole, valid header."""
        code = next((code for code, size in HEADER_BYTES.items() if size == len(data)), None)
        if code is None or _crc16(data[:-2]) != data[-2:]:
            return None
        if (version := data[0] >> 4) > (newest := max(VERSIONS.values())):
            say_once(f"skipping bursts of format {version}; this gr-ftnlsd reads up to {newest}")
        modulation, rate = divmod(data[0] & 15, 8) if code == "cc" else divmod(data[1], 16)
        length, sequence = int.from_bytes(data[-7:-5], "big"), int.from_bytes(data[-5:-2], "big")
        try:
            header = cls(
                length, MODULATIONS[code][modulation], CODE_RATES[code][rate], sequence, code
            )
        except (IndexError, ValueError):
            return None
        return header if header.pack() == data else None
