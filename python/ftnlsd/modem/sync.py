"""A burst's track; gr-ftnlsd/include/ftnlsd/tracking.h explains how it is found."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from .._kernels import Guide
from ..checks import Array
from .channel import Pulse

_MOST_PHASE_WANDER = 4


class TrackStart(NamedTuple):
    position: float  # of the first symbol
    frequency: float
    noise: float  # the complex variance, at unit gain


class Steadiness(NamedTuple):
    """Which of the smoother's rates of change fitted best; 0 is none at all."""

    phase_wander: int  # up to 4
    phase_cost: float  # twice the phases' negative log-likelihood, less a constant


class Course(NamedTuple):
    """A carrier that moves too fast for the tracker, which follows only what this leaves."""

    positions: Array
    phases: Array

    def phase_at(self, positions: Array) -> Array:
        return _extended(positions, self.positions, self.phases)


def phasors(turns: Array) -> Array:
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


def _extended(places: Array, known: Array, values: Array) -> Array:
    """Linear interpolation, which goes on straight past both ends."""
    first, last = ((values[k + 1] - values[k]) / (known[k + 1] - known[k]) for k in (0, -2))
    before, after = np.minimum(places - known[0], 0), np.maximum(places - known[-1], 0)
    return np.interp(places, known, values) + first * before + last * after


class Track:
    """Times are in symbols, positions in samples, phases in radians, and frequencies in cycles a
    symbol."""

    def __init__(
        self,
        pulse: Pulse,
        samples: Array,
        guide: Guide,
        start: TrackStart,
        end: int,
        course: Course | None = None,
    ) -> None:
        """It follows `samples` up to the time `end`."""
        self._sampler, self.sps, self.samples = pulse.sampler, pulse.link.sps, samples
        self.course, self.steadied = course, samples
        if course:
            self._undoing = phasors(course.phase_at(np.arange(len(samples))) / (-2 * np.pi))
            self.steadied, start = samples * self._undoing, start._replace(frequency=0)
        knots, phase_wander, cost = pulse.sampler.follow(self.steadied, guide, *start, end)
        self.steadiness = Steadiness(phase_wander, cost)
        self._take(knots)

    def _take(self, knots: Array) -> None:
        self._knots = knots
        self.times, self._positions, self._phases, self._gains, self._noises = knots.T

    def _copy(self) -> Track:
        track = copy.copy(self)
        track._take(self._knots.copy())
        return track

    def straightened(self, frequency: float) -> Track:
        """With the same timing, but one `frequency` and one gain."""
        track = self._copy()
        track.course, track.steadied = None, self.samples
        track._phases[:] = 2 * np.pi * frequency * (self._positions - self.start) / self.sps
        track._gains[:] = math.sqrt(np.mean(self._gains**2))
        return track

    def steady(self, start: TrackStart, clock: float) -> Track:
        """One on which nothing wanders."""
        track = self._copy()
        track._positions[:] = start.position + self.sps * (1 + clock) * self.times
        return track.straightened(start.frequency)

    def turned(self, radians_a_symbol: float) -> Track:
        track = self._copy()
        track._phases += radians_a_symbol * self.times
        return track

    def symbol_samples(self, first: int, count: int) -> Array:
        """What the matched filter would give with no impairment but echoes and noise."""
        return self._sampler.sample(self.steadied, self._knots, first, count)

    def sampled(self, others: Array, first: int, count: int) -> Array:
        """What `others` would add to those, were they added to the samples."""
        steadied = others * self._undoing if self.course else others
        return self._sampler.sample(steadied, self._knots, first, count)

    def noise_at(self, times: Array) -> Array:
        """The complex variance, at unit gain."""
        return np.interp(times, self.times, self._noises / self._gains**2)

    def position_at(self, times: Array) -> Array:
        return _extended(times, self.times, self._positions)

    def phase_at(self, times: Array) -> Array:
        own = _extended(times, self.times, self._phases)
        return own + self.course.phase_at(self.position_at(times)) if self.course else own

    @property
    def is_restless(self) -> bool:
        """Whether the phase moves as fast as the tracker can follow, or faster."""
        return self.steadiness.phase_wander == _MOST_PHASE_WANDER

    @property
    def start(self) -> float:
        return float(self._positions[0])

    @property
    def end(self) -> float:
        return float(self._positions[-1])

    @property
    def frequency(self) -> float:
        """Over the whole burst."""
        return self._frequency_from(0)

    @property
    def final_frequency(self) -> float:
        return self._frequency_from(max(len(self.times) - 3, 0))

    def _frequency_from(self, knot: int) -> float:
        turn = self._phases[-1] - self._phases[knot]
        if self.course:
            turn += np.diff(self.course.phase_at(self._positions[[knot, -1]]))[0]
        return float(turn / (self.times[-1] - self.times[knot])) / (2 * math.pi)

    @property
    def clock(self) -> float:
        return (self.end - self.start) / float(self.times[-1]) / self.sps - 1

    @property
    def gain(self) -> float:
        return float(self._gains.sum()) / len(self._gains)

    @property
    def first_gain(self) -> float:
        return float(self._gains[0])
