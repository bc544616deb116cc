"""The detectors by name. A new one needs a line here, and its name in Companion's menus."""

from __future__ import annotations

from .. import checks
from ..checks import Array
from ..link.description import Link, checked_link
from .base import Detector, DetectorOptions
from .ep import EpDetector
from .list_detector import ListDetector
from .own import OwnDetector, is_own
from .trellis import TrellisDetector

DETECTORS: dict[str, type[Detector]] = {
    "dl-lsd": ListDetector,
    "lsd": ListDetector,
    "bcjr": TrellisDetector,
    "ep": EpDetector,
}


def kind_of(choice: object) -> type[Detector]:
    if is_own(choice):
        return OwnDetector
    return DETECTORS[checks.choice("detector", choice, [*DETECTORS, "module:name"])]


def default_detector(link: Link, for_classic_links: str, taps: Array | None = None) -> str:
    """The detector that reaches a link's published error rates."""
    is_real = taps is None or taps.dtype.kind != "c"
    if checked_link(link).is_classic and is_real:
        return for_classic_links
    if link.framing == "block":
        return "bcjr" if link.constellation.is_binary else "dl-lsd"
    # With no code to guide it, EP settles on wrong symbols where the interference is strong.
    return "dl-lsd" if link.code == "none" and is_real else "ep"


def default_passes(link: Link, for_classic_links: int) -> int:
    return for_classic_links if checked_link(link).is_classic else link.codec.passes


def make_detector(link: Link, options: DetectorOptions, taps: Array | None = None) -> Detector:
    return kind_of(options.detector)(
        checked_link(link), link.taps if taps is None else taps, options
    )
