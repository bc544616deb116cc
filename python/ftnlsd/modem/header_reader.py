"""Reads a burst's header; gr-ftnlsd/include/ftnlsd/opening.h explains how."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
from ..checks import Array
from .acquisition import Candidate
from .channel import Pulse
from .formats.base import Header
from .formats.front import BurstFormat
from .formats.payload import PILOT, SYMBOL_ENERGY
from .formats.registry import first_header


class Opening(NamedTuple):
    header: Header
    found: Candidate
    channel: _kernels.Channel
    start: tuple[float, float, float]  # for a Track
    outside: float  # at unit gain, the power that is no noise, since it lies outside the band


class HeaderReader:
    def __init__(self, burst: BurstFormat) -> None:
        self.format, self.pulse = burst, Pulse(burst.link)
        signs = np.where(burst.header_scrambler, -1, 1)
        self._opener = _kernels.BurstOpener(
            self.pulse.sampler,
            self.pulse.paths,
            burst.training,
            signs,
            burst.plan.hold,
            burst.plan.copies,
        )
        # Samples from the first symbol; even the shortest burst has as many.
        self.reach = (burst.payload_start + _kernels.OPENING_MARGIN + len(PILOT)) * burst.link.sps

    def read(self, samples: Array, found: Candidate) -> Opening | None:
        readings, *rest = self._open(samples, found)
        header = first_header(self.format.version, readings)
        return Opening(header, found, *rest) if header else None

    def measured_again(self, samples: Array, opening: Opening) -> Opening:
        return Opening(opening.header, opening.found, *self._open(samples, opening.found)[1:])

    def _open(self, samples: Array, found: Candidate) -> Any:
        share = min(found.share, 0.95)
        noise = SYMBOL_ENERGY * (1 - share) / share
        return self._opener.open(samples, found.start, found.frequency, noise)
