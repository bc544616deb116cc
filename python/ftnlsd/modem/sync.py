"""A burst's track; gr-ftnlsd/include/ftnlsd/tracking.h explains how it is found."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from .. import _kernels
from .._kernels import convolve_centred
from ..checks import Array
from .channel import Channel, Pulse

SYMBOL_ENERGY = 2.0
_STRETCH = 64
_PILOT_ROOM = 48  # unknown symbols on each side of a pilot
NOISE_RANGE = (1e-3, 1e3)


def bounded_noise(noise: float) -> float:
    return min(max(noise, NOISE_RANGE[0]), NOISE_RANGE[1]) if math.isfinite(noise) else 1e3


def _guide(channel: Channel, means: Array, variances: Array, stretches: Array) -> Any:
    expected, slope = (convolve_centred(means, taps) for taps in channel)
    return _kernels.Guide(stretches, expected, slope, channel.interference(variances))


@functools.lru_cache(maxsize=16)
def _even_stretches(symbols: int, size: int) -> Array:
    edges = np.arange(symbols // size + 1) * symbols // (symbols // size)
    return np.stack([edges[:-1], edges[:-1], np.diff(edges)], axis=1)


def soft_guide(channel: Channel, means: Array, variances: Array) -> Any:
    """From a mean and a variance for each symbol of a burst."""
    return _guide(channel, means, variances, _even_stretches(len(means), 2 * _STRETCH))


def pilot_guide(
    channel: Channel, front: Array, pilot: Array | None = None, pilot_times: Array | None = None
) -> Any:
    """From the known symbols that a burst begins with, and a pilot that comes again and again."""
    stretches, unknown = _even_stretches(len(front), _STRETCH), np.zeros(_PILOT_ROOM, np.complex64)
    parts = [front, unknown]
    if pilot is not None and pilot_times is not None:
        parts += [pilot, unknown]
        later = np.empty((len(pilot_times), 3), int)
        later[:] = 0, len(front) + _PILOT_ROOM, len(pilot)
        later[:, 0] = pilot_times
        stretches = np.concatenate([stretches, later])
    means = np.concatenate(parts)
    return _guide(channel, means, SYMBOL_ENERGY * (means == 0), stretches)


class Track:
    """Times are in symbols, positions in samples, and the frequency in cycles a symbol."""

    def __init__(
        self, pulse: Pulse, samples: Array, guide: Any, start: tuple[float, float, float], end: int
    ) -> None:
        """`start` is a first position, frequency, and complex noise variance at unit gain."""
        self._pulse, self._samples = pulse, samples
        self._knots = pulse.sampler.follow(samples, guide, *start, end)
        self._times, self._positions, self._phases, self._gains, self._noises = self._knots.T

    def symbol_samples(self, first: int, count: int) -> Array:
        """What the matched filter would give with no impairment but echoes and noise."""
        return self._pulse.sampler.sample(self._samples, self._knots, first, count)

    def mirrored_samples(self, first: int, count: int) -> Array:
        """The same for the conjugate of the samples."""
        return self._pulse.sampler.sample(self._samples.conj(), self._knots, first, count)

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
        return (self.end - self.start) / float(self._times[-1]) / self._pulse.link.sps - 1

    @property
    def gain(self) -> float:
        return float(self._gains.sum()) / len(self._gains)
