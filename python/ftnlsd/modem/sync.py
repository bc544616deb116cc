"""A burst's track; gr-ftnlsd/include/ftnlsd/tracking.h explains how it is found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._kernels import FINAL_KNOTS, Channel, measures_of, noises_at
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
    symbol. It has the measures that tracking.h lists, in which a course is counted.

    `phase_wander` says which of the smoother's rates of change fitted best, from 0 for none at all
    up to 4. `phase_cost` is twice the phases' negative log-likelihood, less a constant.
    """

    course: Course | None = None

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
        self._take_samples(pulse, samples)
        if course:
            self._undoing = phasors(course.phase_at(np.arange(len(samples))) / (-2 * np.pi))
            self.course, self.steadied = course, samples * self._undoing
            start = start._replace(frequency=0)
        if isinstance(guide, Pilots):
            found = self._sampler.follow_pilots(self.steadied, *guide, *start, end)
        else:
            found = self._sampler.follow_symbols(self.steadied, *guide, *start, end)
        self._knots, measures, self.phase_wander, self.phase_cost = found
        self._take_measures(measures)

    @classmethod
    def through(cls, pulse: Pulse, samples: Array, knots: Array) -> Track:
        """Through `knots` that were found before."""
        track = object.__new__(cls)
        track._take_samples(pulse, samples)
        track._knots, track.phase_wander, track.phase_cost = knots, 0, 0.0
        track._take_measures(measures_of(knots, track.sps))
        return track

    def _take_samples(self, pulse: Pulse, samples: Array) -> None:
        self._sampler, self.sps = pulse.sampler, pulse.link.sps
        self.samples = self.steadied = samples

    def _take_measures(self, measures: tuple[float, ...]) -> None:
        self.start, self.end, self.frequency, self.final_frequency, self.clock, self.gain = measures
        self._kept: dict[tuple[int, int], Array] = {}
        if self.course:
            knots = self._knots[[0, max(len(self._knots) - FINAL_KNOTS, 0), -1]]
            turns = self.course.phase_at(knots[:, _POSITION]) / (2 * math.pi)
            overall, final = (
                (turns[2] - turns[:2]) / (knots[2, _TIME] - knots[:2, _TIME])
            ).tolist()
            self.frequency += overall
            self.final_frequency += final

    def _with(self, values: dict[int, Array | float], keeps_course: bool = True) -> Track:
        """With other `values` in some columns of the knots."""
        track = object.__new__(Track)  # far quicker than copy.copy
        vars(track).update(vars(self))
        track._knots = self._knots.copy()
        for column, each in values.items():
            track._knots[:, column] = each
        if not keeps_course:
            track.course, track.steadied = None, self.samples
        track._take_measures(measures_of(track._knots, self.sps))
        return track

    @property
    def times(self) -> Array:
        return self._knots[:, _TIME]

    def straightened(self, frequency: float) -> Track:
        """With the same timing, but one `frequency` and one gain."""
        phases = 2 * np.pi * frequency * (self._knots[:, _POSITION] - self.start) / self.sps
        gain = math.sqrt(np.mean(self._knots[:, _GAIN] ** 2))
        return self._with({_PHASE: phases, _GAIN: gain}, keeps_course=False)

    def steady(self, start: TrackStart, clock: float) -> Track:
        """One on which nothing wanders."""
        positions = start.position + self.sps * (1 + clock) * self.times
        return self._with({_POSITION: positions}).straightened(start.frequency)

    def turned(self, radians_a_symbol: float) -> Track:
        return self._with({_PHASE: self._knots[:, _PHASE] + radians_a_symbol * self.times})

    def amplified(self, factor: float) -> Track:
        return self._with({_GAIN: self._knots[:, _GAIN] * factor})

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
        return self.phase_wander == _MOST_PHASE_WANDER

    @property
    def has_steady_gain(self) -> bool:
        gains = self._knots[:, _GAIN].tolist()
        return bool(max(gains) < _STEADY_GAIN * min(gains))

    @property
    def first_gain(self) -> float:
        return self._knots.item(0, _GAIN)
