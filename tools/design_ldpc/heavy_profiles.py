"""The sizes and degrees of the family ldpc-heavy.

A shaped frame's information bits lie in planes: the last bit of every amplitude, then the one
before, and at last some signs. The planes differ widely in reliability, so each has its own shares
of heavy and middling columns. The other columns have degree 3.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from gnuradio.ftnlsd.link.constellations import CONSTELLATIONS
from profiles import ramp, sizes, spread

LIGHT_DEGREE = 3


class Use(NamedTuple):
    """What a rate is designed for."""

    modulation: str
    efficiencies: tuple[float, ...]  # bit/s/Hz


class Profile(NamedTuple):
    """For 64,800 bits. The shares are of each plane."""

    heavy_degree: float
    middle_degree: float
    heavy: tuple[float, ...]
    middle: tuple[float, ...]


USES = {
    "1/4": Use("qpsk", (0.5, 0.6)),
    "1/3": Use("qpsk", (0.66, 0.75)),
    "2/5": Use("qpsk", (0.8, 0.92)),
    "1/2": Use("qpsk", (1.0, 1.08)),
    "3/5": Use("16qam", (1.2, 1.6)),
    "2/3": Use("16qam", (1.7, 2.1)),
    "3/4": Use("64qam", (2.4, 3.2)),
    "4/5": Use("64qam", (3.4, 4.0)),
    "5/6": Use("256qam", (4.3, 5.3)),
    "7/8": Use("256qam", (5.5, 6.1)),
    "9/10": Use("256qam", (6.2, 6.5)),
}
# From `design.py evolve`.
PROFILES = {
    "1/4": Profile(25.46, 7.648, (0.198,), (0.246,)),
    "1/3": Profile(25.816, 7.326, (0.176,), (0.289,)),
    "2/5": Profile(25.352, 7.887, (0.143,), (0.218,)),
    "1/2": Profile(26.353, 7.905, (0.103,), (0.249,)),
    "3/5": Profile(24.432, 8.061, (0.104, 0.185), (0.12, 0.582)),
    "2/3": Profile(24.318, 8.627, (0.103, 0.07), (0.113, 0.334)),
    "3/4": Profile(24.274, 7.037, (0.115, 0.01, 0.065), (0.193, 0.028, 0.199)),
    "4/5": Profile(20.935, 7.369, (0.139, 0.037, 0.048), (0.075, 0.061, 0.079)),
    "5/6": Profile(24.772, 6.791, (0.091, 0.036, 0.017, 0.036), (0.141, 0.062, 0.059, 0.096)),
    "7/8": Profile(21.4, 5.934, (0.131, 0.066, 0.038, 0.022), (0.059, 0.019, 0.117, 0.072)),
    "9/10": Profile(22.5, 5.757, (0.151, 0.053, 0.023, 0.025), (0.042, 0.065, 0.079, 0.033)),
}


def shape(rate: str, length: int, profile: Profile) -> tuple[int, int, list[int]]:
    """(circulant, layers, the degree of each information group, in their order)"""
    circulant, layers, information = sizes(rate, length)
    rail_bits = CONSTELLATIONS[USES[rate].modulation].rail_bits
    plane_groups = float(information / Fraction(rate) / rail_bits)
    edges = [*(round(plane * plane_groups) for plane in range(rail_bits)), information]
    profile = _scaled(profile, length, layers)
    heavy_degree = round(profile.heavy_degree)
    degrees: list[int] = []
    for size, heavy, middle in zip(np.diff(edges), profile.heavy, profile.middle, strict=True):
        counts = {heavy_degree: round(size * heavy)}
        middling = min(round(size * middle), size - counts[heavy_degree])
        # A fraction of a degree is a share of the columns.
        lower, part = divmod(profile.middle_degree, 1)
        kinds = [(heavy_degree, counts[heavy_degree]), (int(lower) + 1, round(middling * part))]
        kinds.append((int(lower), middling - kinds[1][1]))
        kinds.append((LIGHT_DEGREE, size - counts[heavy_degree] - middling))
        degrees += spread(kinds)
    return circulant, layers, degrees


def _scaled(profile: Profile, length: int, layers: int) -> Profile:
    """From 2^14 bits up, the long profile is as good as any that was tried. A shorter code has no
    room for such columns without short cycles, so it gets more of them, but lighter."""
    octave = math.log2(length)
    if octave >= 14:
        return profile
    heavy_degree = ramp(octave, {8: 5, 11: 11, 14: profile.heavy_degree})
    middle_degree = ramp(octave, {11: 5, 14: profile.middle_degree})
    more, fewer = ramp(octave, {8: 1.8, 11: 1.3, 14: 1}), ramp(octave, {9: 0, 11: 0.8, 14: 1})
    return Profile(
        min(heavy_degree, layers),
        min(middle_degree, layers - 1),
        tuple(share * more for share in profile.heavy),
        tuple(share * fewer for share in profile.middle),
    )
