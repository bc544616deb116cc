"""Reads a burst's header; gr-ftnlsd/include/ftnlsd/opening.h explains how."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..checks import Array
from .acquisition import Candidate
from .channel import Pulse
from .formats.base import Header
from .formats.front import BurstFormat
from .formats.payload import PILOT, SYMBOL_ENERGY
from .formats.registry import first_header
from .sync import TrackStart

# The search's match is never perfect, so a higher correlation says no more about the noise.
_MOST_CORRELATION = 0.95


class Opening(NamedTuple):
    header: Header
    found: Candidate
    channel: _kernels.Channel
    start: TrackStart
    out_of_band: float  # at unit gain, the power outside the band, which is no noise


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
            burst.plan.code.is_tail_biting,
        )
        # Samples from the first symbol; even the shortest burst has as many.
        self.reach = (burst.payload_start + _kernels.OPENING_MARGIN + len(PILOT)) * burst.link.sps

    def read(self, samples: Array, found: Candidate) -> Opening | None:
        symbols, channel, start, out_of_band = self._open(samples, found)
        errors = self.format.plan.code.phase_errors
        hypotheses = (self._opener.decode(symbols, error) for error in errors)
        header = first_header(self.format.version, hypotheses)
        return Opening(header, found, channel, TrackStart(*start), out_of_band) if header else None

    def measured_again(self, samples: Array, opening: Opening) -> Opening:
        _, channel, start, out_of_band = self._open(samples, opening.found)
        return opening._replace(channel=channel, start=TrackStart(*start), out_of_band=out_of_band)

    def _open(
        self, samples: Array, found: Candidate
    ) -> tuple[Array, _kernels.Channel, tuple[float, float, float], float]:
        correlation = min(found.correlation, _MOST_CORRELATION)
        noise = SYMBOL_ENERGY * (1 - correlation) / correlation
        return self._opener.open(samples, found.start, found.frequency, noise)
