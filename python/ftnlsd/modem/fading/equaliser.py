"""Undoes a changing channel, in segments so short that each has fixed taps."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...detect.base import MARGIN, Detector, DetectorOptions, Equalisation, Noise
from ...detect.registry import make_detector
from ..codewords import Codewords
from ..formats.payload import SYMBOL_ENERGY
from ..known_burst import Burst
from .channel import FadingChannel

# A segment also detects so many symbols to each side, since its ends get no help from priors.
_OVERLAP = 24
# In symbols. The shortest still shows its noise, and tools/tune_receiver.py finds the next two.
_SHORTEST, _LONGEST = 128, 344
_MOST_CHANGE = 0.05  # the power that a segment's change of taps adds, against the noise
_LEAST_ENERGY = 1e-12  # of the taps, in a fade to nothing


class _Segment(NamedTuple):
    equalisation: Equalisation
    detected: slice  # its bits in the row
    kept: slice  # those that it gives the row
    own: slice  # the same, among those detected


class _InSegments(Equalisation):
    def __init__(self, rows: list[list[_Segment]]) -> None:
        self._rows = rows

    def extrinsic(self, prior: Array | None, frames: list[int] | None = None) -> Array:
        rows = self._rows if frames is None else [self._rows[each] for each in frames]
        llrs = np.empty((len(rows), rows[0][-1].kept.stop), np.float32)
        for row, segments in enumerate(rows):
            for each in segments:
                priors = None if prior is None else prior[row : row + 1, each.detected]
                llrs[row, each.kept] = each.equalisation.extrinsic(priors)[0, each.own]
        return llrs


class MovingEqualiser:
    """`samples` are as an Estimate's payload_samples, and `noise` is their complex variance."""

    def __init__(self, burst: Burst, samples: Array, channel: FadingChannel, noise: float) -> None:
        self._layout, self._first, self._channel = burst.layout, burst.layout.start, channel
        self._noise, self._segment = noise, _segment_length(channel, noise)
        # What lies beyond each end of the payload is replaced through that end's own taps.
        ends = channel.taps_at(self._first + np.array([0, self._layout.length]))
        leading, every = burst.kernel.preamble_and_header, list(range(self._layout.codewords))
        self._early, self._late = (
            self._layout.kernel.rows(samples, leading, taps, 2, every) for taps in ends
        )

    def decode(self, codewords: Codewords, passes: int) -> bytes | None:
        def begin(part: list[int]) -> Equalisation:
            return _InSegments([self._segments(codeword, passes) for codeword in part])

        return codewords.decode_with(begin, passes)

    def _segments(self, codeword: int, passes: int) -> list[_Segment]:
        layout, symbols = self._layout, self._early.shape[2] - 2 * MARGIN
        edges = np.linspace(0, symbols, -(-symbols // self._segment) + 1).astype(int)
        middles = codeword * layout.slots + (edges[:-1] + edges[1:]) / 2
        bits, segments = layout.link.bits_per_symbol, []
        for (start, stop), middle, taps in zip(
            itertools.pairwise(edges.tolist()),
            middles,
            self._channel.taps_at(self._first + middles),
            strict=True,
        ):
            first, end = max(start - _OVERLAP, 0), min(stop + _OVERLAP, symbols)
            rows = self._early if middle < layout.length / 2 else self._late
            detector, size = self._detector(taps)
            samples = rows[:, codeword : codeword + 1, first : end + 2 * MARGIN] / np.float32(size)
            noise = Noise(self._noise / 2 / abs(size * layout.scale) ** 2, True)
            spans = (first, end), (start, stop), (start - first, stop - first)
            places = (slice(bits * a, bits * b) for a, b in spans)
            segments.append(_Segment(detector.begin(samples, noise, passes), *places))
        return segments

    def _detector(self, taps: Array) -> tuple[Detector, float]:
        """(one for these taps at unit energy, their size)"""
        if not (energy := float(np.vdot(taps, taps).real)) > _LEAST_ENERGY:
            taps, energy = np.full(1, _LEAST_ENERGY**0.5, np.complex64), _LEAST_ENERGY
        size = energy**0.5
        return make_detector(self._layout.link, DetectorOptions(detector="ep"), taps / size), size


def _segment_length(channel: FadingChannel, noise: float) -> int:
    slopes = np.diff(channel.gains, axis=0) / np.diff(channel.times)[:, None]
    change = (np.abs(slopes @ channel.filters) ** 2).sum(axis=1).mean()
    # A ramp over n symbols has the mean power of n^2 / 12 of its slope's.
    length = np.sqrt(12 * _MOST_CHANGE * noise / (SYMBOL_ENERGY * change + 1e-30))
    return int(np.clip(length, _SHORTEST, _LONGEST))
