"""Estimates the noise variance from the samples, with no decisions.

In a basis that makes the samples nearly uncorrelated, component i has power g_i + noise_var, with
g_i known from the taps. The maximum-likelihood fit leans on the components that the signal hardly
reaches, and FTN leaves a whole band of those. The signal must have the link's own amplitude.
"""

from __future__ import annotations

import numpy as np

from ..checks import Array
from ..link.pulses import convolution_matrix
from .base import MARGIN, Detector
from .erasures import find_erased

_WINDOW = 128  # samples; about the longest taps, so that it resolves their empty band
_MEMORY = 0.8  # the weight that earlier rows keep at each new one
_GRID = 10 ** (np.arange(-160, 161) / 40)  # 0.25 dB apart


class NoiseEstimator:
    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._basis: Array | None = None
        if detector.link.framing == "block":
            matrix = convolution_matrix(detector.taps, detector.link.block_size)
            gains, self._basis = np.linalg.eigh(matrix @ matrix.T)
            self._prepare(
                np.maximum(gains, 0) * detector.link.constellation.rail_energy, len(matrix)
            )
        else:
            self._prepare_window(_WINDOW)

    def _prepare_window(self, length: int) -> None:
        window = np.hanning(length + 2)[1:-1]
        self._window = (window / np.linalg.norm(window)).astype(np.float32)
        detector = self._detector
        # Each rail hears the real part of the taps from its own symbols, the rest from the other's.
        parts = np.vstack(
            [convolution_matrix(f(detector.taps), length) for f in (np.real, np.imag)]
        )
        gains = np.sum(np.abs(np.fft.rfft(parts * self._window)) ** 2, axis=0)
        self._prepare(gains * detector.link.bits_per_symbol / detector.rails, length)

    def _prepare(self, gains: Array, length: int) -> None:
        self._length = length
        self._precision = 1 / (gains + _GRID[:, None])
        self._penalty = -np.log(self._precision).sum(axis=1)
        self._power, self._weight = np.zeros(len(gains)), 0.0

    def update(self, rows: Array) -> list[float]:
        """(rails, rows, length) -> for each row, the estimate from it and those before it"""
        if self._basis is None:
            rows = rows[..., MARGIN:-MARGIN]
            if not self._weight and rows.shape[-1] < self._length:
                self._prepare_window(rows.shape[-1])
        pieces = rows[..., : rows.shape[-1] // self._length * self._length]
        return [self._absorb(row.reshape(-1, self._length)) for row in pieces.swapaxes(0, 1)]

    def _absorb(self, pieces: Array) -> float:
        if (erased := find_erased(pieces)) is not None:
            pieces = pieces[~erased.any(axis=1)]
        if len(pieces):
            if self._basis is None:
                from scipy.fft import rfft  # slow to load, so not at the top

                components = rfft(pieces * self._window)
            else:
                components = pieces @ self._basis
            self._power = _MEMORY * self._power + np.sum(np.abs(components) ** 2, axis=0)
            self._weight = _MEMORY * self._weight + len(pieces)
        if not self._weight:
            return 1.0
        return float(_GRID[np.argmin(self._precision @ self._power / self._weight + self._penalty)])
