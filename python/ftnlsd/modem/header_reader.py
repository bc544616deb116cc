"""Reads a burst's header; gr-ftnlsd/include/ftnlsd/opening.h explains how."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..checks import Array
from .acquisition import CERTAIN_CORRELATION, Candidate
from .channel import Pulse
from .doppler.header import across_steps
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
    knots: Array  # of the training's track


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
        symbols, channel, start, out_of_band, knots = self._open(samples, found)
        errors = self.format.plan.code.phase_errors
        hypotheses = (self._opener.decode(symbols, error) for error in errors)
        header = first_header(
            self.format.version, hypotheses, found.correlation > CERTAIN_CORRELATION
        )
        return (
            Opening(header, found, channel, TrackStart(*start), out_of_band, knots)
            if header
            else None
        )

    def read_across_step(self, samples: Array, found: Candidate) -> Opening | None:
        """For a header that `read` found to be damaged."""
        symbols, _, (position, _, noise), _, knots = self._open(samples, found)
        if not np.isfinite(symbols).all():
            return None
        trials = across_steps(symbols, self.format.plan.hold, len(self.format.training))
        header = first_header(
            self.format.version, (self._opener.decode(each, 0) for each in trials)
        )
        # A step within the training passes for echoes and noise, so the preamble is trusted more.
        start = TrackStart(position, found.frequency, min(noise, _noise_of(found)))
        return Opening(header, found, self.pulse.direct, start, 0, knots) if header else None

    def measured_again(self, samples: Array, opening: Opening) -> Opening:
        _, channel, start, out_of_band, knots = self._open(samples, opening.found)
        return Opening(
            opening.header, opening.found, channel, TrackStart(*start), out_of_band, knots
        )

    def _open(
        self, samples: Array, found: Candidate
    ) -> tuple[Array, _kernels.Channel, tuple[float, float, float], float, Array]:
        return self._opener.open(samples, found.start, found.frequency, _noise_of(found))


def _noise_of(found: Candidate) -> float:
    correlation = min(found.correlation, _MOST_CORRELATION)
    return SYMBOL_ENERGY * (1 - correlation) / correlation
