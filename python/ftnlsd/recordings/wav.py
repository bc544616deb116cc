"""WAV and RF64 files, also those whose writer never came back to fill in their sizes."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..checks import Array
from ..notices import say_once

_MARKS = (b"RIFF", b"RF64", b"riff")  # the last is Wave64's
_PIECE = 1 << 18


def is_wav(head: bytes) -> bool:
    return head[:4] in _MARKS and (head[8:12] == b"WAVE" or head[24:28] == b"wave")


class _Tail(io.RawIOBase):
    """A file from `start` on."""

    def __init__(self, stream: IO[bytes], start: int) -> None:
        self._stream, self._start = stream, start
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return (
            self._stream.seek(offset + self._start * (whence == io.SEEK_SET), whence) - self._start
        )

    def read(self, size: int = -1) -> bytes:
        return self._stream.read(size)

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _chunk_at(stream: IO[bytes], place: int) -> tuple[bytes, int] | None:
    stream.seek(place)
    head = stream.read(8)
    return struct.unpack("<4sI", head) if len(head) == 8 else None


def _are_chunks(stream: IO[bytes], place: int, end: int) -> bool:
    while place < end and (chunk := _chunk_at(stream, place)):
        if not all(32 <= byte < 127 for byte in chunk[0]):
            return False
        place += 8 + chunk[1] + chunk[1] % 2
    return end - 7 <= place <= end + 1


def _unsized_data(stream: IO[bytes]) -> int | None:
    """Where the samples start, if they go on past their stated size."""
    end, place, long_size = stream.seek(0, io.SEEK_END), 12, None
    while chunk := _chunk_at(stream, place):
        name, size = chunk
        if name == b"ds64":
            long_size = int.from_bytes(stream.read(16)[8:], "little")
        if name == b"data":
            size = size if long_size is None else long_size
            after = place + 8 + size + size % 2
            return None if after >= end or _are_chunks(stream, after, end) else place + 8
        place += 8 + size + size % 2
    return None


def read_wav(stream: IO[bytes], name: str, channel: int) -> tuple[Iterator[Array], int]:
    """(the samples of one pair of its channels, the sample rate)"""
    import soundfile

    try:
        start = _unsized_data(stream) if stream.seekable() else None
        if stream.seekable():
            stream.seek(0)
        sound = soundfile.SoundFile(stream if stream.seekable() else stream.fileno(), closefd=False)
        if start is not None:
            say_once(f"the sizes in {name} were never filled in; reading to its end")
            layout = (sound.samplerate, sound.channels, sound.subtype, "LITTLE", "RAW")
            sound = soundfile.SoundFile(_Tail(stream, start), "r", *layout)
    except (RuntimeError, ValueError):
        raise ValueError(f"{name} is empty, truncated or no WAV file") from None
    if sound.channels % 2:
        raise ValueError(f"{name} has {sound.channels} channel(s); I and Q need two")
    if 2 * channel >= sound.channels:
        raise ValueError(f"{name} has only {sound.channels // 2} pair(s) of I and Q, from 0")

    def pieces() -> Iterator[Array]:
        with sound:
            while len(block := sound.read(_PIECE, "float32")):
                yield block.view(np.complex64)[:, channel].copy()

    return pieces(), sound.samplerate
