"""Reads IQ recordings piece by piece: SigMF, WAV, raw files and standard input."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import files
from ..checks import Array
from ..detect.erasures import find_erased
from ..notices import say_once
from .sigmf_io import ARCHIVES, DATA, META, open_sigmf, pair_of

PIECE = 1 << 18
# File endings that common SDR tools use. Any other is taken for GNU Radio's own cf32.
_ENDINGS = {
    "ci16": ("ci16", "cs16", "sc16", "s16", "i16"),
    "ci8": ("ci8", "cs8", "sc8", "s8", "i8"),
    "cu8": ("cu8", "u8"),
    "cf64": ("cf64",),
}


@dataclass
class Recording:
    pieces: Iterable[Array]
    datatype: str
    sample_rate: Any = None
    settings: dict[str, Any] = field(default_factory=dict)  # the link, as far as the file tells


def _component_type(datatype: str) -> np.dtype[Any]:
    """Of I and Q in a SigMF datatype such as ci16_le."""
    if not (match := re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", datatype)):
        raise ValueError(f"cannot read samples of type {datatype}; try cf32, ci16, ci8 or cu8")
    order = ">" if match[2] == "_be" else "<"
    return np.dtype(f"{order}{match[1][0]}{int(match[1][1:]) // 8}")


def _raw_pieces(stream: IO[bytes], component: np.dtype[Any], name: str) -> Iterator[Array]:
    size = 2 * component.itemsize
    while data := stream.read(PIECE * size):
        if len(data) % size:
            say_once(f"{name} ends in the middle of a sample, so it is truncated")
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, component, len(data) // size * 2).astype(np.float32)
        if component.kind != "f":
            half = 2.0 ** (8 * component.itemsize - 1)
            values = (values - np.float32(half - 0.5) * (component.kind == "u")) / np.float32(half)
        yield values.view(np.complex64)


@contextlib.contextmanager
def _open_wav(stream: IO[bytes], name: str) -> Iterator[Recording]:
    import soundfile

    try:
        sound = soundfile.SoundFile(stream.fileno(), closefd=False)
    except RuntimeError:
        raise ValueError(f"{name} is empty, truncated or no WAV file") from None
    with sound:
        if sound.channels != 2:
            raise ValueError(f"{name} has {sound.channels} channel(s); I and Q need two")
        blocks = iter(lambda: sound.read(PIECE, "float32").tobytes(), b"")
        pieces = (np.frombuffer(block, np.complex64) for block in blocks)
        yield Recording(pieces, "WAV", sound.samplerate)


@contextlib.contextmanager
def open_recording(name: str, datatype: str | None = None) -> Iterator[Recording]:
    """The name "-" is standard input. `datatype` is for raw samples, or "wav"."""
    path = Path(name)
    ending = path.suffix.lower().lstrip(".")
    meta_path = pair_of(path)[0]
    by_base_name = not path.exists() and meta_path.exists()
    if (
        name.endswith((META, *ARCHIVES))
        or by_base_name
        or (name.endswith(DATA) and meta_path.exists())
    ):
        with open_sigmf(path) as (metadata, data):
            data.seek(metadata.header_bytes)
            datatype = datatype or metadata.datatype
            pieces = _raw_pieces(data, _component_type(datatype), name)
            yield Recording(pieces, datatype, metadata.sample_rate, metadata.settings)
        return
    if name == "-" and sys.stdin.isatty():
        raise ValueError("standard input is a terminal; pipe samples in, or name a recording")
    stdin = contextlib.nullcontext(sys.stdin.buffer)
    with stdin if name == "-" else files.open_to_read(path, "recording") as stream:
        if (datatype or ending) == "wav":
            with _open_wav(stream, name) as recording:
                yield recording
            return
        known = (kind for kind, endings in _ENDINGS.items() if ending in endings)
        datatype = datatype or next(known, "cf32")
        yield Recording(_raw_pieces(stream, _component_type(datatype), name), datatype)


def resampled(pieces: Iterable[Array], from_rate: float, to_rate: float) -> Iterator[Array]:
    import soxr

    stream = soxr.ResampleStream(from_rate, to_rate, 2, dtype="float32", quality="MQ")
    for piece in pieces:
        # One NaN would spread over the resampler's whole block.
        pairs: Array = piece.view(np.float32).reshape(-1, 2)
        if (erased := find_erased(pairs)) is not None:
            say_once("NaN or infinite samples were set to zero before resampling")
            pairs = np.where(erased, np.float32(0), pairs)
        yield stream.resample_chunk(pairs).reshape(-1).view(np.complex64)
    yield stream.resample_chunk(np.empty((0, 2), np.float32), True).reshape(-1).view(np.complex64)
