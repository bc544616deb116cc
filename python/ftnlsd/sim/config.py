"""What a sweep measures. Flags, TOML files and result files all use these names."""

from __future__ import annotations

import difflib
import hashlib
import itertools
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from .. import checks, files
from ..detect.base import DetectorOptions
from ..detect.receiver import BitReceiver
from ..detect.registry import DETECTORS, default_detector, default_passes, make_detector
from ..link.description import EBN0_RANGE, Link
from ..radius.model import RadiusModel, load_model

ENGINES = ("flowgraph", "symbol")
SWEPT = ("tau", "detector", "list_size", "iterations", "ebn0")
LINK_KEYS = tuple(field.name for field in fields(Link))
_MOST_POINTS = 10_000
# One failed LDPC frame has hundreds of bit errors, so those alone would end a point too soon.
_LDPC_FRAME_ERRORS = 20

DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Link)} | {
    "ebn0": [3.0, 4.0, 5.0, 6.0, 7.0],
    "esn0": None,
    "detector": "dl-lsd",
    "list_size": 32,
    "iterations": 1,
    "model": None,
    "alpha": None,
    "states": None,
    "estimate_noise": False,
    "engine": "flowgraph",
    "min_errors": 500,
    "min_frame_errors": 0,
    "max_bits": 20_000_000,
    "seed": 0,
}


@dataclass(frozen=True)
class Point:
    """All that a worker needs to simulate one point, the model's bytes included."""

    link: Link
    options: DetectorOptions
    iterations: int
    ebn0_db: float
    estimate_noise: bool
    engine: str
    seed: int

    @property
    def noise_var(self) -> float:
        return self.link.noise_var(self.ebn0_db)

    @property
    def told_noise_var(self) -> float | None:
        return None if self.estimate_noise else self.noise_var

    def receiver(self) -> BitReceiver:
        detector = make_detector(self.link, self.options)
        return BitReceiver(detector, self.iterations, self.told_noise_var)

    def describe(self) -> dict[str, Any]:
        uses_list = DETECTORS[self.options.detector].uses_list
        return {
            "tau": self.link.tau,
            "detector": self.options.detector,
            "list_size": self.options.list_size if uses_list else None,
            "iterations": self.iterations,
            "ebn0_db": self.ebn0_db,
            "esn0_db": round(self.ebn0_db + self.link.symbol_gain_db, 9),
            "signal_model": self.link.signal_model,
            "spectral_efficiency": self.link.spectral_efficiency,
        }


class Sweep:
    """Checked settings. Building one builds every receiver, so that mistakes show at once."""

    def __init__(self, given: Mapping[str, Any], paper_llrs: bool = False) -> None:
        _check_names(given)
        self._paper_llrs = paper_llrs
        link = Link(**{key: given[key] for key in LINK_KEYS if key in given and key != "tau"})
        self.settings = settings = DEFAULTS | _defaults_for(link, given) | dict(given)
        if settings["esn0"] is not None:
            if "ebn0" in given:
                raise ValueError("give ebn0 or esn0, not both")
            settings["esn0"] = _checked_list("esn0", settings["esn0"])
            settings["ebn0"] = [level - link.symbol_gain_db for level in settings["esn0"]]
        for key in SWEPT:
            settings[key] = _checked_list(key, settings[key])
        for key, least in (("min_errors", 1), ("min_frame_errors", 0), ("max_bits", 1)):
            settings[key] = checks.integer(key, settings[key], least, 10**18)
        settings["seed"] = checks.seed(settings["seed"])
        checks.choice("engine", settings["engine"], ENGINES)
        if not isinstance(flag := settings["estimate_noise"], bool):
            raise ValueError(f"estimate_noise must be true or false, not {flag!r}")
        self._model = None if settings["model"] is None else load_model(settings["model"])
        self.points = self._points(self._model)

    def _points(self, model: RadiusModel | None) -> list[Point]:
        settings, points = self.settings, []
        lists = [settings[key] for key in SWEPT]
        for tau, detector, list_size, iterations in itertools.product(*lists[:-1]):
            if not DETECTORS[detector].uses_list and list_size != settings["list_size"][0]:
                continue
            link = Link(**{key: settings[key] for key in LINK_KEYS} | {"tau": tau})
            options = DetectorOptions(
                detector=detector,
                list_size=list_size,
                model=model,
                alpha=settings["alpha"],
                states=settings["states"],
                paper_llrs=self._paper_llrs,
            )
            rest = (settings["estimate_noise"], settings["engine"], settings["seed"])
            curve = [Point(link, options, iterations, ebn0, *rest) for ebn0 in settings["ebn0"]]
            built = curve[0].receiver().detector
            for point in curve:
                built.check_noise(point.noise_var)
            points += curve
            if len(points) > _MOST_POINTS:
                raise ValueError(f"a sweep has at most {_MOST_POINTS} points")
        if model and "dl-lsd" not in settings["detector"]:
            raise ValueError(f"model {model.name} is for the detector dl-lsd, which is not swept")
        return points

    def describe(self) -> dict[str, Any]:
        """The settings as JSON values. The model is identified by its bytes."""
        model = self._model
        return self.settings | {
            "model": model.name if model else None,
            "model_sha256": hashlib.sha256(model.data).hexdigest() if model else None,
        }


def _defaults_for(link: Link, given: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {
        "detector": default_detector(link, DEFAULTS["detector"]),
        "iterations": default_passes(link, DEFAULTS["iterations"]),
    }
    if link.codec.tells_failure and "min_errors" not in given:
        defaults["min_frame_errors"] = _LDPC_FRAME_ERRORS
    return defaults


def _checked_list(key: str, given: Any) -> list[Any]:
    values = given if isinstance(given, list | tuple) else [given]
    if not values:
        raise ValueError(f"{key} needs at least one value")
    return list(dict.fromkeys(_checked_value(key, value) for value in values))


def _checked_value(key: str, value: Any) -> Any:
    if key == "detector":
        return checks.choice(key, value, DETECTORS)
    if key in ("ebn0", "esn0"):
        return checks.number(f"{key} in dB", value, *EBN0_RANGE)
    if key == "tau":
        return Link(tau=value).tau
    return checks.integer(key, value, 1, 2**16)


def _check_names(given: Mapping[str, Any]) -> None:
    for key in given.keys() - DEFAULTS.keys():
        close = difflib.get_close_matches(key.lower(), DEFAULTS, 1)
        hint = f"did you mean {close[0]}?" if close else f"the settings are {', '.join(DEFAULTS)}"
        raise ValueError(f"unknown setting {key!r}; {hint}")


def read_sweep_file(path: files.PathLike) -> dict[str, Any]:
    """Keys may be spelled with - or _. A model's path is taken from the file's folder."""
    try:
        table = tomllib.loads(files.read_text(path, "sweep file"))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"sweep file {path} is not valid TOML: {error}") from None
    if not table:
        raise ValueError(f"sweep file {path} is empty")
    files.check_format(table.pop("format", 1), 1, f"sweep file {path}")
    settings = {key.replace("-", "_"): value for key, value in table.items()}
    if len(settings) < len(table):
        raise ValueError(f"sweep file {path} gives one setting twice, with - and with _")
    if isinstance(model := settings.get("model"), str):
        beside = Path(path).parent / model
        settings["model"] = str(beside) if beside.exists() else model
    return settings
