"""SigMF recordings, with the link's parameters in the "ftnlsd" namespace."""

from __future__ import annotations

import contextlib
import hashlib
import json
import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .. import files
from ..checks import Array
from ..link.description import Link
from ..version import __version__

FORMAT = 1
META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
# What a receiver must be told. Modulation and code rate are in each burst's header too.
PULSE_KEYS = ("tau", "beta_h", "beta_v", "num_taps", "sps")


def pair_of(path: files.PathLike) -> tuple[Path, Path]:
    """The (metadata, data) files that a path names, with either ending or none."""
    base = str(path).removesuffix(META).removesuffix(DATA)
    return Path(base + META), Path(base + DATA)


def write_sigmf(
    path: files.PathLike, bursts: Iterable[Array], link: Link, sample_rate: float
) -> int:
    """Writes cf32_le, with an annotation for each burst. Returns the number of samples."""
    from sigmf import SigMFFile

    meta_path, data_path = pair_of(path)
    digest, annotations, total = hashlib.sha512(), [], 0
    with files.replacing(meta_path) as meta, files.replacing(data_path) as data:
        with data.open("wb") as stream:
            for number, burst in enumerate(bursts):
                digest.update(raw := burst.astype("<c8").tobytes())
                stream.write(raw)
                span = {"core:sample_start": total, "core:sample_count": len(burst)}
                annotations.append(span | {"core:label": f"frame {number}"})
                total += len(burst)
        ours = {key: getattr(link, key) for key in (*PULSE_KEYS, "modulation", "code_rate")}
        ours |= {"format": FORMAT, "symbol_rate": sample_rate / link.sps}
        description = {
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate,
            "core:sha512": digest.hexdigest(),
            "core:description": "Faster-than-Nyquist bursts",
            "core:recorder": f"gr-ftnlsd {__version__}",
            "core:extensions": [{"name": "ftnlsd", "version": f"{FORMAT}.0.0", "optional": True}],
        } | {f"ftnlsd:{key}": value for key, value in ours.items()}
        captures = [{"core:sample_start": 0}]
        recording = SigMFFile(
            {"global": description, "captures": captures, "annotations": annotations}
        )
        recording.validate()
        meta.write_text(recording.dumps() + "\n", encoding="utf-8")
    return total


class Metadata:
    """Parsed here, not by the sigmf package, which reads neither UTF-16 nor a cut-off dataset."""

    def __init__(self, data: bytes, name: str) -> None:
        name = f"SigMF metadata {name}"
        try:
            document = json.loads(files.decode_text(data, name))
            fields = dict(document["global"])
            self.datatype = str(fields["core:datatype"])
            headers = [
                int(each.get("core:header_bytes", 0)) for each in document.get("captures", [])
            ]
        except json.JSONDecodeError as error:
            raise ValueError(f"{name} is not whole JSON: {error}") from None
        except KeyError as error:
            raise ValueError(f"{name} lacks {error}") from None
        except (TypeError, AttributeError):
            raise ValueError(f"{name} is not laid out as SigMF") from None
        if (channels := fields.get("core:num_channels", 1)) != 1:
            raise ValueError(f"{name} has core:num_channels {channels!r}; only 1 can be read")
        if any(headers[1:]):
            raise ValueError(f"{name} has headers between its captures, which cannot be read")
        self.header_bytes = max(sum(headers), 0)
        self.sample_rate = fields.get("core:sample_rate")
        self.dataset = fields.get("core:dataset")
        files.check_format(fields.get("ftnlsd:format", FORMAT), FORMAT, name)
        ours = {key: fields.get(f"ftnlsd:{key}") for key in (*PULSE_KEYS, "symbol_rate")}
        self.settings = {key: value for key, value in ours.items() if value is not None}


@contextlib.contextmanager
def open_sigmf(path: Path) -> Iterator[tuple[Metadata, IO[bytes]]]:
    """Opens a recording by its metadata, its data or its archive. Nothing is unpacked to disk."""
    with contextlib.ExitStack() as stack:
        if path.name.endswith(ARCHIVES):
            yield _open_archive(path, stack)
            return
        meta_path, data_path = pair_of(path)
        metadata = Metadata(files.read_bytes(meta_path, "SigMF metadata"), str(meta_path))
        if metadata.dataset and not path.name.endswith(DATA):
            data_path = meta_path.with_name(Path(str(metadata.dataset)).name)
        yield metadata, stack.enter_context(files.open_to_read(data_path, "SigMF data"))


def _open_archive(path: Path, stack: contextlib.ExitStack) -> tuple[Metadata, IO[bytes]]:
    stream = stack.enter_context(files.open_to_read(path, "SigMF archive"))
    member: Any
    try:
        if path.suffix == ".zip":
            zipped = stack.enter_context(zipfile.ZipFile(stream))
            names, member = zipped.namelist(), zipped.open
        else:
            tar = stack.enter_context(tarfile.open(fileobj=stream))  # noqa: SIM115
            names, member = [each.name for each in tar if each.isfile()], tar.extractfile
        metas = [
            name for name in names if name.endswith(META) and not Path(name).name.startswith("._")
        ]
        if len(metas) != 1 or (data := metas[0].removesuffix(META) + DATA) not in names:
            raise ValueError(f"SigMF archive {path} must hold one recording, with its data")
        return Metadata(member(metas[0]).read(), str(path)), member(data)
    except (tarfile.TarError, zipfile.BadZipFile, EOFError):
        raise ValueError(f"SigMF archive {path} is empty, truncated or no archive") from None
