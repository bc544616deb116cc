"""How much work a burst is worth."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from .._kernels import Channel, Ending, tone_peak
from ..codes.ldpc import ratio_of
from ..link.description import Link
from .decoding import Codewords, Effort
from .estimation import Burst, Estimate
from .formats.base import BurstVersion, Mode
from .formats.payload import SYMBOL_ENERGY
from .gaps import DENSE_SPARE_DB, SPARE_DB
from .modes import ModeChoice, channel_gains, rounded_length

# In bits for each LLR. These and the kernel's forecast were fitted to bursts of 40 to 4000 bytes at
# their thresholds. Of those that only a later try decodes, under a tenth have less than their
# code's rate, less the doubt, plus the gap over the root of their length.
_DOUBT, _SHORT_GAP = 0.02, 3.0
# A later try may gain so much from better echoes or a better track, and so much more where the
# pilots show that noise is not what harms the burst.
_REFINING_GAIN, _UNEXPLAINED_GAIN = 0.02, 0.03
# Where they show under this share of the Es/N0 that the mode usually needs, few bursts decode
# without so much more.
_SHORTFALL, _SHORTFALL_NEED = 0.83, 0.015
# With so many bits a symbol, all equally likely, feedback goes on adding this much for longer.
_DENSE_BITS, _DENSE_GAIN = 6, 0.03
_LEAST_PASSES = 3  # in these the detector corrects the noise that the pilots showed
_STEADY_WANDER = 1  # of the tracker's rates of change
# Noise alone seldom makes the pilots' noise this many times the training's, nor a bin of the
# front's residual this many times its mean. A tone that costs 0.3 dB does.
_NOISE_RISE, _TONE_PEAK = 1.4, 13
_DISTURBED_SYMBOLS = 16  # at the front's end, by the payload
# The convolutional code makes about exp(-d L / 4) errors a bit, at the free distance d and the mean
# LLR L. One burst in a hundred decodes where L is this many times the logarithm of its bits.
_LEAST_LLRS = {"1/2": 0.4, "2/3": 0.62, "3/4": 0.74, "5/6": 0.88, "7/8": 1.0}
# Against that L: below the first a try is cut short, and below the second, where most bursts fail,
# a later one seldom helps.
_FUTILE, _MOSTLY_FAILING = 0.95, 1.25
_FUTILE_PASSES = 1
# The pilots measure the Es/N0 to about 0.3 dB, and a step of the carrier hides a little more.
_MEASURING_DOUBT = 1.1
_SHANNON_DOUBT = 1.26  # the same, while the track is still poor


@functools.lru_cache(maxsize=16)
def _choice(version: BurstVersion, pulse: Link) -> tuple[ModeChoice, dict[Any, int]]:
    """(among all modes, the place of each by `_key`)"""
    choice = ModeChoice(version.modes.values(), pulse.code, pulse)
    return choice, {_key(mode): place for place, mode in enumerate(choice.modes)}


def _key(mode: Mode) -> tuple[str, str, float]:
    """The same however many codewords a burst has."""
    return mode.modulation, mode.code_rate, mode.bits_a_symbol


@functools.lru_cache(maxsize=1024)
def _advised_snr(version: BurstVersion, pulse: Link, mode: Mode, length: int) -> float:
    choice, places = _choice(version, pulse)
    place = places.get(_key(mode))
    return 0 if place is None else 10 ** (choice.thresholds_db(length).item(place) / 10)


def _ample_snr(burst: Burst) -> float:
    """The Es/N0 from which its mode is advised, on a channel with no echoes."""
    version, mode, length, _ = burst.header
    return _advised_snr(version, burst.pulse.link, mode, rounded_length(length))


def _usual_snr(burst: Burst, ample: float) -> float:
    """About that of a FER of 1e-2."""
    spare_db = SPARE_DB[burst.header.version.code] + DENSE_SPARE_DB * _is_dense(burst)
    return float(ample * 10 ** (-spare_db / 10))


def _is_dense(burst: Burst) -> bool:
    return burst.layout.constellation.bits >= _DENSE_BITS and not burst.layout.link.shaping


def _without_echoes(burst: Burst, estimate: Estimate, snr: float) -> float:
    """About the Es/N0 at which a channel with none would carry as much."""
    if not estimate.channel.has_echoes:
        return snr
    own, direct = (_capacity(each, snr) for each in (estimate.channel, burst.pulse.direct))
    return float(snr * (2**own - 1) / (2**direct - 1))


def _capacity(channel: Channel, snr: float) -> float:
    return float(np.log2(1 + snr * channel_gains(channel.taps)).mean())


def _best_snr(estimate: Estimate) -> float:
    """What changes along a burst adds to the noise that the pilots show, or to the front's."""
    return max(estimate.snr, SYMBOL_ENERGY / estimate.opening.start.noise)


