"""Finds preambles; gr-ftnlsd/include/ftnlsd/preamble_search.h explains how."""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from .. import _kernels
from ..checks import Array
from ..link.description import Link
from ..link.pulses import rrc
from .formats.base import Preamble, spreading

# Of the symbol rate. The search's filter is made for the first, and loses signal beyond it.
_USUAL_OFFSET, _LARGEST_OFFSET = 0.1, 0.2
_MASK_SHIFTS = 9  # of the pulse's spectrum, whose mean is that filter; enough for smooth edges
# The share of a window's energy that must be preamble. A false match costs only a header's reading,
# so this is low enough for bursts that are too weak to decode: at an Es/N0 of -3 dB, where the
# sturdiest mode fails, it misses one in a thousand.
_THRESHOLD = 0.16
CERTAIN_CORRELATION = 0.22  # chance does not reach it
# Longer blocks overlap less, but weigh a weak burst together with a strong one further off.
_BLOCK_IN_PREAMBLES = 8
# Of matches this close, in symbols, the weaker is an echo or a side lobe.
CROWDED_SYMBOLS = 32


class Candidate(NamedTuple):
    start: float  # the sample on which the first symbol is centred
    frequency: float  # cycles a symbol, once an inverted spectrum is turned back
    is_inverted: bool
    correlation: float  # the share of the window's energy that is preamble
    is_jammed: bool  # a part of the band stood out


# The fields of a Candidate, and the centre that its frequency is counted from, in cycles a sample.
Match = tuple[float, float, bool, float, bool, float]
_START: Final = 0
_CORRELATION: Final = 3


class PreambleSearch:
    """It must see `reach_before` and `reach_after` samples around a start that it reports."""

    def __init__(self, link: Link, preamble: Preamble) -> None:
        symbols = preamble.length
        size = 2 * symbols * _BLOCK_IN_PREAMBLES
        pulse = np.fft.fft(rrc(np.fft.fftfreq(size, 2 / size), link.beta_h, 1 / link.tau)).real
        shifts = np.linspace(-1, 1, _MASK_SHIFTS) * _USUAL_OFFSET * size / 2
        mask = np.mean([np.roll(pulse, round(shift)) for shift in shifts], axis=0) / pulse[0]
        spaced = np.zeros(size, complex)
        spaced[: 2 * symbols : 2] = preamble.symbols()
        shape = np.fft.ifft(np.fft.fft(spaced) * pulse * mask)[: 2 * symbols]
        # In half symbols, and longer than T, so that the products are those of unrelated symbols.
        lags = [2 * spreading(link.tau), 4 * spreading(link.tau) + 2]
        self._kernel = _kernels.PreambleSearch(
            shape.tolist(), mask.tolist(), lags, link.sps, _LARGEST_OFFSET, _THRESHOLD
        )
        self._crowded = CROWDED_SYMBOLS * link.sps
        self.reach_before, self.reach_after = self._crowded, symbols * link.sps + self._crowded

    def find(self, samples: Array, centres: list[float]) -> list[Match]:
        """In order of their starts, which are counted from samples[0]."""
        matches: list[Match] = []
        for centre in centres:
            mixed = _kernels.mixed_down(samples, centre) if centre else samples
            matches += [(*match, centre) for match in self._kernel.find(mixed)]
        found: list[Match] = []
        for match in sorted(matches):
            if not found or match[_START] - found[-1][_START] > self._crowded:
                found.append(match)
            elif match[_CORRELATION] > found[-1][_CORRELATION]:
                found[-1] = match
        return found
