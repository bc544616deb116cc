"""What each of a burst's symbols says about the carrier's phase.

A known symbol says it outright. An unknown one says it up to a quarter turn, since the
constellation is not round. Both log-likelihoods are written as Fourier series in the phase.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage

from ..._kernels import Estimate, Track, convolve_centred
from ...checks import Array
from ...link.constellations import Constellation
from ..formats.payload import SYMBOL_ENERGY
from ..known_burst import Burst, SoftSymbols
from ..phasors import phasors

# Of the tables of an unknown symbol's likelihood. The radius is in units of a symbol's RMS.
_RADII, _LARGEST_RADIUS, _ANGLES = 96, 3.0, 128
_HIGHEST_ORDER = 16  # higher ones need a finer phase than the search has
_LEAST_SHARE = 0.03  # of the likelihood's power, for an order to be worth its time
# The constellation is blurred to this ratio of signal to noise, as a ratio to the square of its
# levels' number, so that an error of the gain or the search's coarse phase cannot mislead it.
_SHARPEST = 3.0
_GAIN_SYMBOLS = 2048  # give the gain to 1%
_EQUALISER_ROOM = 128  # symbols, in which its response dies away


class Evidence(NamedTuple):
    """Symbol k has the log-likelihood Re(sum(terms[:, k] * exp(-1j * orders * phase)))."""

    orders: Array
    terms: Array
    information: Array  # Fisher's, for each symbol

    def _turned(self, phases: Array, first: int) -> Array:
        terms = self.terms[:, first : first + len(phases)]
        return terms * phasors(np.outer(self.orders, phases / (-2 * np.pi)))

    def likelihoods(self, phases: Array, first: int = 0) -> Array:
        return self._turned(phases, first).real.sum(axis=0)

    def measured(self, phases: Array, cell: int) -> tuple[Array, Array, Array]:
        """Near these `phases`, for each `cell` of symbols that says anything: (its time, the error
        of the phase there, that one's precision)"""
        times = np.arange(len(phases))
        slopes = self.orders @ self._turned(phases, 0).imag
        moments, scores, weights = (
            np.add.reduceat(each, times[::cell])
            for each in (times * self.information, slopes, self.information)
        )
        kept = weights > 0
        return moments[kept] / weights[kept], scores[kept] / weights[kept], weights[kept]


def of_known_symbols(burst: Burst, estimate: Estimate, track: Track, count: int) -> Evidence:
    """Of the first `count` symbols, against the phase of `track`."""
    return _of_means(estimate, burst.known_symbols(), track.symbol_samples(0, count))


def of_all_symbols(
    burst: Burst, estimate: Estimate, track: Track, symbols: SoftSymbols
) -> Evidence:
    taps, noise = estimate.channel.taps, estimate.opening.start.noise
    received = track.symbol_samples(0, burst.length)
    powers = scipy.ndimage.uniform_filter1d(np.abs(received) ** 2, _GAIN_SYMBOLS)
    expected = SYMBOL_ENERGY * estimate.channel_energy + noise + estimate.opening.out_of_band
    received *= np.sqrt(expected / np.maximum(powers, 1e-9))
    known, doubts = _of_means(estimate, symbols, received), symbols.variances / SYMBOL_ENERGY
    doubts = np.minimum(doubts, 1).astype(np.float32)
    equalised, snr = _equalised(received, taps, noise)
    constellation = burst.layout.link.constellation
    snr_db = round(10 * np.log10(min(snr, _SHARPEST * 4**constellation.rail_bits)))
    orders, table, information = _harmonics(constellation, snr_db)
    points = equalised * (abs(burst.layout.scale) / burst.layout.scale / SYMBOL_ENERGY**0.5)
    rings = np.fmin(np.abs(points) * (_RADII / _LARGEST_RADIUS), _RADII - 1).astype(int)
    terms = table[:, rings] * phasors(np.outer(orders, np.angle(points) / (2 * np.pi)))
    return Evidence(
        np.concatenate([known.orders, orders]),
        np.concatenate([known.terms, terms * doubts]),
        known.information + information * doubts,
    )


def _of_means(estimate: Estimate, symbols: SoftSymbols, received: Array) -> Evidence:
    means, variances = (each[: len(received)] for each in symbols)
    taps = estimate.channel.taps
    expected = convolve_centred(means, taps)
    interference = convolve_centred(variances, np.abs(taps) ** 2).real
    weights = 2 * (means != 0) / (estimate.opening.start.noise + interference)
    terms = (weights * received * expected.conj()).astype(np.complex64)
    return Evidence(np.ones(1), terms[None], weights * np.abs(expected) ** 2)


def _equalised(received: Array, taps: Array, noise: float) -> tuple[Array, float]:
    """(the symbols' unbiased linear MMSE estimates, their ratio of signal to noise)"""
    size = scipy.fft.next_fast_len(len(received) + len(taps) + _EQUALISER_ROOM)
    response = scipy.fft.fft(np.roll(np.pad(taps, (0, size - len(taps))), -(len(taps) // 2)))
    equaliser = response.conj() / (np.abs(response) ** 2 + noise / SYMBOL_ENERGY)
    passed = float((equaliser * response).real.mean())
    estimates = scipy.fft.ifft(scipy.fft.fft(received, size) * equaliser)[: len(received)]
    return estimates / passed, passed / (1 - passed)


@functools.lru_cache(maxsize=64)
def _harmonics(constellation: Constellation, snr_db: int) -> tuple[Array, Array, float]:
    """(orders, their coefficients at each radius, Fisher's information), at unit energy"""
    alphabet, noise = constellation.alphabet, 10 ** (-snr_db / 10)
    levels = alphabet.levels / np.sqrt(constellation.rails * alphabet.energy)
    radii = (np.arange(_RADII) + 0.5) * (_LARGEST_RADIUS / _RADII)
    points = np.outer(radii, np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES))

    def on_rail(values: Array) -> Array:
        gaps = values[..., None] - levels
        return np.logaddexp.reduce(np.log(alphabet.probabilities) - gaps**2 / noise, axis=-1)

    on_q = on_rail(points.imag) if constellation.rails == 2 else -(points.imag**2) / noise
    logs = on_rail(points.real) + on_q
    density = np.exp(logs) * radii[:, None]
    density /= density.sum()
    orders = np.arange(2, _HIGHEST_ORDER + 1, 2)
    table = 2 * np.fft.rfft(logs).real[:, orders].T / _ANGLES
    # What each order adds to the mean log-likelihood at the true phase.
    gains = (table * np.fft.rfft(density).real[:, orders].T).sum(axis=1)
    kept = np.abs(gains) >= _LEAST_SHARE * np.abs(gains).sum()
    return orders[kept], table[kept].astype(np.float32), float(gains[kept] @ orders[kept] ** 2)