def _strength(burst: Burst, estimate: Estimate) -> float:
    """Of a burst with the convolutional code, were all interference undone, against the least that
    may decode."""
    layout = burst.layout
    llr = 4 * _best_snr(estimate) * estimate.channel_energy / layout.constellation.bits
    bits = layout.codewords * layout.link.info_bits
    return llr / (_LEAST_LLRS[layout.link.code_rate] * math.log(bits))


def effort_for(burst: Burst, estimate: Estimate, passes: int, is_refined: bool) -> Effort:
    """For any try but the last of an LDPC code."""
    link = burst.layout.link
    if not link.codec.tells_failure:
        return Effort(_FUTILE_PASSES if _strength(burst, estimate) < _FUTILE else passes)
    above, below = ratio_of(burst.header.mode.code_rate)
    rate = above / below
    needed = rate - _DOUBT + _SHORT_GAP * math.sqrt(rate * (1 - rate) / link.coded_bits)
    needed -= _DENSE_GAIN * _is_dense(burst)
    snr, ample = _without_echoes(burst, estimate, estimate.snr), _ample_snr(burst)
    is_ample, is_short = snr >= ample, snr < _SHORTFALL * _usual_snr(burst, ample) < math.inf
    is_short &= not estimate.channel.has_echoes  # their cost is known too roughly
    needed += _SHORTFALL_NEED * is_short - _UNEXPLAINED_GAIN * is_ample
    if is_refined:  # then the information may fall for some passes, before it rises
        return Effort(passes, passes - 1, needed)
    may_refine = is_ample or not (is_short or is_calm(estimate))
    return Effort(passes, _LEAST_PASSES, needed - _REFINING_GAIN * may_refine)


def is_calm(estimate: Estimate) -> bool:
    """Whether the pilots leave little to learn of the channel."""
    track = estimate.track
    wanders = track.course or track.phase_wander > _STEADY_WANDER
    return not (wanders or estimate.channel.has_echoes)


def is_too_weak(burst: Burst, estimate: Estimate, codewords: Codewords) -> bool:
    """After a try that failed: whether another on a slightly better track would fail too."""
    if not burst.layout.link.codec.tells_failure:
        return _strength(burst, estimate) < _MOSTLY_FAILING
    return Ending.GIVEN_UP in codewords.endings and Ending.UNSOLVED not in codewords.endings


def is_too_noisy(burst: Burst, estimate: Estimate, is_sure: bool = True) -> bool:
    """Whether it would fail on any track: surely, or else more likely than not."""
    if not burst.layout.link.codec.tells_failure:
        return _strength(burst, estimate) < _MOSTLY_FAILING
    usual = _usual_snr(burst, _ample_snr(burst))
    if usual == math.inf:  # a mode with an error floor is never advised
        return is_hopeless(burst, estimate)
    snr = _MEASURING_DOUBT * _best_snr(estimate) if is_sure else estimate.snr
    return _without_echoes(burst, estimate, snr) < usual


def is_hopeless(burst: Burst, estimate: Estimate) -> bool:
    """Whether it is beyond Shannon's limit."""
    link = burst.layout.link
    capacity = _capacity(estimate.channel, _SHANNON_DOUBT * _best_snr(estimate))
    return capacity * link.frame_slots < link.info_bits


def may_hide_tone(burst: Burst, estimate: Estimate) -> bool:
    """A quick test, for a burst that gives no soft decisions to search with."""
    track, channel = estimate.track, estimate.channel
    if track.noise_at(track.times).max() > _NOISE_RISE * estimate.opening.start.noise:
        return True
    received = estimate.symbol_samples(0, len(burst.front) - _DISTURBED_SYMBOLS)
    return tone_peak(received, burst.front, channel.taps) > _TONE_PEAK
