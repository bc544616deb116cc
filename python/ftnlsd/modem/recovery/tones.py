"""Cancels tones: those that the search saw, and those that only a failed try brings to light."""

from __future__ import annotations

from ...checks import Array
from ..sync.tones import without_faint_tone, without_tones
from . import termination
from .reception import Reception, once_an_estimate

# Noise alone seldom makes the pilots' noise this many times the training's. It passes this ratio of
# a bin to the mean with the probability exp(-13), so in one of 2048 bins once in 200 bursts.
_NOISE_RISE, _TONE_PEAK = 1.4, 13
# A tone that the signal hides is 20 dB below it, and costs under 0.2 dB below this Es/N0.
_LEAST_SNR_FOR_FAINT_TONES = 5


def is_jammed(reception: Reception) -> bool:
    return reception.estimate.is_jammed


@once_an_estimate
def _shows_signs(reception: Reception) -> bool:
    estimate = reception.estimate
    return estimate.noise_rise() > _NOISE_RISE or estimate.header_tone_peak() > _TONE_PEAK


def _may_have_failed_it(reception: Reception) -> bool:
    return not termination.is_too_weak(reception) or _shows_signs(reception)


def may_be_hidden(reception: Reception) -> bool:
    """A tone may begin after the header, or be too weak for the search to see."""
    return not is_jammed(reception) and _may_have_failed_it(reception)


def may_be_faint(reception: Reception) -> bool:
    matters = reception.estimate.snr >= _LEAST_SNR_FOR_FAINT_TONES
    return matters and not termination.has_lost_timing(reception) and _may_have_failed_it(reception)


def cancel(reception: Reception) -> bool:
    track = reception.estimate.track
    return _begin_anew(reception, without_tones(track.samples, track.sps))


def cancel_faint(reception: Reception) -> bool:
    residual = reception.estimate.residual(*reception.codewords.soft_symbols())
    return _begin_anew(reception, without_faint_tone(reception.estimate.track, *residual))


def _begin_anew(reception: Reception, cleaned: Array | None) -> bool:
    """A tone passes for noise and echoes, so nothing that was measured beside one is kept."""
    if cleaned is not None:
        found = reception.estimate.acquisition.found
        reception.track_anew(cleaned, reception.reader.headers.acquirer.acquire(cleaned, found)[0])
    return cleaned is not None
