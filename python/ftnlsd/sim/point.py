"""One point of a sweep."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..channels.base import Channel
from ..checks import Array
from ..detect.base import DetectorOptions
from ..detect.receiver import BitReceiver
from ..detect.registry import kind_of, make_detector
from ..link.description import Link
from .own.portable import PortableDetector
from .settings.table import SWEPT_LINK_KEYS


@dataclass(frozen=True)
class Point:
    """All that a worker needs to simulate one point: models, matrices and a user's detector too."""

    link: Link
    options: DetectorOptions
    iterations: int
    ebn0_db: float
    estimate_noise: bool
    engine: str
    seed: int
    channel: Channel
    own: PortableDetector | None = None

    @property
    def curve(self) -> tuple[object, ...]:
        return self.link, self.options.detector, self.options.list_size, self.iterations

    @property
    def noise_var(self) -> float:
        return self.link.noise_var(self.ebn0_db)

    @property
    def given_noise_var(self) -> float | None:
        return None if self.estimate_noise else self.noise_var

    def loaded_options(self) -> DetectorOptions:
        return replace(self.options, detector=self.own.load()) if self.own else self.options

    def receiver(self, taps: Array | None = None) -> BitReceiver:
        """For a realisation with these taps, or else for a typical one."""
        taps = self.channel.taps(self.link) if taps is None else taps
        detector = make_detector(self.link, self.loaded_options(), taps)
        return BitReceiver(detector, self.iterations, self.given_noise_var)

    def describe(self) -> dict[str, Any]:
        return {
            "tau": self.link.tau,
            "detector": self.options.detector,
            "list_size": self.options.list_size
            if kind_of(self.options.detector).uses_list
            else None,
            "iterations": self.iterations,
            "ebn0_db": self.ebn0_db,
            "esn0_db": round(self.ebn0_db + self.link.symbol_gain_db, 9),
            "signal_model": self.link.signal_model,
            "spectral_efficiency": self.link.spectral_efficiency,
            **{key: getattr(self.link, key) for key in SWEPT_LINK_KEYS},
            **({"detector_sha256": self.own.sha256} if self.own else {}),
        }
