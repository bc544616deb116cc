"""A burst's Es/N0, against what its mode needs. All are ratios."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._kernels import Channel, Estimate
from ..link.description import Link
from .formats.base import BurstVersion, Mode
from .formats.payload import SYMBOL_ENERGY
from .gaps import DENSE_SPARE_DB, SPARE_DB
from .known_burst import Burst
from .modes import ModeChoice, channel_gains, choice_among, rounded_length

_DENSE_BITS = 6
# The convolutional code makes about exp(-d L / 4) errors a bit, at the free distance d and the mean
# LLR L. About one burst in seven decodes where L is this many times the logarithm of its bits.
_LEAST_LLRS = {"1/2": 0.4, "2/3": 0.58, "3/4": 0.72, "5/6": 0.88, "7/8": 1.0}
SHANNON_DOUBT = 1.26  # the pilots may show this much too little while the track is still poor

_Key = tuple[str, str, float]


@functools.lru_cache(maxsize=16)
def _choice(version: BurstVersion, pulse: Link) -> tuple[ModeChoice, dict[_Key, int]]:
    """(among all modes, the place of each by `_key`)"""
    choice = choice_among(tuple(version.modes.values()), pulse.code, pulse)
    return choice, {_key(mode): place for place, mode in enumerate(choice.modes)}


def _key(mode: Mode) -> _Key:
    """The same however many codewords a burst has."""
    return mode.modulation, mode.code_rate, mode.bits_a_symbol


@functools.lru_cache(maxsize=1024)
def _advised_snr(version: BurstVersion, pulse: Link, mode: Mode, length: int) -> float:
    choice, places = _choice(version, pulse)
    place = places.get(_key(mode))
    return 0 if place is None else 10 ** (choice.thresholds_db(length).item(place) / 10)


def ample_snr(burst: Burst) -> float:
    """The Es/N0 from which its mode is advised, on a channel with no echoes."""
    version, mode, length, _ = burst.header
    return _advised_snr(version, burst.pulse.link, mode, rounded_length(length))


def usual_snr(burst: Burst, ample: float) -> float:
    """About that of a FER of 1e-2."""
    spare_db = SPARE_DB[burst.header.version.code] + DENSE_SPARE_DB * is_dense(burst)
    return float(ample * 10 ** (-spare_db / 10))


def is_dense(burst: Burst) -> bool:
    """Whether it is of 64- or 256-QAM with no shaping."""
    return burst.layout.constellation.bits >= _DENSE_BITS and not burst.layout.link.shaping


def without_echoes(burst: Burst, estimate: Estimate, snr: float) -> float:
    """About the Es/N0 at which a channel with none would carry as much."""
    if not estimate.has_echoes:
        return snr
    own, direct = (_capacity(each, snr) for each in (estimate.channel, burst.pulse.direct))
    return float(snr * (2**own - 1) / (2**direct - 1))


def _capacity(channel: Channel, snr: float) -> float:
    return float(np.log2(1 + snr * channel_gains(channel.taps)).mean())


def best_snr(estimate: Estimate) -> float:
    """What changes along a burst adds to the noise that the pilots show, or to the front's."""
    return max(estimate.snr, SYMBOL_ENERGY / estimate.opening.start.noise)


def strength(burst: Burst, estimate: Estimate) -> float:
    """Of a burst with the convolutional code, were all interference undone, against one with
    which few decode."""
    layout = burst.layout
    llr = 4 * best_snr(estimate) * estimate.channel_energy / layout.constellation.bits
    bits = layout.codewords * layout.link.info_bits
    return llr / (_LEAST_LLRS[layout.link.code_rate] * math.log(bits))


def is_hopeless(burst: Burst, estimate: Estimate) -> bool:
    """Whether it is beyond Shannon's limit."""
    link = burst.layout.link
    capacity = _capacity(estimate.channel, SHANNON_DOUBT * best_snr(estimate))
    return capacity * link.frame_slots < link.info_bits
