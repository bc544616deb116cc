"""What a sweep measures: its settings, with the defaults that depend on each other, as points."""

from __future__ import annotations

import hashlib
import importlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from .. import typed
from ..channels.base import NoiseOnly
from ..codes.alist import Matrix
from ..codes.registry import CODES
from ..detect import own
from ..detect.base import DetectorOptions
from ..detect.registry import default_detector, default_passes, kind_of
from ..link.description import Link
from ..measure.limits import ftn_limit
from ..notices import say_once
from ..radius.model import load_model
from .own.portable import PortableDetector, pack
from .point import LINK_KEYS, SWEPT_LINK_KEYS, Point
from .settings.table import DEFAULTS, SWEPT, TARGETS, checked_settings

# One failed LDPC frame has hundreds of bit errors, so those alone would end a point too soon.
_LDPC_FRAME_ERRORS, _TARGET_FRAME_ERRORS = 20, 50


class Sweep:
    """Checked settings. Building one builds every receiver, so that mistakes show at once.

    With a target, `points` are only where each curve's search begins.
    """

    def __init__(self, given: Mapping[str, Any], paper_llrs: bool = False) -> None:
        self._given, self._paper_llrs = checked_settings(given), paper_llrs
        listed = {key: [value] for key, value in DEFAULTS.items() if key in SWEPT[:-2]}
        settings: dict[str, Any] = DEFAULTS | listed | self._given
        self.settings = settings
        self.target = next(((key[-3:], settings[key]) for key in TARGETS if settings[key]), None)
        settings["engine"] = self._engine()
        self._model = None if settings["model"] is None else load_model(settings["model"])
        self._own = self._packed_detectors()
        self.points: list[Point] = []
        for link in self._links():
            for curve in self._curves(link):
                self.points += curve
                if len(self.points) > typed.MOST_VALUES:
                    raise ValueError(f"a sweep has at most {typed.MOST_VALUES} points")
        self._settle_defaults()
        if self._model and "dl-lsd" not in settings["detector"]:
            raise ValueError(
                f"model {self._model.name} is for the detector dl-lsd, which is not swept"
            )
        for key, reason in self._unused():
            if key in self._given and self._given[key] not in (DEFAULTS[key], [DEFAULTS[key]]):
                say_once(f"{key} is ignored, because {reason}")
        if all(isinstance(code, Matrix) for code in settings["code"]):
            for key in self._given.keys() & {"code_rate", "codeword_bits"}:
                if self._given[key] != [getattr(self.points[0].link, key)]:
                    say_once(f"{key} is ignored, because an alist code has its own")

    def _engine(self) -> str:
        given = self._given
        if given.get("echoes"):
            if given.get("engine") == "flowgraph" or given.get("framing") == "block":
                raise ValueError("echoes need the symbol engine and stream framing")
            return "symbol"
        if given.get("engine") != "symbol":
            try:
                importlib.import_module("..blocks", __package__)
            except ImportError as error:
                if "engine" in given:
                    raise
                say_once(f"using the symbol engine. {error}")
                return "symbol"
        return given.get("engine", DEFAULTS["engine"])

    def _packed_detectors(self) -> dict[str, PortableDetector]:
        """Leaves names in the settings."""
        packed = {}
        names: list[str] = []
        for choice in self.settings["detector"]:
            if own.is_own(choice):
                detector = pack(choice)
                twins = sum(name.partition("#")[0] == detector.name for name in names)
                choice = detector.name + f"#{twins + 1}" * bool(twins)
                packed[choice] = detector
            names.append(choice)
        self.settings["detector"] = names
        return packed

    def _links(self) -> list[Link]:
        """Where codes are mixed, each takes only the sizes that it has."""
        settings, links, refused = self.settings, [], []
        if math.prod(len(settings[key]) for key in SWEPT_LINK_KEYS) > typed.MOST_VALUES:
            raise ValueError(f"a sweep has at most {typed.MOST_VALUES} points")
        for values in itertools.product(*(settings[key] for key in SWEPT_LINK_KEYS)):
            fields = {key: settings[key] for key in LINK_KEYS}
            fields |= dict(zip(SWEPT_LINK_KEYS, values, strict=True))
            for key in ("code_rate", "frame_bits", "codeword_bits"):
                others = [code for code in settings["code"] if key in _sizes_of(code)]
                if others and key not in _sizes_of(fields["code"]):
                    fields[key] = DEFAULTS[key]
            try:
                links.append(Link(**fields))
            except ValueError as error:
                refused.append((fields, error))
        for fields, refusal in refused:
            # It only lacks a pair, if each of the values serves some other link.
            used = ({getattr(link, key) for link in links} for key in SWEPT_LINK_KEYS)
            is_unused = (
                key in self._given and fields[key] not in values
                for key, values in zip(SWEPT_LINK_KEYS, used, strict=True)
            )
            if len(settings["code"]) == 1 or any(is_unused):
                raise refusal
            say_once(f"leaving out some links: {refusal}")
        return list(dict.fromkeys(links))

    def _curves(self, link: Link) -> Iterator[list[Point]]:
        settings, echoes = self.settings, self.settings["echoes"] or NoiseOnly()
        detectors, passes = settings["detector"], settings["iterations"]
        if "detector" not in self._given:
            detectors = [default_detector(link, DEFAULTS["detector"], echoes.taps(link))]
        if "iterations" not in self._given or (link.code == "none" and len(settings["code"]) > 1):
            passes = [default_passes(link, DEFAULTS["iterations"])]
        for detector, list_size, iterations in itertools.product(
            detectors, settings["list_size"], passes
        ):
            if not kind_of(detector).uses_list and list_size != settings["list_size"][0]:
                continue
            options = DetectorOptions(
                detector=detector,
                list_size=list_size,
                model=self._model,
                alpha=settings["alpha"],
                states=settings["states"],
                paper_llrs=self._paper_llrs,
            )
            levels = self._levels(link)
            rest = (settings["estimate_noise"], settings["engine"], settings["seed"], echoes)
            first = Point(link, options, iterations, levels[0], *rest, self._own.get(detector))
            curve, built = (
                [replace(first, ebn0_db=level) for level in levels],
                first.receiver().detector,
            )
            for point in curve:
                built.check_noise(point.noise_var)
            yield curve

    def _levels(self, link: Link) -> list[float]:
        if self.settings["esn0"]:
            return [level - link.symbol_gain_db for level in self.settings["esn0"]]
        if self.target and "ebn0" not in self._given:
            rate = link.spectral_efficiency * (1 + link.beta_h)
            return [float(math.ceil(ftn_limit(rate, link.beta_h)) + 1)]
        return self.settings["ebn0"]

    def _settle_defaults(self) -> None:
        settings, given, points = self.settings, self._given, self.points
        settings["detector"] = list(dict.fromkeys(point.options.detector for point in points))
        settings["iterations"] = list(dict.fromkeys(point.iterations for point in points))
        settings["ebn0"] = list(dict.fromkeys(point.ebn0_db for point in points))
        defaults = {}
        if any(point.link.codec.tells_failure for point in points) and "min_errors" not in given:
            defaults["min_frame_errors"] = _LDPC_FRAME_ERRORS
        if settings["target_fer"]:
            defaults = {
                "min_errors": 1,
                "min_frame_errors": _TARGET_FRAME_ERRORS,
                "max_bits": 10**18,
            }
        elif rate := settings["target_ber"]:
            # Enough for a point with no errors to be surely below, however long its bursts.
            longest = max(point.link.info_bits for point in points)
            errors = max(10 * settings["min_errors"], longest / 4)
            defaults["max_bits"] = min(round(errors / rate), 10**18)
        settings |= {key: value for key, value in defaults.items() if key not in given}

    def keep_unless_given(self, key: str, saved: Any) -> None:
        """Raises a limit to the one of a sweep that is resumed."""
        if key not in self._given and saved > self.settings[key]:
            self.settings[key] = saved
            say_once(f"keeping {key} = {saved}, as the saved sweep had")

    def _unused(self) -> Iterator[tuple[str, str]]:
        """The settings that change none of these points, and why."""
        detectors, links = self.settings["detector"], {point.link for point in self.points}
        for key, detector in (("alpha", "lsd"), ("states", "bcjr")):
            if detector not in detectors:
                yield key, f"the detector {detector} is not swept"
        if not any(kind_of(detector).uses_list for detector in detectors):
            yield "list_size", "no detector here has a list"
            if self.settings["framing"] == "stream":
                yield "block_size", "no detector here has a window"
        if self.settings["code"] == ["none"]:
            yield from ((key, "there is no code") for key in ("code_rate", "interleaver_seed"))
        for key in self._given.keys() & {"beta_v", "num_taps"}:
            usual = (replace(link, **{key: DEFAULTS[key]}) for link in links if link.is_classic)
            if all(link.signal_model == "classical" for link in (*links, *usual)):
                yield key, "these links send the pulse itself"
        if self.settings["engine"] == "symbol":
            yield "sps", "the symbol engine makes no waveform"

    def describe(self) -> dict[str, Any]:
        """The settings as JSON values. The model is identified by its bytes."""
        settings, model = self.settings, self._model
        # These were single values before they could be swept, and scripts read them so.
        single = {key: settings[key][0] for key in SWEPT_LINK_KEYS[:-1] if len(settings[key]) == 1}
        return (
            settings
            | single
            | {
                "echoes": settings["echoes"] and settings["echoes"].describe(),
                "model": model.name if model else None,
                "model_sha256": hashlib.sha256(model.data).hexdigest() if model else None,
            }
        )


def _sizes_of(code: str) -> tuple[str, ...]:
    if isinstance(code, Matrix):
        return ()
    length = "codeword_bits" if CODES[code].tells_failure else "frame_bits"
    return (length,) if code == "none" else (length, "code_rate")
