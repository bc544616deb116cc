"""A burst's Es/N0, against what its mode needs. All are ratios."""

from __future__ import annotations

import math

import numpy as np

from .._kernels import Channel, Estimate
from .known_burst import Burst
from .modes import channel_gains

# The convolutional code makes about exp(-d L / 4) errors a bit, at the free distance d and the mean
# LLR L. About one burst in seven decodes where L is this many times the logarithm of its bits.
_LEAST_LLRS = {"1/2": 0.4, "2/3": 0.58, "3/4": 0.72, "5/6": 0.88, "7/8": 1.0}
SHANNON_DOUBT = 1.26  # the pilots may show this much too little while the track is still poor


def without_echoes(burst: Burst, estimate: Estimate, snr: float) -> float:
    """About the Es/N0 at which a channel with none would carry as much."""
    if not estimate.has_echoes:
        return snr
    own, direct = (_capacity(each, snr) for each in (estimate.channel, burst.pulse.direct))
    return float(snr * (2**own - 1) / (2**direct - 1))


def _capacity(channel: Channel, snr: float) -> float:
    return float(np.log2(1 + snr * channel_gains(channel.taps)).mean())


def strength(burst: Burst, estimate: Estimate) -> float:
    """Of a burst with the convolutional code, were all interference undone, against one with
    which few decode."""
    layout = burst.layout
    llr = 4 * estimate.best_snr * estimate.channel_energy / layout.constellation.bits
    bits = layout.codewords * layout.code.info_bits
    return llr / (_LEAST_LLRS[layout.link.code_rate] * math.log(bits))


def is_hopeless(burst: Burst, estimate: Estimate) -> bool:
    """Whether it is beyond Shannon's limit."""
    link = burst.layout.link
    capacity = _capacity(estimate.channel, SHANNON_DOUBT * estimate.best_snr)
    return capacity * link.frame_slots < link.info_bits
