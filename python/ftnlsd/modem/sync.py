"""Tracks a burst's timing, clock rate, carrier, gain and noise from the symbols known so far.

FTN has no spectral line at the symbol rate, so there is nothing for a blind loop to lock on.
Instead the known symbols are passed through the link's taps and fitted to the samples by weighted
least squares, in which the unknown symbols nearby count as noise.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..checks import Array
from ..link.description import Link
from ..link.waveform import correlate_complex
from .acquisition import Candidate

INTERPOLATOR_REACH = 4
_FRACTIONS = 256
_CELL = 32  # symbols that share one gain and noise estimate
_GAIN_SPAN, _NOISE_SPAN = 2048, 8192  # symbols that those estimates are averaged over
_CLOCK_DEVIATION = 1e-4  # what is believed of the clock error before any sample is seen
_GROWTH = 4  # a fit is trusted this many times as far as it has been made


def _interpolator_taps() -> Array:
    offsets = np.arange(1 - INTERPOLATOR_REACH, INTERPOLATOR_REACH + 1)
    distance = offsets - (np.arange(_FRACTIONS)[:, None] + 0.5) / _FRACTIONS
    window = np.i0(5.5 * np.sqrt(1 - (distance / INTERPOLATOR_REACH) ** 2))
    taps = np.sinc(distance) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.complex64)


_INTERPOLATOR = _interpolator_taps()


def interpolate(samples: Array, positions: Array) -> Array:
    """Band-limited values between samples; zero where a position is too near an end."""
    whole, fraction = np.divmod(np.floor(positions * _FRACTIONS).astype(np.int64), _FRACTIONS)
    windows = sliding_window_view(samples, 2 * INTERPOLATOR_REACH)
    first = whole + 1 - INTERPOLATOR_REACH
    inside = np.clip(first, 0, len(windows) - 1)
    return np.einsum("ij,ij->i", windows[inside], _INTERPOLATOR[fraction]) * (inside == first)


def _phasors(turns: Array) -> Array:
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


def _cell_sums(cells: Array, values: Array) -> Array:
    sums = np.bincount(cells, values.real)
    return sums + 1j * np.bincount(cells, values.imag) if np.iscomplexobj(values) else sums


def _local_ratio(numerator: Array, denominator: Array, span: int) -> Array:
    """For each cell, the ratio of the two sums over about `span` symbols around it."""
    window = np.hanning(span // _CELL + 1)
    around = slice(len(window) // 2, len(window) // 2 + len(numerator))
    return np.convolve(numerator, window)[around] / (
        np.convolve(denominator, window)[around] + 1e-30
    )


class PulseModel:
    """What symbols make of the matched filter's output, and of its slope, at symbol times."""

    def __init__(self, link: Link) -> None:
        self.sps, self._taps = link.sps, link.taps
        response, centre = link.filters.response(link.sps)
        spectrum = np.fft.rfft(response)
        slope = np.fft.irfft(
            spectrum * 2j * np.pi * np.arange(len(spectrum)) / len(response), len(response)
        )
        times = centre + link.sps * (np.arange(len(self._taps)) - len(self._taps) // 2)
        self._slope = link.sps * slope[times]
        if len(self._taps) < 9:  # with no ISI, the slope still reaches the neighbours
            self._slope = link.sps * slope[centre + link.sps * np.arange(-4, 5)]

    @staticmethod
    def _apply(symbols: Array, taps: Array) -> Array:
        padding = (len(taps) - 1 - len(taps) // 2, len(taps) // 2)
        return correlate_complex(np.pad(symbols.astype(np.complex64), padding), taps[::-1])

    def samples(self, symbols: Array) -> Array:
        return self._apply(symbols, self._taps)

    def slope(self, symbols: Array) -> Array:
        return self._apply(symbols, self._slope)

    def interference(self, known: Array) -> Array:
        """The power that the unknown symbols, the zeros and all that follow, add at each time."""
        unknown = np.pad(known == 0, (0, len(self._taps)), constant_values=True)
        return 2 * self._apply(unknown, self._taps**2).real[: len(known)]


class Track:
    """Symbol n is centred on sample start + n * sps * (1 + clock), with a carrier of `frequency`
    cycles a symbol and a complex gain that varies slowly."""

    def __init__(self, pulses: PulseModel, candidate: Candidate, preamble_length: int) -> None:
        self._pulses = pulses
        self.start, self.frequency = candidate
        self.clock = 0.0
        self._gain: Array = np.ones(1, complex)
        self._noise: Array = np.ones(1)  # complex variance, at unit gain
        self._fitted = preamble_length

    @property
    def gain(self) -> float:
        return float(np.abs(self._gain).mean())

    def position(self, times: Array | float) -> Array:
        return self.start + np.multiply(times, self._pulses.sps * (1 + self.clock))

    def noise_var(self, times: Array) -> Array:
        """Per real dimension, at unit gain."""
        return self._noise.take(times // _CELL, mode="clip") / 2

    def symbol_samples(self, samples: Array, times: Array) -> Array:
        """What the matched filter would give with no impairment but noise."""
        inverse = self._gain.conj() / (np.abs(self._gain) ** 2 + 1e-4 * self.gain**2 + 1e-60)
        scale = inverse.astype(np.complex64).take(times // _CELL, mode="clip")
        return self._derotated(samples, times) * scale

    def _derotated(self, samples: Array, times: Array) -> Array:
        return interpolate(samples, self.position(times)) * _phasors(-self.frequency * times)

    def fit(self, samples: Array, known: Array) -> None:
        """Refines the track over the `known` symbols, in which zero stands for an unknown one."""
        interference = self._pulses.interference(known)
        times = np.flatnonzero(interference < 0.5)
        expected, slope = self._pulses.samples(known), self._pulses.slope(known)
        span = 0
        while span < len(known):
            span = min(_GROWTH * self._fitted, len(known))
            at = times[: np.searchsorted(times, span)]
            self._step(samples, at, expected[at], slope[at], interference[at])
            self._fitted = span

    def _step(
        self, samples: Array, times: Array, expected: Array, slope: Array, interference: Array
    ) -> None:
        cells = times // _CELL
        weight = 1 / (np.median(self._noise) + interference)
        seen = self._derotated(samples, times)
        seen *= _phasors(-self._fit_frequency(times, weight * seen * expected.conj()) * times)

        matched = _cell_sums(cells, weight * seen * expected.conj())
        self._gain = _local_ratio(
            matched, _cell_sums(cells, weight * np.abs(expected) ** 2), _GAIN_SPAN
        )
        gain = self._gain[cells] / (self.gain + 1e-30)
        residual = seen / (self.gain + 1e-30) - gain * expected
        slope = gain * slope
        residual += self._fit_timing(times, residual, slope, weight) * slope

        power = np.abs(gain) ** 2
        excess = _cell_sums(cells, weight**2 * (np.abs(residual) ** 2 - power * interference))
        noise = _local_ratio(excess, _cell_sums(cells, weight**2 * power), _NOISE_SPAN)
        self._noise = np.clip(noise, 1e-3, 1e3)

    def _fit_frequency(self, times: Array, matches: Array) -> float:
        """The periodogram's peak, within what the last fit left open."""
        group = max(self._fitted // 16, 1)
        sums = _cell_sums(times // group, matches)
        changes = np.linspace(-0.35, 0.35, 65) / self._fitted
        turns = np.outer(-changes, np.arange(len(sums)) * group)
        change = float(changes[np.abs(_phasors(turns) @ sums.astype(np.complex64)).argmax()])
        self.frequency += change
        return change

    def _fit_timing(self, times: Array, residual: Array, slope: Array, weight: Array) -> Array:
        """Symbols that come late by e leave the residual -e * slope. Fits a line to e."""
        information = 2 * weight * np.abs(slope) ** 2
        lateness = -2 * weight * (residual * slope.conj()).real
        moment = information @ times
        normal = [
            [information.sum() + 1, moment],
            [moment, information @ times**2.0 + _CLOCK_DEVIATION**-2],
        ]
        sums = [lateness.sum(), lateness @ times - self.clock * _CLOCK_DEVIATION**-2]
        offset, drift = np.linalg.solve(normal, sums)
        # Beyond this the slope is no guide, as on a false or a ruined burst.
        offset, drift = np.clip(offset, -1, 1), np.clip(drift, -1 / times[-1], 1 / times[-1])
        self.start += float(offset) * self._pulses.sps
        self.clock += float(drift)
        return offset + drift * times
