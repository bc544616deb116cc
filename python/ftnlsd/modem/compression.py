"""An amplifier near saturation gives the pilots, which all have one amplitude, another gain than it
gives the data. In a shaped mode the two can differ by 2 dB, which the payload's power shows."""

from __future__ import annotations

import math

import numpy as np

from ..detect.base import MARGIN
from .estimation import Burst, Estimate
from .formats.payload import SYMBOL_ENERGY

_DEVIATIONS = 3  # from what chance gives
# Of the powers. No amplifier goes further, so the burst has faded or met another.
_LEAST_RATIO, _MOST_RATIO = 0.6, 2.0


def with_gain_of_data(burst: Burst, estimate: Estimate) -> Estimate | None:
    """None where the pilots' gain explains the payload's power, or the gain does not matter."""
    if burst.layout.constellation.is_binary:
        return None
    layout, snr = burst.layout, estimate.snr * estimate.channel_energy
    received = estimate.payload_samples(burst)[MARGIN : MARGIN + layout.length]
    symbols = layout.codewords * layout.symbols
    noise = layout.length * (SYMBOL_ENERGY / estimate.snr + estimate.opening.out_of_band)
    signal = (float(np.vdot(received, received).real) - noise) / estimate.channel_energy
    pilots = layout.length - symbols
    ratio = (signal - pilots * abs(layout.pilot.item(0)) ** 2) / (symbols * SYMBOL_ENERGY)
    # The known symbols leave errors in the gain and the noise, and the data's energy varies.
    known = len(burst.front) + pilots
    deviation = math.sqrt((2 + 1 / snr) / snr / known + (1 + 1 / snr) ** 2 / symbols)
    if abs(ratio - 1) < _DEVIATIONS * deviation or not _LEAST_RATIO < ratio < _MOST_RATIO:
        return None
    track = estimate.track.amplified(math.sqrt(ratio))
    return estimate._replace(track=track, noises=estimate.noises / ratio)
