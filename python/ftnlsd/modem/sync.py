"""A burst's track; gr-ftnlsd/include/ftnlsd/tracking.h explains how it is found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._kernels import Guide
from ..checks import Array
from .channel import Pulse


class TrackStart(NamedTuple):
    position: float  # of the first symbol
    frequency: float
    noise: float  # the complex variance, at unit gain


class Track:
    """Times are in symbols, positions in samples, and the frequency in cycles a symbol."""

    def __init__(
        self, pulse: Pulse, samples: Array, guide: Guide, start: TrackStart, end: int
    ) -> None:
        """It follows `samples` up to the time `end`."""
        self._sampler, self.sps, self.samples = pulse.sampler, pulse.link.sps, samples
        self._knots = pulse.sampler.follow(samples, guide, *start, end)
        self._times, self._positions, self._phases, self._gains, self._noises = self._knots.T

    def symbol_samples(self, first: int, count: int) -> Array:
        """What the matched filter would give with no impairment but echoes and noise."""
        return self.sampled(self.samples, first, count)

    def sampled(self, others: Array, first: int, count: int) -> Array:
        """What `others` would add to those, were they added to the samples."""
        return self._sampler.sample(others, self._knots, first, count)

    def noise_at(self, times: Array) -> Array:
        """The complex variance, at unit gain."""
        return np.interp(times, self._times, self._noises / self._gains**2)

    @property
    def start(self) -> float:
        return float(self._positions[0])

    @property
    def end(self) -> float:
        return float(self._positions[-1])

    @property
    def frequency(self) -> float:
        return float((self._phases[-1] - self._phases[0]) / self._times[-1]) / (2 * math.pi)

    @property
    def clock(self) -> float:
        return (self.end - self.start) / float(self._times[-1]) / self.sps - 1

    @property
    def gain(self) -> float:
        return float(self._gains.sum()) / len(self._gains)
