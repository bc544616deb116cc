"""Finds preambles; gr-ftnlsd/include/ftnlsd/preamble_search.h explains how."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..checks import Array
from ..link.description import Link
from ..link.pulses import rrc
from .formats.base import Preamble, spreading

# Of the symbol rate. The search's filter is made for the first, and loses signal beyond it.
_USUAL_OFFSET, _LARGEST_OFFSET = 0.1, 0.2
# The share of a window's energy that must be preamble.
_LEAST_SHARE = 0.215
_BLOCK_IN_PREAMBLES = 8
# Of matches this close, in symbols, the weaker is an echo or a side lobe.
CROWDED_SYMBOLS = 32


class Candidate(NamedTuple):
    start: float  # the sample on which the first symbol is centred
    frequency: float  # cycles a symbol, once an inverted spectrum is turned back
    is_inverted: bool
    share: float
    is_jammed: bool  # a part of the band stood out


class PreambleSearch:
    """It must see `reach_before` and `reach_after` samples around a start that it reports."""

    def __init__(self, link: Link, preamble: Preamble) -> None:
        symbols = preamble.length
        size = 2 * symbols * _BLOCK_IN_PREAMBLES
        pulse = np.fft.fft(rrc(np.fft.fftfreq(size, 2 / size), link.beta_h, 1 / link.tau)).real
        shifts = np.linspace(-1, 1, 9) * _USUAL_OFFSET * size / 2
        mask = np.mean([np.roll(pulse, round(shift)) for shift in shifts], axis=0) / pulse[0]
        spaced = np.zeros(size, complex)
        spaced[: 2 * symbols : 2] = preamble.symbols()
        shape = np.fft.ifft(np.fft.fft(spaced) * pulse * mask)[: 2 * symbols]
        # In half symbols, and longer than T, so that the products are those of unrelated symbols.
        lags = [2 * spreading(link.tau), 4 * spreading(link.tau) + 2]
        self._kernel = _kernels.PreambleSearch(
            shape.tolist(), mask.tolist(), lags, link.sps, _LARGEST_OFFSET, _LEAST_SHARE
        )
        self._crowded = CROWDED_SYMBOLS * link.sps
        self.reach_before, self.reach_after = self._crowded, symbols * link.sps + self._crowded

    def find(self, samples: Array) -> list[Candidate]:
        """In order of their starts, which are counted from samples[0]."""
        found: list[Candidate] = []
        for match in map(Candidate._make, sorted(self._kernel.find(samples))):
            if not found or match.start - found[-1].start > self._crowded:
                found.append(match)
            elif match.share > found[-1].share:
                found[-1] = match
        return found
