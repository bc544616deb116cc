"""Which LDPC mode a channel would bear."""

from __future__ import annotations

import functools
from fractions import Fraction

import numpy as np

from ..checks import Array
from ..link.constellations import CONSTELLATIONS
from ..link.description import Link
from .formats.base import CRC_BYTES, Mode
from .formats.version2 import LEAST_CODEWORD_BITS, MOST_CODEWORD_BITS, VERSION_2

_MODES = list(VERSION_2.modes.values())
_BITS = np.array([CONSTELLATIONS[mode.modulation].bits for mode in _MODES])
_RATES = np.array([float(Fraction(mode.code_rate)) for mode in _MODES])
_BINS = 32


def channel_gains(taps: Array) -> Array:
    """|H|^2 across the symbol rate's band."""
    return (np.abs(np.fft.fft(taps, 8 * _BINS)) ** 2)[::8]


@functools.lru_cache(maxsize=64)
def _handicaps(tau: float, beta_h: float, length: int) -> Array:
    """Each mode's distance from Shannon's limit, as a factor: a fit to measured thresholds, with
    a margin. `./run bench air` checks it."""
    coded_bits = np.clip(8 * (length + CRC_BYTES) / _RATES, LEAST_CODEWORD_BITS, MOST_CODEWORD_BITS)
    crowding = max(1 / (tau * (1 + beta_h)) - 1, 0)
    decibels = 1.2 + 0.16 * _BITS + (50 + 6 * _BITS) / np.sqrt(coded_bits)
    decibels += 40 * np.maximum(_RATES - 0.6, 0) ** 2 / np.sqrt(_BITS)
    # Dense constellations suffer even before the spectrum has a null.
    decibels += 25 * min(max(1.08 - tau * (1 + beta_h), 0), 0.07) * (_BITS * _RATES / 6) ** 4
    decibels += crowding * (4 + 3.5 * crowding * (_BITS * _RATES) ** 4)
    return 10 ** (-decibels[:, None] / 10)


def fastest_mode(link: Link, length: int, gains: Array, snr: float) -> Mode:
    """For payloads of `length` bytes, at an Es/N0 that is `snr` times the `gains`. Where no mode
    would do, it is the sturdiest."""
    capacities = (
        np.log2(1 + snr * _handicaps(link.tau, link.beta_h, length) * gains).sum(axis=1) / _BINS
    )
    speeds = _BITS * _RATES
    return _MODES[int(np.argmax(np.where(capacities >= speeds, speeds + 1e-3 * capacities, 0)))]


def is_hopeless(link: Link, gains: Array, snr: float) -> bool:
    """Whether the link would be beyond Shannon's limit even with 1 dB more."""
    return bool(np.log2(1 + 1.26 * snr * gains).mean() * link.frame_slots < link.info_bits)
