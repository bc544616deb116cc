"""A file as numbered frames. Each names the whole file, so any one tells what is missing."""

from __future__ import annotations

import io
import itertools
import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from .. import files
from .formats.base import MAX_PAYLOAD_BYTES, SEQUENCES

VERSION = 1
_PREFIX = struct.Struct(">BIIH")
MAX_FRAME_BYTES = MAX_PAYLOAD_BYTES - _PREFIX.size
_MAX_FILE_BYTES = 2**32 - 1
_READ_BYTES = 1 << 20


class FileId(NamedTuple):
    size: int
    crc: int
    frame_bytes: int

    @property
    def frames(self) -> int:
        return max(-(-self.size // self.frame_bytes), 1)

    def span(self, sequence: int) -> range:
        return range(self.size)[sequence * self.frame_bytes : (sequence + 1) * self.frame_bytes]


def check_file_size(size: int, frame_bytes: int) -> None:
    if size > _MAX_FILE_BYTES:
        raise ValueError("the file is too large: it must be under 4 GiB")
    if size > SEQUENCES * frame_bytes:
        raise ValueError(
            f"the file is too large for frames of {frame_bytes} bytes:"
            f" the limit is {SEQUENCES} frames"
        )


def payload_lengths(size: int, frame_bytes: int) -> tuple[int, int, int]:
    """(the number of payloads, the length of all but the last, and that of the last)"""
    file = FileId(size, 0, frame_bytes)
    last = len(file.span(file.frames - 1))
    return file.frames, _PREFIX.size + frame_bytes, _PREFIX.size + last


def split_file(source: IO[bytes], size: int, frame_bytes: int) -> Iterator[bytes]:
    """The payloads of the next `size` bytes, in order of sequence number. It reads them twice."""
    check_file_size(size, frame_bytes)
    start, crc = source.tell(), 0
    for done in range(0, size, _READ_BYTES):
        crc = zlib.crc32(source.read(min(size - done, _READ_BYTES)), crc)
    source.seek(start)
    file, sent_crc = FileId(size, crc, frame_bytes), 0
    for sequence in range(file.frames):
        data = source.read(length := len(file.span(sequence)))
        sent_crc = zlib.crc32(data, sent_crc)
        if len(data) < length or (sequence == file.frames - 1 and sent_crc != crc):
            raise ValueError("the file changed while it was being sent")
        yield _PREFIX.pack(VERSION, *file) + data


class ReceivedFile:
    """The frames of one file, which lie in `spool` in the order that they came."""

    def __init__(self, identity: FileId, spool: IO[bytes]) -> None:
        self.id, self._spool = identity, spool
        self._places: dict[int, int] = {}
        self.is_whole = False  # it has all its frames, and passes its own CRC

    @property
    def frames(self) -> int:
        return len(self._places)

    def add(self, sequence: int, data: bytes) -> bool:
        """Whether the frame was news."""
        if self.is_whole or (sequence in self._places and self._frame(sequence) == data):
            return False
        place = self._spool.seek(0, io.SEEK_END)
        self._spool.write(data)
        self._places[sequence] = place
        if self.frames == self.id.frames:
            crc = 0
            for each in range(self.frames):
                crc = zlib.crc32(self._frame(each), crc)
            self.is_whole = crc == self.id.crc
        return True

    def missing(self) -> list[range]:
        """Runs of frames that have not come."""
        edges = itertools.pairwise([-1, *sorted(self._places), self.id.frames])
        return [range(before + 1, after) for before, after in edges if after > before + 1]

    def write(self, out: IO[bytes]) -> None:
        written = 0
        for sequence in sorted(self._places):
            span = self.id.span(sequence)
            if span.start > written:
                files.write_zeros(out, span.start - written)
            out.write(self._frame(sequence))
            written = span.stop
        files.write_zeros(out, self.id.size - written)

    def _frame(self, sequence: int) -> bytes:
        self._spool.seek(self._places[sequence])
        return self._spool.read(len(self.id.span(sequence)))


class FileAssembler:
    """Sorts frames by the file that they name. `spool` grows only by the frames that come, whatever
    size their files claim."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self.files: dict[FileId, ReceivedFile] = {}  # in the order that they began
        self.strays = 0  # payloads of no file

    def add(self, sequence: int, payload: bytes) -> ReceivedFile | None:
        """Returns the file that has gained by it."""
        version, *fields = _PREFIX.unpack_from(payload.ljust(_PREFIX.size, b"\0"))
        named, data = FileId(*fields), payload[_PREFIX.size :]
        is_valid = version == VERSION and named.frame_bytes and sequence < named.frames <= SEQUENCES
        if not is_valid or len(data) != len(named.span(sequence)):
            self.strays += 1
            return None
        file = self.files.setdefault(named, ReceivedFile(named, self._spool))
        return file if file.add(sequence, data) else None

    def best(self) -> ReceivedFile | None:
        """The whole file that began first, or else the one with the most frames."""
        whole = next((file for file in self.files.values() if file.is_whole), None)
        return whole or max(self.files.values(), key=lambda file: file.frames, default=None)
