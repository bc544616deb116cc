"""What a burst's report says of its channel."""

from __future__ import annotations

import functools
import math
from typing import Any

from .._kernels import Channel
from ..checks import Array
from ..link.description import Link
from .channel import Pulse
from .estimation import Estimate
from .formats.base import Mode
from .modes import channel_gains, fastest_mode

# With no echoes, advice depends only on the length and on Es/N0, which is rounded for the cache.
_CACHED_ADVICE, _DECIBEL_DIGITS = 256, 1


class Reporter:
    def __init__(self, pulse: Pulse) -> None:
        self._link = pulse.link
        self._direct_mode = functools.lru_cache(_CACHED_ADVICE)(
            functools.partial(_mode_at, pulse.link, channel_gains(pulse.direct.taps))
        )

    def measurements(self, estimate: Estimate, length: int) -> dict[str, Any]:
        snr, energy = estimate.snr, estimate.channel_energy
        best = self._advice(estimate.channel, length, snr)
        return {
            "snr_db": 10 * math.log10(snr * energy),
            "gain_db": 10 * math.log10(estimate.track.gain**2 * energy + 1e-60),
            "clock_ppm": 1e6 * estimate.track.clock,
            "best_modulation": best.modulation,
            "best_code_rate": best.code_rate,
        }

    def _advice(self, channel: Channel, length: int, snr: float) -> Mode:
        if channel.has_echoes:
            return fastest_mode(self._link, length, channel_gains(channel.taps), snr)
        return self._direct_mode(length, round(10 * math.log10(snr), _DECIBEL_DIGITS))


def _mode_at(link: Link, gains: Array, length: int, snr_db: float) -> Mode:
    return fastest_mode(link, length, gains, 10 ** (snr_db / 10))
