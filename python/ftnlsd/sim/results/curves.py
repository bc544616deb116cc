"""Sorts the points of result documents into curves, and names them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from ...detect import own
from ...detect.registry import DETECTORS
from ...link.errors import ErrorCounts
from ...notices import say_once
from ..own.response import Response, agree
from ..point import LINK_KEYS
from ..settings.table import DEFAULTS
from .documents import Document
from .statistics import error_rates

# All that changes a curve. The seed, the engine, its sampling and the limits do not.
CURVE_KEYS = tuple(key for key in LINK_KEYS if key != "sps")
CURVE_KEYS += ("echoes", "detector", "detector_sha256", "list_size", "iterations")
CURVE_KEYS += ("alpha", "states", "estimate_noise")
_ALWAYS_NAMED = ("tau", "modulation", "framing", "code", "detector", "iterations")
_LENGTHS = ("code_rate", "codeword_bits", "list_size")  # part of the code's or the detector's name


class Curve(NamedTuple):
    traits: dict[str, Any]  # by CURVE_KEYS
    points: list[dict[str, Any]]  # in order of Eb/N0


class _Run(NamedTuple):
    """One document's share of a curve."""

    seed: str
    points: list[dict[str, Any]]

    @property
    def response(self) -> Response:
        responses = (point.get("detector_response", {}) for point in self.points)
        return {trial: numbers for each in responses for trial, numbers in each.items()}


def traits_of(config: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    known = (
        {key: DEFAULTS.get(key) for key in CURVE_KEYS}
        | {"list_size": None}
        | dict.fromkeys(_ALWAYS_NAMED, "?")
    )
    for key, value in (*config.items(), *point.items()):
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if key in known and not isinstance(value, list | dict):
            known[key] = value
    known["detector"] = detector = own.short_name(str(known["detector"]))
    kind, is_classical = DETECTORS.get(detector), point.get("signal_model") == "classical"
    ignored = {
        "alpha": known["detector"] != "lsd",
        "states": known["detector"] != "bcjr",
        "list_size": kind and not kind.uses_list,
        "block_size": kind and not kind.uses_list and known["framing"] == "stream",
        "code_rate": known["code"] == "none",
        "beta_v": is_classical,
        "num_taps": is_classical,
    }
    blank = DEFAULTS | {"list_size": None}
    if known["detector"] == "dl-lsd" and (model := config.get("model_sha256")):
        known["model_sha256"] = str(model)
    return known | {key: blank[key] for key, is_ignored in ignored.items() if is_ignored}


def curves_of(documents: Iterable[Document]) -> list[Curve]:
    """Points of one link and receiver join, from whichever documents they come."""
    found: dict[tuple[Any, ...], list[_Run]] = defaultdict(list)
    for document in documents:
        seed, own_points = str(document["config"].get("seed")), defaultdict(list)
        for point in document["points"]:
            if point["bits"]:
                own_points[tuple(traits_of(document["config"], point).items())].append(point)
        for pairs, points in own_points.items():
            found[pairs].append(_Run(seed, points))
    curves = []
    for pairs, runs in found.items():
        groups = _by_weights(traits := dict(pairs), runs)
        for number, group in enumerate(groups, 1):
            weights = {"detector_weights": number} if len(groups) > 1 else {}
            curves.append(Curve(traits | weights, _joined(group)))
    return curves


def _by_weights(traits: Mapping[str, Any], runs: list[_Run]) -> list[list[_Run]]:
    """Runs of a user's detector belong together only if it gave the same responses in them."""
    if not traits["detector_sha256"] or len(runs) == 1:
        return [runs]
    groups: list[list[_Run]] = []
    for run in (run for run in runs if run.response):
        for group in groups:
            if all(agree(run.response, other.response) for other in group):
                group.append(run)
                break
        else:
            groups.append([run])
    if unknown := [run for run in runs if not run.response]:
        say_once(
            f"cannot check that the detector {traits['detector']} had the same weights in all these"
            " results, because some are from an older release or its answers are random"
        )
        return [runs] if len(groups) <= 1 else [*groups, unknown]
    return groups


def _joined(runs: list[_Run]) -> list[dict[str, Any]]:
    levels: dict[float, dict[str, Any]] = defaultdict(dict)
    for seed, points in runs:
        for point in points:
            by_seed = levels[round(point["ebn0_db"], 6)]
            # With one seed, the shorter run is a part of the longer.
            by_seed[seed] = max(by_seed.get(seed, point), point, key=lambda each: each["bits"])
    return [_pooled(list(levels[level].values())) for level in sorted(levels)]


def _pooled(runs: list[dict[str, Any]]) -> dict[str, Any]:
    longest, names = (
        max(runs, key=lambda run: run["bits"]),
        [each.name for each in fields(ErrorCounts)],
    )
    if not all(run.get(name) is not None for run in runs for name in names):
        return longest
    counts = sum((ErrorCounts(*(run[name] for name in names)) for run in runs), ErrorCounts())
    rates = error_rates(counts, 0)
    if not counts.bit_errors and "ber_high" in longest:
        rates["ber_high"] = longest["ber_high"] * longest["bits"] / counts.bits
    return longest | vars(counts) | rates


def describe_code(traits: Mapping[str, Any]) -> str:
    if traits["code"] == "none":
        return "uncoded"
    if traits["code"] in ("cc", "?"):
        return f"rate {traits['code_rate']}"
    name = traits["code"].upper() if traits["code"] in ("ldpc", "dvb-s2") else traits["code"]
    return f"{name} {traits['code_rate']} of {traits['codeword_bits']} bits"


def _phrase(key: str, traits: Mapping[str, Any]) -> str:
    value: Any = traits.get(key)
    if key == "model_sha256":
        return f"model {value[:6]}" if value else ""
    if key == "detector_weights":
        return f"weights {value}" if value else ""
    if key == "code":
        return describe_code(traits)
    if key == "detector":
        return value + (f", list {traits['list_size']}" if traits["list_size"] else "")
    return {
        "tau": f"τ = {value:.4g}" if isinstance(value, int | float) else f"τ = {value}",
        "beta_h": f"roll-off {value}",
        "modulation": str(value).upper(),
        "framing": f"{value} framing",
        "iterations": "one pass" if value == 1 else f"{value} iterations",
        "frame_bits": f"frames of {value} bits" if value else "",
        "estimate_noise": "noise estimated" if value else "noise given",
        "detector_sha256": f"version {str(value)[:6]}",
    }.get(key, f"{key.replace('_', ' ')} {'default' if value is None else value}")


def names_of(kinds: Sequence[Mapping[str, Any]]) -> tuple[str, list[str]]:
    """(what all these curves share, what tells each from the others)"""
    keys = [*_ALWAYS_NAMED]
    for key in CURVE_KEYS:
        is_unusual = any(traits[key] != DEFAULTS.get(key) for traits in kinds)
        if key == "detector_sha256":
            versions = {(traits["detector"], traits[key]) for traits in kinds}
            is_unusual = len(versions) > len({traits["detector"] for traits in kinds})
        if is_unusual and key not in (*_ALWAYS_NAMED, *_LENGTHS):
            keys.append(key)
    if len({each.get("model_sha256") for each in kinds if each["detector"] == "dl-lsd"}) > 1:
        keys.append("model_sha256")
    keys.append("detector_weights")
    phrases = [[text for key in keys if (text := _phrase(key, traits))] for traits in kinds]
    shared = [
        each for each in (phrases[0] if kinds else ()) if all(each in texts for texts in phrases)
    ]
    return ", ".join(shared), [
        ", ".join(each for each in texts if each not in shared) for texts in phrases
    ]
