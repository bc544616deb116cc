"""Early termination: when a try ends before its last pass, and when no other is worth making.

`./run bench ablation` shows what each number here trades between dB and time, at zero and at twice
its size. The forecast of a codeword's information is in gr-ftnlsd/lib/turbo/loop.cc.
"""

from __future__ import annotations

import math

from ..._kernels import capacity_of
from ..codewords import Effort
from ..known_burst import Burst
from ..sync.presence import are_pilots_obscured, has_pilots
from .reception import Reception, once_an_estimate

_LEAST_PASSES = 3  # In these the detector corrects the noise that the pilots showed.
# Other detectors than ep gain slowly for longer, and a list is not whole before its fourth pass.
LEAST_PATH_PASSES = 8
_PATIENT_TRY = 2  # This try, the third, is never given up.
# A code of rate R and length n needs about R + c sqrt(R (1 - R) / n) bits of information in each
# LLR. That is the normal approximation of Polyanskiy, Poor and Verdu, "Channel coding rate in the
# finite blocklength regime", IEEE Trans. Inf. Theory 56, 2010, for an erasure channel.
_LENGTH_PENALTY = 3.0
# A codeword goes on while its forecast is within so many bits of that, and twice as many where a
# later try may improve the echoes.
_SLACK = 0.02
_DENSE_SLACK = 0.03  # With unshaped 64- and 256-QAM, feedback adds so much more in the late passes.
# The convolutional code makes about exp(-d L / 4) errors a bit, at the free distance d and the mean
# LLR L. So a burst decodes from about L = (4 / d) ln(bits). Here d is 10, 6, 5, 4 and 3, and the
# punctured rates' entries lie up to a quarter below that bound, where one burst in seven decodes.
_LEAST_LLRS = {"1/2": 0.4, "2/3": 0.58, "3/4": 0.72, "5/6": 0.88, "7/8": 1.0}
_RETRY_MARGIN_DB = 1.0  # A later try seldom helps below this much above that mean LLR.
_FUTILE_DB = 1.25  # So far below that margin hardly any burst decodes, and a try has one pass.
_SNR_DOUBT_DB = 0.8  # The pilots may show so much too little while the track is still poor.


def effort_for(reception: Reception, number: int) -> Effort:
    """For the try with this number, from 0."""
    code, passes = reception.burst.layout.code, reception.reader.passes
    if not code.is_iterative:
        snr = reception.estimate.best_snr * 10 ** (_FUTILE_DB / 10)
        return Effort(1 if is_below_threshold(reception, snr) else passes[number])
    if number == _PATIENT_TRY:
        return Effort(passes[number])
    rate, is_dense, *_ = reception.burst.plan.threshold
    needed = rate + _LENGTH_PENALTY * math.sqrt(rate * (1 - rate) / code.length) - _SLACK
    needed -= _DENSE_SLACK * is_dense
    is_last = number + 1 == len(passes)
    if number:  # On a refined estimate the information may fall for some passes before it rises.
        return Effort(passes[number], max(passes[number] - 1, 1), needed, is_last)
    if reception.estimate.has_echoes:
        needed -= _SLACK
    return Effort(passes[0], _least_passes(reception), needed, is_last)


def _least_passes(reception: Reception) -> int:
    burst, estimate = reception.burst, reception.estimate
    if reception.reader.choice(burst, estimate.has_echoes) == "ep":
        return _LEAST_PASSES
    is_hopeless = is_below_threshold(reception, highest_snr(estimate.best_snr))
    return _LEAST_PASSES if is_hopeless else LEAST_PATH_PASSES


@once_an_estimate
def has_lost_timing(reception: Reception) -> bool:
    """Its last pilots are missing, as after samples were lost. No better estimate mends that."""
    count, estimate = reception.burst.layout.later_pilot_count, reception.estimate
    return not (are_pilots_obscured(estimate) or has_pilots(estimate, count))


def is_too_weak(reception: Reception) -> bool:
    """After a try that failed: whether another on a slightly better track would fail too."""
    if not reception.tries or has_lost_timing(reception):
        return True
    if reception.burst.layout.code.is_iterative:
        return reception.codewords.kernel.are_given_up
    return is_below_threshold(reception, reception.estimate.best_snr)


def is_too_noisy(reception: Reception) -> bool:
    """Whether it would fail on any track."""
    return is_too_weak(reception) and is_below_threshold(
        reception, highest_snr(reception.estimate.best_snr)
    )


def highest_snr(measured: float) -> float:
    return measured * 10 ** (_SNR_DOUBT_DB / 10)


def has_threshold(burst: Burst) -> bool:
    return not burst.layout.code.is_iterative or 0 < burst.plan.threshold.usual_snr < math.inf


def is_below_threshold(reception: Reception, snr: float) -> bool:
    """Whether its mode mostly fails on its channel at this Es/N0."""
    burst, estimate, layout = reception.burst, reception.estimate, reception.burst.layout
    if not layout.code.is_iterative:
        llr = 4 * snr * estimate.channel_energy / layout.constellation.bits
        bits = layout.codewords * layout.code.info_bits
        least_llr = _LEAST_LLRS[layout.link.code_rate] * math.log(bits)
        return llr < least_llr * 10 ** (_RETRY_MARGIN_DB / 10)
    if estimate.has_echoes:  # This is about the Es/N0 at which a clean channel would carry as much.
        own, direct = (capacity_of(ch.taps, snr) for ch in (estimate.channel, burst.pulse.direct))
        snr *= math.expm1(own * math.log(2)) / math.expm1(direct * math.log(2))
    return snr < burst.plan.threshold.usual_snr < math.inf
