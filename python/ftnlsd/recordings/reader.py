"""Reads IQ recordings piece by piece: SigMF, WAV, raw files and standard input."""

from __future__ import annotations

import contextlib
import io
import itertools
import lzma
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .. import files
from ..checks import Array
from ..notices import say_once
from .datatypes import WAV, decoded, guess_type, type_named, type_of_ending
from .metadata import ARCHIVES, CHUNK_BYTES, DATA, META, Metadata, pair_of
from .wav import is_wav, read_wav

_GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc", re.IGNORECASE)
_BROKEN_ARCHIVE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)
_GUESSED_BYTES = 1 << 18


@dataclass
class Recording:
    pieces: Iterable[Array]
    datatype: str
    sample_rate: Any = None
    settings: dict[str, Any] = field(default_factory=dict)  # the link, as far as the file tells
    rate_is_named: bool = False  # by the file's name alone


class Source:
    """What a name stands for; "-" is standard input. `spelling` overrides the samples' type, and
    `member` picks one of an archive's recordings.

    `paths` has every file that belongs to it.
    """

    def __init__(
        self,
        name: str,
        spelling: str | None = None,
        channel: int | None = None,
        member: str | None = None,
    ) -> None:
        self._name, self._path, self._channel, self._member = name, Path(name), channel, member
        self._datatype = None if spelling is None else type_named(spelling)
        self._is_archive = name.lower().endswith(ARCHIVES)
        if member is not None and not self._is_archive:
            raise ValueError(f"{name} is no SigMF archive, so it has no recording {member}")
        self._metadata: Metadata | None = None
        self.paths: list[files.PathLike] = [name]
        if name != "-" and not self._is_archive:
            self._find_metadata()

    def _find_metadata(self) -> None:
        (meta, data), path = pair_of(self._name), self._path
        self.paths += [meta, data]
        if path == meta or (meta.exists() and (path == data or not path.exists())):
            self._metadata = _read_metadata(meta)
            if self._metadata.dataset and not (path == data and data.exists()):
                data = meta.with_name(self._metadata.dataset)
            self._path = data
            self.paths.append(data)
            return
        for beside in (meta, path.with_name(path.stem + META)):
            with contextlib.suppress(ValueError):  # it may be about another file
                if (metadata := _read_metadata(beside)).dataset == path.name:
                    self._metadata = metadata
                    self.paths.append(beside)
                    return

    def recordings(self) -> Iterator[Recording]:
        """Each is open until the next is asked for."""
        if self._name == "-":
            if sys.stdin.isatty():
                raise ValueError(
                    "standard input is a terminal; pipe samples in, or name a recording"
                )
            yield self._bare(sys.stdin.buffer)
            return
        what = (
            "SigMF archive" if self._is_archive else "SigMF data" if self._metadata else "recording"
        )
        with files.open_to_read(self._path, what) as stream:
            if self._is_archive:
                yield from self._members(stream)
            elif self._metadata is None:
                yield self._bare(stream)
            elif self._path == Path(self._name) and _begins_as_wav(stream):
                # Its own header is the surer guide, since the file may have been replaced.
                yield replace(self._bare(stream), settings=self._metadata.settings)
            else:
                size = self._path.stat().st_size if self._path.is_file() else None
                yield self._described(self._metadata, stream, size)

    def _bare(self, stream: IO[bytes]) -> Recording:
        name, gqrx = self._name, _GQRX_NAME.search(self._path.name)
        datatype = self._datatype or (
            WAV if _begins_as_wav(stream) else type_of_ending(self._path.suffix)
        )
        if datatype == WAV:
            pieces, rate = read_wav(stream, name, self._channel)
            return Recording(pieces, "WAV", rate)
        if self._channel:
            raise ValueError(f"{name} is raw samples, so it has only channel 0")
        chunks: Iterable[bytes] = iter(lambda: stream.read(CHUNK_BYTES), b"")
        if datatype is None:
            datatype, chunks = _guessed(iter(chunks))
            if name != "-" or datatype != "cf32":
                say_once(f"taking {name} for {datatype} samples, by their look (see --format)")
        named = int(gqrx[1]) if gqrx else None
        return Recording(decoded(chunks, datatype, name), datatype, named, rate_is_named=bool(gqrx))

    def _described(self, metadata: Metadata, stream: IO[bytes], size: int | None) -> Recording:
        channel, channels = self._channel or 0, metadata.channels
        if channel >= channels:
            raise ValueError(f"{self._name} has only {channels} channel(s), from 0")
        if channels > 1 and self._channel is None:
            say_once(f"{self._name} has {channels} channels; taking 0 (see --channel)")
        datatype = metadata.datatype if self._datatype in (None, WAV) else str(self._datatype)
        chunks = self._unpacked(metadata.sample_bytes(stream, size, datatype))
        pieces = decoded(chunks, datatype, self._name, channel, channels)
        return Recording(pieces, datatype, metadata.sample_rate, metadata.settings)

    def _unpacked(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        try:
            yield from chunks
        except _BROKEN_ARCHIVE as error:
            say_once(f"SigMF archive {self._name} is truncated or damaged: {error}")

    def _members(self, stream: IO[bytes]) -> Iterator[Recording]:
        """Nothing is unpacked to disk."""
        open_member: Any
        try:
            if self._name.lower().endswith(".zip"):
                zipped = zipfile.ZipFile(stream)
                sizes = {each.filename: each.file_size for each in zipped.infolist()}
                open_member = zipped.open
            else:
                tar = tarfile.open(fileobj=stream)  # noqa: SIM115
                sizes = {each.name: each.size for each in tar if each.isfile()}
                open_member = tar.extractfile
            for meta in (chosen := self._chosen(sizes)):
                metadata = Metadata(open_member(meta).read(), f"{meta} in {self._name}")
                if len(chosen) > 1 and metadata.datatype.startswith("r") and not self._datatype:
                    say_once(f"skipping {meta} in {self._name}, whose samples are real")
                    continue
                data = meta[: -len(META)] + DATA
                if metadata.dataset:
                    data = meta.removesuffix(PurePosixPath(meta).name) + metadata.dataset
                if data not in sizes:
                    raise ValueError(f"SigMF archive {self._name} lacks {data}")
                yield self._described(metadata, open_member(data), sizes[data])
        except _BROKEN_ARCHIVE:
            raise ValueError(
                f"SigMF archive {self._name} is empty, truncated or no archive"
            ) from None

    def _chosen(self, names: Iterable[str]) -> list[str]:
        stems = {name: PurePosixPath(name).stem for name in sorted(names) if name.endswith(META)}
        stems = {name: stem for name, stem in stems.items() if not stem.startswith("._")}
        if chosen := [name for name, stem in stems.items() if self._member in (None, stem, name)]:
            return chosen
        holds = f"only {', '.join(stems.values())}" if stems else "no recording"
        raise ValueError(f"SigMF archive {self._name} holds {holds}")


def _read_metadata(path: Path) -> Metadata:
    return Metadata(files.read_bytes(path, "SigMF metadata"), str(path))


def _begins_as_wav(stream: IO[bytes]) -> bool:
    if not stream.seekable():
        return isinstance(stream, io.BufferedReader) and is_wav(stream.peek(28))
    if stream.tell():
        return False
    head = stream.read(28)
    stream.seek(0)
    return is_wav(head)


def _guessed(chunks: Iterator[bytes]) -> tuple[str, Iterable[bytes]]:
    """The type, and the chunks again. Silence tells nothing, so it is passed over."""
    silent = 0
    for chunk in chunks:
        if heard := chunk.lstrip(b"\0"):
            start = (len(chunk) - len(heard)) // 16 * 16
            zeros = itertools.repeat(bytes(CHUNK_BYTES), silent // CHUNK_BYTES)
            return guess_type(chunk[start:][:_GUESSED_BYTES]), itertools.chain(
                zeros, [chunk], chunks
            )
        silent += len(chunk)
    return "cf32", (bytes(min(CHUNK_BYTES, silent - at)) for at in range(0, silent, CHUNK_BYTES))
