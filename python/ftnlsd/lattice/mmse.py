"""Linear MMSE front ends that turn a stream with long ISI into a short or a finite problem.

Treated as Gaussian, the symbols given y have mean (H'H + s I)^-1 H'y and a covariance in proportion
to (H'H + s I)^-1, with s the noise variance against the symbols' energy. That Gaussian differs from
the likelihood only by s a^2 for each symbol, which the detectors give back. A window of it is a
small lattice, and its best autoregressive fit is a short trellis.
"""

from __future__ import annotations

import math

import numpy as np

from .. import _kernels
from ..checks import Array
from ..link.alphabet import BINARY, Alphabet

MAX_REACH = 80
LONGEST_MEMORY = 8
_FFT_SIZE = 2048  # far longer than any filter, so that none wraps round
_LEAST_LOADING = 10**-2.5  # with less, the filter of a channel with a null outgrows MAX_REACH


def nearest_decibel(power: float) -> float:
    """On this grid, few designs serve a varying channel."""
    return 10 ** (round(10 * math.log10(power)) / 10)


def loading_for(noise_var: float, alphabet: Alphabet = BINARY) -> float:
    """The noise variance that filters are designed for, against the energy of the levels. Its floor
    keeps noiseless input well conditioned."""
    floor = _LEAST_LOADING / 3 ** (alphabet.bits - 1)
    return max(nearest_decibel(noise_var / alphabet.energy), floor)


def _centred_spectrum(taps: Array) -> Array:
    return np.fft.rfft(np.roll(np.pad(taps, (0, _FFT_SIZE - len(taps))), -(len(taps) // 2)))


def _inverse_covariance(spectrum: Array, size: int) -> Array:
    lags = np.abs(np.arange(size)[:, None] - np.arange(size))
    return np.linalg.inv(np.fft.irfft(spectrum)[lags])


class MmseDesign:
    def __init__(self, taps: Array, loading: float) -> None:
        self._loading = loading
        self._response = _centred_spectrum(taps)
        self._inverse = 1 / (np.abs(self._response) ** 2 + loading)

    def estimator(self) -> Array:
        """Correlating y with these taps gives the MMSE estimate of the symbols."""
        return self._trimmed(self._response * self._inverse)

    def window_precision(self, size: int) -> Array:
        """s times the inverse covariance of the estimate's errors over `size` symbols."""
        estimator, spectrum = self.estimator(), self._inverse
        if len(estimator) > 2 * MAX_REACH:
            # A sharp band edge needs a longer filter, and what the cut leaves is error too.
            cut = _centred_spectrum(estimator).conj()
            spectrum = np.abs(1 - cut * self._response) ** 2 / self._loading + np.abs(cut) ** 2
        return _inverse_covariance(spectrum, size)

    def shortened(self, memory: int) -> tuple[Array, Array, Array]:
        """Channel shortening: (filter for y, filter for the symbols' means, coupling). The
        coupling starts with a symbol's own term.

        The second filter cancels the ISI that the trellis leaves out, once priors tell the means.
        """
        whitener = self.whitener(memory)
        fit = np.abs(np.fft.rfft(whitener, _FFT_SIZE)) ** 2 * self._inverse
        coupling = np.correlate(whitener, whitener, "full")[memory:]
        coupling[0] -= self._loading
        return (
            self._trimmed(self._response * fit),
            self._trimmed(self._loading * (fit - 1)),
            coupling,
        )

    def shortening_loss(self, memory: int) -> float:
        """Nats a symbol that a trellis of this memory gives up, for Gaussian symbols."""
        return float(-np.mean(np.log(self._inverse)) / 2 - np.log(self.whitener(memory)[0]))

    def whitener(self, memory: int) -> Array:
        """The causal filter that leaves the estimate's errors white, with the noise's variance."""
        row = _inverse_covariance(self._inverse, memory + 1)[0]
        return row / np.sqrt(row[0])

    def _trimmed(self, spectrum: Array) -> Array:
        """The centred response, cut where the rest is far below the noise."""
        response = np.roll(np.fft.irfft(spectrum), MAX_REACH)[: 2 * MAX_REACH + 1]
        beyond = np.cumsum((response**2 + response[::-1] ** 2)[:MAX_REACH])
        cut = int(np.sum(beyond < 3e-4 * min(self._loading, 1)))
        return response[cut : len(response) - cut].astype(np.float32)


def effective_memory(taps: Array, bits: int = 1) -> int:
    """The shortest trellis memory, up to a limit, that loses under 0.005 nat a symbol at 10 dB, or
    5 dB more for each further bit."""
    design = MmseDesign(taps, 0.05 / 3 ** (bits - 1))
    enough = (m for m in range(1, LONGEST_MEMORY) if design.shortening_loss(m) < 0.005)
    return next(enough, LONGEST_MEMORY)


def apply_centred(rows: Array, taps: Array, margin: int) -> Array:
    """Correlates each row with centred taps, for all but `margin` samples at each end."""
    skip = margin - len(taps) // 2
    return _kernels.correlate(rows[:, skip : rows.shape[1] - skip], taps)
