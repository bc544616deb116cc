"""Writes bursts as a recording, with SigMF metadata whatever the samples' format."""

from __future__ import annotations

import contextlib
import hashlib
import wave
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from .. import files
from ..checks import Array
from ..link.description import Link
from ..modem.formats.base import Mode
from ..modem.formats.registry import version_for
from ..version import __version__
from .datatypes import WAV, component_type, encoded, type_of_ending
from .metadata import ARCHIVES, PULSE_KEYS, pair_of

_WAV_HEADER_BYTES = 44
# Later bursts get none, which keeps the metadata well within what the reader takes.
_MOST_ANNOTATIONS = 1 << 16


def output_paths(name: str) -> tuple[Path, Path]:
    """The (metadata, data) files for a name."""
    if name.lower().endswith(ARCHIVES):
        raise ValueError(f"cannot write the archive {name}; name a .sigmf-meta file")
    meta, data = pair_of(name)
    if (ending := Path(name).suffix.lower()) in (".rf64", ".w64"):
        raise ValueError(f"cannot write {ending} files; name a .wav file")
    return meta, Path(name) if type_of_ending(ending) else data


def _datatype(kind: str | None) -> str:
    datatype = {WAV: "ci16", None: "cf32"}.get(kind) or str(kind)
    return datatype if datatype.endswith("8") else f"{datatype}_le"


def is_wav(name: str) -> bool:
    return type_of_ending(Path(name).suffix) == WAV


def check_wav(samples: int, sample_rate: float) -> None:
    """Call before writing one."""
    if not (sample_rate.is_integer() and sample_rate < 2**30):
        raise ValueError(f"a WAV file cannot have {sample_rate:g} samples/s; name a .cs16 file")
    size = _WAV_HEADER_BYTES + 2 * component_type(_datatype(WAV)).itemsize * samples
    if size >= 2**32:
        raise ValueError(
            f"a WAV file holds only 4 GiB, and this needs {size / 2**30:.1f}; name a .cs16 file"
        )


@contextlib.contextmanager
def _wav_writer(path: Path, sample_rate: float) -> Iterator[Callable[[bytes], object]]:
    with path.open("wb") as stream, wave.open(stream, "wb") as sound:
        sound.setparams((2, 2, int(sample_rate), 0, "NONE", ""))
        yield sound.writeframes


@contextlib.contextmanager
def _raw_writer(path: Path, sample_rate: float) -> Iterator[Callable[[bytes], object]]:
    with path.open("wb") as stream:
        yield stream.write


def write_recording(
    name: str, bursts: Iterable[Array], link: Link, sample_rate: float, mode: Mode | None = None
) -> int:
    """The name's ending tells the format, and `mode` replaces the link's. Returns the length."""
    from sigmf import SigMFFile

    meta_path, data_path = output_paths(name)
    kind = type_of_ending(data_path.suffix)
    datatype = _datatype(kind)
    annotations, total = [], 0
    with files.replacing(meta_path) as meta, files.replacing(data_path) as data:
        with (_wav_writer if kind == WAV else _raw_writer)(data, sample_rate) as write:
            for number, burst in enumerate(bursts):
                write(encoded(burst, datatype))
                if number < _MOST_ANNOTATIONS:
                    span = {"core:sample_start": total, "core:sample_count": len(burst)}
                    annotations.append(span | {"core:label": f"frame {number}"})
                total += len(burst)
        description = _description(link, sample_rate) | {"core:datatype": datatype}
        if mode:
            description |= {f"ftnlsd:{key}": value for key, value in mode.report().items()}
        if data.is_file():  # a pipe cannot be read again
            with data.open("rb") as written:
                description["core:sha512"] = hashlib.file_digest(written, "sha512").hexdigest()
        capture = {"core:sample_start": 0}
        if kind:
            description["core:dataset"] = data_path.name
        if kind == WAV:
            capture["core:header_bytes"] = _WAV_HEADER_BYTES
        recording = SigMFFile(
            {"global": description, "captures": [capture], "annotations": annotations}
        )
        recording.validate()
        meta.write_text(recording.dumps() + "\n", encoding="utf-8")
    return total


def _description(link: Link, sample_rate: float) -> dict[str, Any]:
    # The oldest format that holds these bursts, so that older releases can still read them.
    version = version_for(link).number
    ours = {key: getattr(link, key) for key in (*PULSE_KEYS, "code", "modulation", "code_rate")}
    ours |= {"format": version, "symbol_rate": sample_rate / link.sps}
    return {
        "core:sample_rate": sample_rate,
        "core:description": "Faster-than-Nyquist bursts",
        "core:recorder": f"gr-ftnlsd {__version__}",
        "core:extensions": [{"name": "ftnlsd", "version": f"{version}.0.0", "optional": True}],
    } | {f"ftnlsd:{key}": value for key, value in ours.items()}
