"""A burst's track; gr-ftnlsd/include/ftnlsd/tracking.h explains how it is found."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from .._kernels import Channel, Follower, noises_at
from ..checks import Array
from .channel import Pulse

_MOST_PHASE_WANDER = 4
_STEADY_GAIN = 1.02  # a ratio of amplitudes that no test of the samples could tell from 1
_FILTER_SYMBOLS = 160  # beyond the reach of any matched filter
_TIME, _POSITION, _PHASE, _GAIN = range(4)  # the columns of the knots


class TrackStart(NamedTuple):
    position: float  # of the first symbol
    frequency: float
    noise: float  # the complex variance, at unit gain


class Steadiness(NamedTuple):
    """Which of the smoother's rates of change fitted best; 0 is none at all."""

    phase_wander: int  # up to 4
    phase_cost: float  # twice the phases' negative log-likelihood, less a constant


class Pilots(NamedTuple):
    """A burst is known by its front, the pilot behind that, and more pilots at these `times`."""

    channel: Channel
    front: Array
    pilot: Array
    times: Array


class Decisions(NamedTuple):
    """A burst is known by a mean and a variance for each symbol."""

    channel: Channel
    means: Array
    variances: Array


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
        guide: Pilots | Decisions,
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
        if isinstance(guide, Pilots):
            found = self._sampler.follow_pilots(self.steadied, *guide, *start, end)
        else:
            found = self._sampler.follow_symbols(self.steadied, *guide, *start, end)
        self._take(*found)

    def _take(self, follower: Follower, knots: Array, phase_wander: int, cost: float) -> None:
        self._follower, self._knots = follower, knots
        self.steadiness = Steadiness(phase_wander, cost)
        self._kept: dict[tuple[int, int], Array] = {}

    def up_to(self, end: int) -> Track:
        """What the tracker would have found, had the burst ended at this time."""
        track = object.__new__(Track)  # far quicker than copy.copy
        vars(track).update(vars(self))
        track._take(*self._follower.up_to(end))
        return track

    def _copy(self) -> Track:
        track = copy.copy(self)
        track._knots, track._kept = self._knots.copy(), {}
        return track

    @property
    def times(self) -> Array:
        return self._knots[:, _TIME]

    def straightened(self, frequency: float) -> Track:
        """With the same timing, but one `frequency` and one gain."""
        track = self._copy()
        track.course, track.steadied = None, self.samples
        elapsed = self._knots[:, _POSITION] - self.start
        track._knots[:, _PHASE] = 2 * np.pi * frequency * elapsed / self.sps
        track._knots[:, _GAIN] = math.sqrt(np.mean(self._knots[:, _GAIN] ** 2))
        return track

    def steady(self, start: TrackStart, clock: float) -> Track:
        """One on which nothing wanders."""
        track = self._copy()
        track._knots[:, _POSITION] = start.position + self.sps * (1 + clock) * self.times
        return track.straightened(start.frequency)

    def turned(self, radians_a_symbol: float) -> Track:
        track = self._copy()
        track._knots[:, _PHASE] += radians_a_symbol * self.times
        return track

    def amplified(self, factor: float) -> Track:
        track = self._copy()
        track._knots[:, _GAIN] *= factor
        return track

    def symbol_samples(self, first: int, count: int) -> Array:
        """What the matched filter would give with no impairment but echoes and noise."""
        return self._sampler.sample(self.steadied, self._knots, first, count)

    def kept_samples(self, first: int, count: int) -> Array:
        """The same, but read-only, since they are kept for the next caller."""
        if (samples := self._kept.get((first, count))) is None:
            samples = self._kept[first, count] = self.symbol_samples(first, count)
            samples.flags.writeable = False
        return samples

    def sampled(self, others: Array, first: int, count: int) -> Array:
        """What `others` would add to those, were they added to the samples."""
        steadied = others * self._undoing if self.course else others
        return self._sampler.sample(steadied, self._knots, first, count)

    def noise_at(
        self, times: Array, outside: float = 0, least: float = 0, most: float = math.inf
    ) -> Array:
        """The complex variance at unit gain, less the power `outside` the band."""
        return noises_at(self._knots, times, outside, least, most)

    def match_pilots(self, channel: Channel, pilot: Array, times: Array) -> tuple[float, float]:
        """(the share of their samples' energy that the pilots at these times explain, the energy
        that one has)"""
        return self._sampler.match_pilots(self.steadied, self._knots, channel, pilot, times)

    def fit_images(
        self, channel: Channel, front: Array, count: int
    ) -> tuple[complex, float, complex, float]:
        """In so many symbols of the front: the gain of a receiver's image, the energy that this
        explains, and the same for a transmitter's."""
        reach = int(self.start) + (count + _FILTER_SYMBOLS) * self.sps
        mirrored = self.samples[:reach].conj()
        if self.course:
            mirrored *= self._undoing[:reach]
        return self._sampler.fit_images(self.steadied, mirrored, self._knots, channel, front, count)

    def position_at(self, times: Array) -> Array:
        return _extended(times, self.times, self._knots[:, _POSITION])

    def phase_at(self, times: Array) -> Array:
        own = _extended(times, self.times, self._knots[:, _PHASE])
        return own + self.course.phase_at(self.position_at(times)) if self.course else own

    @property
    def is_restless(self) -> bool:
        """Whether the phase moves as fast as the tracker can follow, or faster."""
        return self.steadiness.phase_wander == _MOST_PHASE_WANDER

    @property
    def has_steady_gain(self) -> bool:
        gains = self._knots[:, _GAIN].tolist()
        return bool(max(gains) < _STEADY_GAIN * min(gains))

    @property
    def start(self) -> float:
        return self._knots.item(0, _POSITION)

    @property
    def end(self) -> float:
        return self._knots.item(-1, _POSITION)

    @property
    def frequency(self) -> float:
        """Over the whole burst."""
        return self._frequency_from(0)

    @property
    def final_frequency(self) -> float:
        return self._frequency_from(max(len(self._knots) - 3, 0))

    def _frequency_from(self, knot: int) -> float:
        at = self._knots.item
        turn: float = at(-1, _PHASE) - at(knot, _PHASE)
        if self.course:
            turn += np.diff(self.course.phase_at(self._knots[[knot, -1], _POSITION])).item()
        return turn / (at(-1, _TIME) - at(knot, _TIME)) / (2 * math.pi)

    @property
    def clock(self) -> float:
        return (self.end - self.start) / self._knots.item(-1, _TIME) / self.sps - 1

    @property
    def gain(self) -> float:
        return sum(self._knots[:, _GAIN].tolist()) / len(self._knots)

    @property
    def first_gain(self) -> float:
        return self._knots.item(0, _GAIN)
