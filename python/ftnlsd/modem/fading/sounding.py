"""Finds the paths of a changing channel, and their gains over time.

It starts from the delays that the training showed. More paths are added one by one, while the
evidence for them lasts. Then they are combined into the few filters whose gains are uncorrelated,
so that each is smoothed as its own power deserves.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..._kernels import BURST_NOISE_RANGE, convolve_centred
from ...checks import Array
from ..formats.payload import SYMBOL_ENERGY
from ..known_burst import SoftSymbols
from ..sync.channel import Pulse
from .channel import FadingChannel
from .smoother import CELL, SPREADS, DopplerSpread, Smoothed, Sums, smoothed, still_evidence

_MOST_FILTERS = 12  # bounds the work
_EVIDENCE = 5  # the log-likelihood that a path must add
_SEARCH_FFT = 2048  # a new path is taken to stay put for about so many symbols
# The share of the power that is kept for channels not yet seen, with no decisions and with all.
_MOST_SPREAD, _LEAST_SPREAD = 0.3, 0.01
_LEAST_POWER = 5e-4  # of a filter, against the strongest


class Sounded(NamedTuple):
    channel: FadingChannel
    noise: float  # the complex variance
    doppler: DopplerSpread | None  # None for the header's channel, whose fading is not yet known
    evidence: float  # the log-likelihood, against a channel that stays put


class _Fitter:
    def __init__(self, pulse: Pulse, received: Array, symbols: SoftSymbols) -> None:
        self._paths, self._length = pulse.path_taps, len(received)
        self._received, self._means, self._variances = (
            np.pad(each, (0, -len(received) % CELL)) for each in (received, *symbols)
        )
        self.doubt = float(symbols.variances.mean()) / SYMBOL_ENERGY
        self._times = np.arange(len(self._received))

    def weigh(self, channel: FadingChannel, noise: float) -> None:
        """The symbols in doubt count as noise."""
        taps = channel.taps_at(coarse := self._times[:: 8 * CELL])
        powers = np.abs(taps) ** 2
        energies = np.interp(self._times, coarse, powers.sum(axis=1))
        profile = powers.sum(axis=0) / powers.sum()
        self._interference = energies * np.abs(convolve_centred(self._variances, profile))
        self._weights = (1 / (noise + self._interference)).astype(np.float32)
        self._weights[self._length :] = 0

    def uncorrelated(self, filters: Array, gains: Array, spread: float) -> Array:
        """Filters whose gains have unit power and no correlation. They span these channels, and
        with the share `spread` of the power, any others that have such delays."""
        seen = np.linalg.qr(gains / np.sqrt(len(gains)), "r") @ filters
        # Squared again, since the pulse blurs the delays.
        profile = (np.abs(seen @ self._paths.T) ** 2).sum(axis=0) ** 2
        powers = spread * np.vdot(seen, seen).real * profile / (profile.sum() + 1e-300)
        likely = powers > _LEAST_POWER * powers.max()
        others = np.sqrt(powers[likely, None]) * self._paths[likely]
        _, sizes, directions = np.linalg.svd(np.vstack([seen, others]), full_matrices=False)
        kept = min(np.count_nonzero(sizes**2 >= _LEAST_POWER * sizes[0] ** 2), _MOST_FILTERS)
        return sizes[:kept, None] * directions[:kept]

    def shapes(self, filters: Array) -> Array:
        return np.array([convolve_centred(self._means, each) for each in filters])

    def sums(self, shapes: Array) -> Sums:
        return Sums.of(shapes, self._received, self._weights)

    def residual(self, filters: Array, shapes: Array, fit: Smoothed) -> Array:
        gains = FadingChannel(filters, fit.times, fit.gains).gains_at(self._times)
        return self._received - (gains.T * shapes).sum(axis=0)

    def noise(self, residual: Array) -> float:
        weights = self._weights.astype(float) ** 2
        return float(weights @ (np.abs(residual) ** 2 - self._interference) / weights.sum())

    def likeliest_path(self, residual: Array) -> Array:
        """The path that the residual is most like, scaled to the power that it shows."""
        taps = self._paths.shape[1]
        hop = _SEARCH_FFT - taps

        def by_lag(late: Array, early: Array) -> Array:
            count = -(-len(late) // hop)
            pieces = np.pad(late, (0, count * hop - len(late))).reshape(count, hop)
            padded = np.pad(early, (taps // 2, count * hop + taps - len(early)))
            windows = np.lib.stride_tricks.sliding_window_view(padded, _SEARCH_FFT)[::hop][:count]
            spectra = scipy.fft.fft(windows) * scipy.fft.fft(pieces, _SEARCH_FFT).conj()
            return scipy.fft.ifft(spectra)[:, taps - 1 :: -1].conj()

        matches = np.abs(by_lag(residual * self._weights, self._means) @ self._paths.T) ** 2
        energies = by_lag(self._weights, np.abs(self._means) ** 2).real @ self._paths.T**2
        scores = (matches / (np.abs(energies) + 1)).sum(axis=0)
        best = int(scores.argmax())
        return self._paths[best] * np.sqrt(scores[best] / (np.abs(energies[:, best]).sum() + 1))


def _likeliest(sums: Sums, near: DopplerSpread | None) -> Smoothed:
    at = SPREADS.index(near) if near else 0
    dopplers = SPREADS[max(at - 1, 0) : at + 2] if near else SPREADS
    return max((smoothed(sums, doppler) for doppler in dopplers), key=lambda fit: fit.evidence)


def sounded(
    pulse: Pulse,
    received: Array,
    symbols: SoftSymbols,
    before: Sounded,
    least_evidence: float = -np.inf,
) -> Sounded | None:
    """Improves on what was found `before`. None where the samples are ruined, or where the filters
    known so far show less than `least_evidence` of fading."""
    with contextlib.suppress(np.linalg.LinAlgError):
        if np.isfinite(received).all():
            return _sounded(_Fitter(pulse, received, symbols), before, least_evidence)
    return None


def _sounded(fitter: _Fitter, before: Sounded, least_evidence: float) -> Sounded | None:
    spread = max(_MOST_SPREAD * fitter.doubt, _LEAST_SPREAD)
    filters = fitter.uncorrelated(
        before.channel.filters, before.channel.gains, 1 if before.doppler is None else spread
    )
    fitter.weigh(before.channel, before.noise)
    shapes = fitter.shapes(filters)
    fit = _likeliest(sums := fitter.sums(shapes), before.doppler)
    while len(filters) < _MOST_FILTERS:
        path = fitter.likeliest_path(fitter.residual(filters, shapes, fit))
        more = np.concatenate([shapes, fitter.shapes(path[None])])
        better = smoothed(wider := fitter.sums(more), fit.doppler)
        if not better.evidence > fit.evidence + _EVIDENCE:
            break
        filters, shapes, fit, sums = np.vstack([filters, path]), more, better, wider
    if fit.evidence - still_evidence(sums) < least_evidence:
        return None
    noise = before.noise
    for tries_all_dopplers in (True, False):
        fitter.weigh(FadingChannel(filters, fit.times, fit.gains), noise)
        filters = fitter.uncorrelated(filters, fit.gains[1:-1], spread)
        shapes = fitter.shapes(filters)
        fit = _likeliest(sums := fitter.sums(shapes), None if tries_all_dopplers else fit.doppler)
        measured = fitter.noise(fitter.residual(filters, shapes, fit))
        noise = float(np.clip(max(measured, noise / 2), *BURST_NOISE_RANGE))
    if not (np.isfinite(noise) and np.abs(fit.gains).max() > 0):
        return None
    channel = FadingChannel(filters.astype(np.complex64), fit.times, fit.gains)
    return Sounded(channel, noise, fit.doppler, fit.evidence - still_evidence(sums))
