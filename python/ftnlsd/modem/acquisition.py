"""Finds preambles in the matched filter's output, whatever the gain and carrier offset."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.fft

from ..checks import Array
from .burst import BurstFormat

MAX_FREQUENCY_OFFSET = 0.015  # of the symbol rate
# The share of a window's energy that must be preamble. Noise reaches it once in 1e12 tries.
_THRESHOLD = 0.2
_LONGEST_FFT_IN_PREAMBLES = 32


class Candidate(NamedTuple):
    start: float  # the sample on which the first symbol is centred
    frequency: float  # cycles a symbol


def _power(values: Array) -> Array:
    return values.real**2 + values.imag**2


class PreambleSearch:
    """Correlates with the preamble at several frequencies, by FFT.

    `reach` is the samples that it must see on each side of a start that it reports.
    """

    def __init__(self, burst: BurstFormat) -> None:
        link = burst.link
        self._sps = link.sps
        response, centre = link.filters.response(link.sps)
        spaced = np.zeros(len(burst.preamble) * link.sps, np.complex64)
        spaced[:: link.sps] = burst.preamble
        template = np.convolve(spaced, response)[centre : centre + len(spaced)]
        self._template = (template / np.linalg.norm(template)).astype(np.complex64)
        self._peak_width = 2 * burst.hold * link.sps
        self.reach = (self._peak_width, len(template) + self._peak_width)
        longest = 1 << (_LONGEST_FFT_IN_PREAMBLES * len(template) - 1).bit_length()
        self.most_starts = longest - 2 * sum(self.reach)
        # Half a turn over the preamble between neighbours loses at most 0.9 dB.
        spacing = 0.5 / len(burst.preamble)
        steps = round(MAX_FREQUENCY_OFFSET / spacing)
        self._frequencies = np.arange(-steps, steps + 1) * spacing
        self._banks: dict[int, Array] = {}

    def _bank(self, size: int) -> Array:
        if size not in self._banks:
            turns = np.outer(self._frequencies / self._sps, np.arange(len(self._template)))
            shifted = (self._template * np.exp(2j * np.pi * turns)).astype(np.complex64)
            self._banks[size] = scipy.fft.fft(shifted, size).conj()
        return self._banks[size]

    def find(self, samples: Array) -> list[Candidate]:
        """Starts are counted from samples[0], and lie at least `reach` from its ends."""
        length, width = len(self._template), self._peak_width
        samples = samples - samples.mean()
        energy = np.cumsum(_power(samples), dtype=np.float64)
        energy = energy[length:] - energy[:-length]
        if not (loudest := energy.max()) > 0:
            return []
        size = 1 << (len(samples) - 1).bit_length()
        spectrum = scipy.fft.fft(samples[1:], size) * np.float32(loudest**-0.5)
        matches = scipy.fft.ifft(self._bank(size) * spectrum, overwrite_x=True)[:, : len(energy)]
        matches = _power(matches)
        # The floor keeps rounding noise in a silence from counting.
        score = matches.max(axis=0) / (energy / loudest + 1e-10)
        found = []
        # score[i] is for the window that starts at sample i + 1.
        for at in np.flatnonzero(score[width - 1 : len(score) - width] > _THRESHOLD) + width - 1:
            first = max(at - width, 0)
            if first + np.argmax(score[first : at + width + 1]) == at:
                frequency = self._frequencies[matches[:, at].argmax()]
                found.append(Candidate(float(at + 1), float(frequency)))
        return found
