"""The detectors by name. A new one needs a line here, and its name in Companion's menus."""

from __future__ import annotations

from .. import checks
from ..checks import Array
from ..link.description import Link, checked_link
from .base import Detector, DetectorOptions
from .list_detector import ListDetector
from .trellis import TrellisDetector

DETECTORS: dict[str, type[Detector]] = {
    "dl-lsd": ListDetector,
    "lsd": ListDetector,
    "bcjr": TrellisDetector,
}


def make_detector(link: Link, options: DetectorOptions, taps: Array | None = None) -> Detector:
    kind = DETECTORS[checks.choice("detector", options.detector, DETECTORS)]
    return kind(checked_link(link), link.taps if taps is None else taps, options)
