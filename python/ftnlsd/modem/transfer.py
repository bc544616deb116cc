"""A file as numbered frames. Each names the whole file, so any one tells what is missing."""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .header import MAX_PAYLOAD_BYTES, SEQUENCES

VERSION = 1
_PREFIX = struct.Struct(">BIIH")
MAX_FRAME_BYTES = MAX_PAYLOAD_BYTES - _PREFIX.size


class FileId(NamedTuple):
    size: int
    crc: int
    frame_bytes: int

    @property
    def frames(self) -> int:
        return max(-(-self.size // self.frame_bytes), 1)

    def span(self, sequence: int) -> range:
        return range(self.size)[sequence * self.frame_bytes : (sequence + 1) * self.frame_bytes]


def split_file(data: bytes, frame_bytes: int) -> Iterator[bytes]:
    """The payloads, in order of sequence number."""
    whole = FileId(len(data), zlib.crc32(data), frame_bytes)
    if whole.size >= 2**32 or whole.frames > SEQUENCES:
        raise ValueError(f"the file is too large: the limits are 4 GiB and {SEQUENCES} frames")
    for span in map(whole.span, range(whole.frames)):
        yield _PREFIX.pack(VERSION, *whole) + data[span.start : span.stop]


class FileAssembler:
    """Writes the frames of the first file that it meets to their places in `out`."""

    def __init__(self, out: BinaryIO) -> None:
        self._out = out
        self.file: FileId | None = None
        self.foreign = 0  # frames of another file, or of none
        self._received = bytearray()

    def add(self, sequence: int, payload: bytes) -> None:
        version, *fields = _PREFIX.unpack_from(payload.ljust(_PREFIX.size, b"\0"))
        file, data = FileId(*fields), payload[_PREFIX.size :]
        valid = version == VERSION and file.frame_bytes > 0 and sequence < file.frames <= SEQUENCES
        if not valid or len(data) != len(file.span(sequence)) or self.file not in (None, file):
            self.foreign += 1
            return
        if self.file is None:
            self.file, self._received = file, bytearray(file.frames)
            self._out.truncate(file.size)
        self._out.seek(sequence * file.frame_bytes)
        self._out.write(data)
        self._received[sequence] = 1

    def missing(self) -> list[range]:
        """Runs of frames that have not come."""
        return [range(*run.span()) for run in re.finditer(b"\0+", self._received)]

    def matches_its_crc(self) -> bool:
        self._out.seek(0)
        crc = 0
        while piece := self._out.read(1 << 20):
            crc = zlib.crc32(piece, crc)
        return self.file is not None and crc == self.file.crc
