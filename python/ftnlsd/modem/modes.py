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

MODES = list(VERSION_2.modes.values())
_BITS = np.array([CONSTELLATIONS[mode.modulation].bits for mode in MODES])
_RATES = np.array([float(Fraction(mode.code_rate)) for mode in MODES])
_SPEEDS = _BITS * _RATES
_BINS = 32  # across the band, for Shannon's integral
_OVERSAMPLING = 8  # so that the FFT has room for the longest channel
_TIE_BREAK = 1e-3  # of two modes with one speed, the one with more capacity to spare wins
# The measured Es/N0 may be this much too low, as a ratio, while the track is still poor.
_BENEFIT_OF_DOUBT = 1.26

# A mode needs more Es/N0 than Shannon's limit, by a sum of `gap_terms` with these weights in dB.
# tools/fit_mode_gaps.py fits such weights to measured thresholds, and checks these against them.
GAP_WEIGHTS = {
    "constant": 1.2,
    "bits": 0.16,
    "short": 50,
    "short and dense": 6,
    "high rate": 40,
    "near a null": 25,
    "null": 4,
    "null and fast": 3.5,
}
# Codes lose more above this rate.
_HIGH_RATE = 0.6
# Dense constellations suffer as tau (1 + beta_h) falls from here, even before the spectrum has a
# null at 1. After the span, the terms for a null take over.
_NEAR_NULL, _NEAR_NULL_SPAN = 1.08, 0.07
_DENSE_SPEED = 6  # bits a symbol; only a scale
# Where the spectrum has a null, fast modes have an error floor that no Es/N0 lowers. It showed
# from 11.8 in the null's width times the fourth power of the bits a symbol.
MOST_NULL_LOAD = 11.5


def channel_gains(taps: Array) -> Array:
    """|H|^2 across the symbol rate's band."""
    return (np.abs(np.fft.fft(taps, _OVERSAMPLING * _BINS)) ** 2)[::_OVERSAMPLING]


def _null_width(tau: float, beta_h: float) -> float:
    """Against the signal's band."""
    return max(1 / (tau * (1 + beta_h)) - 1, 0)


def gap_terms(tau: float, beta_h: float, length: int) -> dict[str, Array]:
    """Each has a value for each mode."""
    coded_bits = 8 * (length + CRC_BYTES) / _RATES
    shortness = 1 / np.sqrt(np.clip(coded_bits, LEAST_CODEWORD_BITS, MOST_CODEWORD_BITS))
    nearness = min(max(_NEAR_NULL - tau * (1 + beta_h), 0), _NEAR_NULL_SPAN)
    null = _null_width(tau, beta_h)
    return {
        "constant": np.ones(len(MODES)),
        "bits": _BITS,
        "short": shortness,
        "short and dense": shortness * _BITS,
        "high rate": np.maximum(_RATES - _HIGH_RATE, 0) ** 2 / np.sqrt(_BITS),
        "near a null": nearness * (_SPEEDS / _DENSE_SPEED) ** 4,
        "null": np.full(len(MODES), null),
        "null and fast": null**2 * _SPEEDS**4,
    }


@functools.lru_cache(maxsize=64)
def _efficiencies(tau: float, beta_h: float, length: int) -> Array:
    """(modes, 1): the share of the Es/N0 that an ideal code would need."""
    terms = gap_terms(tau, beta_h, length)
    decibels = np.dot(list(GAP_WEIGHTS.values()), [terms[name] for name in GAP_WEIGHTS])
    has_floor = _null_width(tau, beta_h) * _SPEEDS**4 > MOST_NULL_LOAD
    return np.where(has_floor, 0, 10 ** (-decibels / 10))[:, None]


def fastest_mode(link: Link, length: int, gains: Array, snr: float) -> Mode:
    """For payloads of `length` bytes, at an Es/N0 that is `snr` times the `gains`. Where no mode
    would do, it is the sturdiest."""
    snrs = snr * _efficiencies(link.tau, link.beta_h, length) * gains
    capacities = np.log2(1 + snrs).sum(axis=1) / _BINS
    scores = np.where(capacities >= _SPEEDS, _SPEEDS + _TIE_BREAK * capacities, 0)
    return MODES[int(np.argmax(scores))]


def is_hopeless(link: Link, gains: Array, snr: float) -> bool:
    """Whether the link would be beyond Shannon's limit even with 1 dB more."""
    capacity = np.log2(1 + _BENEFIT_OF_DOUBT * snr * gains).mean()
    return bool(capacity * link.frame_slots < link.info_bits)
