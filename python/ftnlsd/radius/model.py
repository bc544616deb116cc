"""Radius models: TorchScript files that carry a description. See docs/formats.md."""

from __future__ import annotations

import functools
import hashlib
import io
import itertools
import json
import math
import warnings
import zipfile
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _kernels, checks, files
from ..checks import Array
from ..lattice.geometry import Geometry

FORMAT = 1
SHIPPED = Path(__file__).parent / "models"
NUM_INPUTS: int = _kernels.NUM_FEATURES + 2
_DESCRIPTION = "ftnlsd.json"
_BATCH = 1024


@dataclass(frozen=True)
class TrainedFor:
    framing: str
    tau: tuple[float, float]
    beta_h: float
    num_taps: int
    block_size: int
    list_size: int
    noise_var: tuple[float, float]


def context(tau: float, noise_var: float) -> Array:
    """The net's last inputs, after the kernel's features."""
    return np.array([tau, math.log(noise_var)], np.float32)


def with_context(features: Array, tau: float, noise_var: float) -> Array:
    return np.hstack([features, np.tile(context(tau, noise_var), (len(features), 1))])


def torch_module() -> Any:
    try:
        import torch
    except ImportError:
        raise ImportError("this needs PyTorch: pip install torch") from None
    return torch


class RadiusModel:
    """A model file's bytes, parsed. `layers` is None unless the kernel can run the net itself."""

    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name = data, name
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                self._parse(archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError):
            raise ValueError(f"model {name} is not a whole TorchScript file") from None
        except (KeyError, TypeError, AttributeError, json.JSONDecodeError) as error:
            raise ValueError(f"model {name} has a damaged description: {error!r}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return RadiusModel, (self.data, self.name)

    def _parse(self, archive: zipfile.ZipFile) -> None:
        members = {name: archive.read(name) for name in archive.namelist()}
        found = [data for name, data in members.items() if name.endswith(f"extra/{_DESCRIPTION}")]
        if not found:
            raise ValueError(f"model {self.name} is no radius model: it holds no {_DESCRIPTION}")
        self.description = description = json.loads(found[0])
        files.check_format(description.get("format"), FORMAT, f"model {self.name}")
        self.reads = checks.choice("a model's input", description["input"], ("features", "samples"))
        self.delta_d = checks.number("a model's delta_d", description["delta_d"], 0, 1e6)
        link = description["link"]
        ranges: dict[str, Any] = {
            key: (float(min(link[key])), float(max(link[key]))) for key in ("tau", "noise_var")
        }
        self.trained_for = TrainedFor(**{**link, **ranges, "beta_h": float(link["beta_h"])})
        self.layers = None
        if native := description.get("native"):
            # Found by hash: if the weights were changed since, the file runs through torch.
            for data in members.values():
                if hashlib.sha256(data).hexdigest() == native["sha256"]:
                    self.layers = split_layers(np.frombuffer(data, "<f4"), native["sizes"])

    def mismatch(self, geometry: Geometry, list_size: int) -> str | None:
        """Why the model does not fit, if it does not."""
        trained = self.trained_for
        if geometry.pulse is None or geometry.taps is None:
            return f"it is for FTN taps with beta_h {trained.beta_h:g}, which this channel is not"
        tau, beta_h = geometry.pulse
        pairs = {
            "framing": (trained.framing, geometry.framing),
            "beta_h": (trained.beta_h, beta_h),
            "block size": (trained.block_size, geometry.columns),
            "list size": (trained.list_size, list_size),
        }
        if self.reads == "samples":
            pairs["tap count"] = (trained.num_taps, len(geometry.taps))
        for name, (wanted, given) in pairs.items():
            if wanted != given:
                return f"it is for {name} {wanted}, not {given}"
        if not trained.tau[0] - 1e-4 <= tau <= trained.tau[1] + 1e-4:
            return f"it is for tau {_span(trained.tau)}, not {tau:g}"
        return None

    def noise_mismatch(self, noise_var: float) -> str | None:
        low, high = self.trained_for.noise_var
        if 0.97 * low <= noise_var <= 1.03 * high:
            return None
        decibels = (-10 * math.log10(2 * high), -10 * math.log10(2 * low))
        return (
            f"it is for noise variance {_span((low, high))} (uncoded Eb/N0 {_span(decibels)} dB),"
            f" not {noise_var:.3g}"
        )

    def native_net(self, tau: float, noise_var: float) -> Any:
        """The net for the kernel, with the context folded into its first bias."""
        assert self.layers is not None
        (weights, bias), *rest = self.layers
        features, constant = np.split(weights, [_kernels.NUM_FEATURES], axis=1)
        return _kernels.RadiusNet([(features, bias + constant @ context(tau, noise_var)), *rest])

    @functools.cached_property
    def _module(self) -> Any:
        torch = torch_module()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # TorchScript is marked deprecated
            try:
                return torch.jit.load(io.BytesIO(self.data), map_location="cpu").eval()
            except RuntimeError as error:
                raise ValueError(f"torch cannot load model {self.name}: {_gist(error)}") from None

    def run_in_torch(self, inputs: Array) -> Array:
        """(blocks, inputs) -> a radius for each block, on the calling thread alone."""
        torch, module = torch_module(), self._module
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            with torch.inference_mode():
                batches = torch.tensor(inputs, dtype=torch.float32).split(_BATCH)
                radii = [module(batch).reshape(len(batch)).float() for batch in batches]
            return torch.cat(radii).numpy()
        except (RuntimeError, AttributeError, torch.jit.Error) as error:
            raise ValueError(f"model {self.name} gave no radius a block: {_gist(error)}") from None
        finally:
            torch.set_num_threads(threads)


def _gist(error: Exception) -> str:
    return str(error).strip().splitlines()[-1]


def _span(limits: tuple[float, float]) -> str:
    low, high = (f"{limit + 0.0:.3g}" for limit in limits)
    return low if low == high else f"{low} to {high}"


def split_layers(flat: Any, sizes: list[int]) -> list[tuple[Any, Any]]:
    """Each layer's weights (outputs x inputs) and bias, from the vector that holds them in turn."""
    layers, start = [], 0
    for inputs, outputs in itertools.pairwise(sizes):
        middle = start + inputs * outputs
        layers.append(
            (flat[start:middle].reshape(outputs, inputs), flat[middle : middle + outputs])
        )
        start = middle + outputs
    return layers


ModelSource = RadiusModel | files.PathLike


def load_model(source: ModelSource) -> RadiusModel:
    """Reads a model from a path, or by the name of a shipped one, such as "paper-0.6"."""
    if isinstance(source, RadiusModel):
        return source
    if not isinstance(source, str | Path):
        raise ValueError(f"model must be a path, not {source!r}")
    shipped = {path.stem: path for path in SHIPPED.glob("*.pt")}
    path = source if Path(source).exists() else shipped.get(str(source), source)
    return RadiusModel(files.read_bytes(path, "model"), str(source))


@functools.cache
def default_model(framing: str) -> RadiusModel:
    return load_model(SHIPPED / f"compact-{framing}.pt")


def save_model(
    path: files.PathLike,
    net: Any,
    *,
    reads: str,
    delta_d: float,
    trained_for: TrainedFor,
    notes: dict[str, Any] | None = None,
) -> None:
    """Writes a torch module that maps (blocks, inputs) to (blocks,) radii."""
    description = {"format": FORMAT, "input": reads, "delta_d": delta_d}
    description |= {"link": asdict(trained_for), **(notes or {})}
    torch = torch_module()
    archive = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        extra = {_DESCRIPTION: json.dumps(description, indent=1)}
        torch.jit.save(torch.jit.script(net), archive, _extra_files=extra)
    # Debug records name source files on the machine that trained the net.
    with (
        zipfile.ZipFile(archive) as full,
        files.replacing(path) as draft,
        zipfile.ZipFile(draft, "w") as bare,
    ):
        for member in full.namelist():
            if not member.endswith(".debug_pkl"):
                bare.writestr(zipfile.ZipInfo(member), full.read(member))
