"""What a decoded burst's symbols leave unexplained.

Pilots see the noise, but little of what a wandering phase does between them, or of what an
amplifier does to the peaks of the data.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._kernels import BURST_NOISE_RANGE, TAIL_SYMBOLS, Estimate, flattening_of, residual_of
from ..checks import Array
from .decoding import Codewords
from .formats.payload import PILOT, SYMBOL_ENERGY
from .known_burst import Burst

_ENOUGH_SYMBOLS = 3072  # they give the residual's power to 0.1 dB
# Chance seldom makes the noise of the pilots, or that of the few samples of silence, this many
# times too low. What the residual has beyond them is distortion.
_PILOT_DOUBT, _SILENCE_DOUBT = 1.15, 1.6
# Distortion comes in clumps, and grows with the peaks of a faster mode, so it counts this many
# times over. BPSK and QPSK have the lowest peaks, and show the least of it.
_DISTORTION_WEIGHT, _BINARY_DISTORTION_WEIGHT = 2.2, 5.0
# Between two pilots, a phase that walks strays from the straight line by a variance of 1/6 of its
# walk over that span. One span in forty has this much.
_STRAYING = 0.58
# Against the signal, about that of an amplifier which saturates 1 dB above the mean power.
MOST_DISTORTION = 0.04
# What makes that much also takes this share of the power from a mode with high peaks.
_MOST_POWER_LOSS = 0.15
# An amplifier that takes next to nothing from the peaks of QPSK can harm a faster mode this many
# times as much.
_COMPRESSION_WEIGHT = 800
# QPSK has few peaks that could show a clipper. Further symbols are searched for the first
# sensitivity, with which one burst in 40 misses it, if they can give at least the second.
_AMPLE_SENSITIVITY, _USEFUL_SENSITIVITY = 16, 4
_MOST_SYMBOLS = 16_384


class Decided(NamedTuple):
    """A burst's last symbols. `received` goes on into the silence behind them."""

    received: Array
    symbols: Array
    taps: Array
    skipped: int  # those at the start, which unknown ones disturb


def decided(
    burst: Burst, estimate: Estimate, codewords: Codewords, count: int = _ENOUGH_SYMBOLS
) -> Decided:
    taps = estimate.channel.taps
    symbols, skipped = codewords.last_symbols(count), len(taps) // 2 + 1
    if len(symbols) == burst.layout.length:  # only then is it known what comes before
        symbols = np.concatenate([burst.kernel.front[-skipped:], symbols])
    received = estimate.payload_samples()[-len(symbols) - TAIL_SYMBOLS :]
    return Decided(received, symbols, taps, skipped)


def effective_snr(burst: Burst, estimate: Estimate, last: Decided, pilot_spacing: int) -> float:
    """The Es/N0 of a clean channel that would do as much harm, with pilots so far apart."""
    unexplained, steady, walk, silence = residual_of(*last)
    layout, noise = burst.layout, SYMBOL_ENERGY / estimate.snr
    if outside := estimate.opening.out_of_band:
        unexplained, steady, silence = unexplained - outside, steady - outside, noise
    distortion = max(steady - min(_PILOT_DOUBT * noise, _SILENCE_DOUBT * silence), 0)
    is_binary = layout.constellation.is_binary
    weight = _BINARY_DISTORTION_WEIGHT if is_binary else _DISTORTION_WEIGHT
    span = min(pilot_spacing, layout.symbols) + len(PILOT)
    straying = _STRAYING * walk * span * SYMBOL_ENERGY * estimate.channel_energy
    harm = max(unexplained, steady + straying, noise / _PILOT_DOUBT) + (weight - 1) * distortion
    least, most = BURST_NOISE_RANGE
    return float(SYMBOL_ENERGY / (max(harm, least) if harm < most else most))


def distortion_at_higher_peaks(
    burst: Burst, estimate: Estimate, codewords: Codewords, last: Decided
) -> float:
    """Against the signal, what QAM may meet where this burst of BPSK or QPSK got through."""
    compressed, clipped, sensitivity = flattening_of(*last, burst.pulse.halves)
    seen, most = len(last.symbols), min(burst.layout.length, _MOST_SYMBOLS)
    is_in_doubt = not (compressed or clipped) and sensitivity < _AMPLE_SENSITIVITY
    if is_in_doubt and seen < most and sensitivity * most > _USEFUL_SENSITIVITY * seen:
        more = decided(burst, estimate, codewords, most)
        compressed, clipped, _ = flattening_of(*more, burst.pulse.halves)
    # A clipper above the level that was tried takes little of these peaks, but more of higher ones.
    distortion = max(_COMPRESSION_WEIGHT * compressed, MOST_DISTORTION * math.sqrt(clipped))
    return float(min(distortion, MOST_DISTORTION))


def snr_behind(distortion: float, snr: float, channel_energy: float) -> float:
    """What is left of an Es/N0, as a ratio, behind an amplifier or a clipper."""
    power = 1 - _MOST_POWER_LOSS * distortion / MOST_DISTORTION
    return 1 / (1 / (power * snr) + distortion * channel_energy)
