"""The sizes and degrees of the family ldpc.

An equaliser's output improves with its priors. That rewards a code which says something early over
one which finishes sharply, so these codes have fewer heavy bits than DVB-S2's, and information bits
of degree 2. Those also make light codewords, so low rates and short codes get few. The shares were
chosen by trials in the receiver, which `design.py compare` repeats; the optimum is flat, within
about 0.1 dB over a factor of two.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from gnuradio.ftnlsd.codes.ldpc import LENGTH_RANGE

# Four to an octave, so that no code is cut by more than 16% to fit a length.
LENGTHS = [min(round(LENGTH_RANGE[0] * 2 ** (step / 4)), LENGTH_RANGE[1]) for step in range(33)]
_LIGHT_CAP = 0.6
_STRIP = 32  # checks that the decoder takes at once


class Shares(NamedTuple):
    """Of a codeword's bits: the heavy ones, and the information bits of degree 2. `shape` scales
    both by the length."""

    heavy: float
    light: float


def ramp(at: float, corners: dict[float, float]) -> float:
    return float(np.interp(at, list(corners), list(corners.values())))


def shares_at(rate: str) -> Shares:
    value = float(Fraction(rate))
    return Shares(
        heavy=ramp(value, {1 / 2: 0.085, 3 / 4: 0.072, 9 / 10: 0.055}),
        light=ramp(value, {1 / 2: 0.04, 3 / 4: 0.175}),
    )


def sizes(rate: str, length: int) -> tuple[int, int, int]:
    """(circulant, layers, information groups)"""
    ratio = Fraction(rate)
    # Whole strips and about 170 groups; a short code keeps 48, to have layers enough.
    widest = min(_STRIP * max(round(length / 5400), 1), length // 48)
    multiple = math.ceil(length / (ratio.denominator * widest))
    groups, information = multiple * ratio.denominator, multiple * ratio.numerator
    return math.ceil(length / groups), groups - information, information


def shape(rate: str, length: int, shares: Shares) -> tuple[int, int, list[int]]:
    """(circulant, layers, the degree of each information group)"""
    circulant, layers, information = sizes(rate, length)
    groups = layers + information
    heavy_degree = int(min(np.clip(round(8 + 2 * math.log2(length / 2048)), 5, 14), layers))
    heavy = round(groups * shares.heavy * ramp(math.log2(length), {11: 1.25, 14: 1}))
    # Past the cap, a long code has a floor near a FER of 3e-5, for a gain of only 0.04 dB.
    light = round(
        groups * shares.light * min(ramp(math.log2(circulant * layers), {8: 0, 14: 1}), _LIGHT_CAP)
    )
    kinds = [(2, light), (3, information - heavy - light), (heavy_degree, heavy)]
    return circulant, layers, spread(kinds)


def spread(kinds: list[tuple[int, int]]) -> list[int]:
    """Each (degree, count) evenly along the groups, since shortening drops the last groups."""
    places = [((k + 0.5) / count, degree) for degree, count in kinds for k in range(count)]
    return [degree for _, degree in sorted(places)]
