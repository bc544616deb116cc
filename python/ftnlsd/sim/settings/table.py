"""The settings of a sweep, each checked by itself. Flags, TOML and results use these names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ... import checks, typed
from ...channels.echoes import Echoes
from ...codes.alist import Matrix, names_alist, read_alist
from ...codes.registry import CODES, rate_name
from ...detect import own
from ...detect.registry import DETECTORS
from ...link.constellations import CONSTELLATIONS
from ...link.description import EBN0_RANGE, FRAMINGS, Link
from ..point import SWEPT_LINK_KEYS

ENGINES = ("flowgraph", "symbol")
SWEPT = (*SWEPT_LINK_KEYS, "detector", "list_size", "iterations", "ebn0", "esn0")
LIMITS = ("min_errors", "min_frame_errors", "max_bits")
TARGETS = ("target_fer", "target_ber")
NAMES: dict[str, Any] = {
    "framing": FRAMINGS,
    "modulation": CONSTELLATIONS,
    "code": CODES,
    "detector": DETECTORS,
    "engine": ENGINES,
}

DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Link)} | {
    "ebn0": [3.0, 4.0, 5.0, 6.0, 7.0],
    "esn0": None,
    "echoes": None,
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
    "target_fer": None,
    "target_ber": None,
    "seed": 0,
}
_OR_ELSE = {"code": "; or name an alist file", "detector": "; or name your own as module:name"}
_REAL_RANGES = {"ebn0": EBN0_RANGE, "esn0": EBN0_RANGE} | dict.fromkeys(TARGETS, (1e-12, 0.4))
_WHOLE_RANGES = {
    "list_size": (1, 2**16),
    "iterations": (1, 2**16),
    "min_errors": (1, 10**18),
    "max_bits": (1, 10**18),
}


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that can be swept become lists. None stands for the default."""
    for key in given.keys() - DEFAULTS.keys():
        close = typed.nearest(key, DEFAULTS)
        hint = f"did you mean {close}?" if close else f"the settings are {', '.join(DEFAULTS)}"
        raise ValueError(f"unknown setting {key!r}; {hint}")
    settings = {
        key: _checked_list(key, value) if key in SWEPT else _checked_value(key, value)
        for key, value in given.items()
        if value is not None
    }
    for pair in (("ebn0", "esn0"), TARGETS):
        if settings.keys() >= set(pair):
            raise ValueError(f"give {pair[0]} or {pair[1]}, not both")
    return settings


def _checked_list(key: str, given: Any) -> list[Any]:
    if key in NAMES or key == "code_rate":
        values = typed.items(given, key in ("code", "detector"))
    else:
        values = typed.numbers(key, given)
    if not values:
        raise ValueError(f"{key} needs at least one value")
    return list(dict.fromkeys(_checked_value(key, value) for value in values))


def _checked_value(key: str, value: Any) -> Any:
    if key == "model" or isinstance(value, Matrix) or (key == "detector" and own.is_own(value)):
        return value
    if key == "code" and names_alist(value):
        return read_alist(value)
    if key in NAMES:
        return typed.name(key, value, NAMES[key], _OR_ELSE.get(key, ""))
    if key == "code_rate":
        return rate_name(value)
    if key == "echoes":
        return Echoes.read(value)
    if key == "estimate_noise":
        return typed.truth(key, value)
    value = typed.number(key, value)
    if key in ("tau", "beta_h", "beta_v"):
        return getattr(Link(**{key: value}), key)
    if key in _REAL_RANGES or key == "alpha":
        return checks.number(key, value, *_REAL_RANGES.get(key, (0, 1e300)))
    return checks.integer(key, value, *_WHOLE_RANGES.get(key, (0, 2**63 - 1)))
