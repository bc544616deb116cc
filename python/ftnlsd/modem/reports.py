"""What a burst's report says of its channel, and the mode that it advises."""

from __future__ import annotations

import math
from typing import Any

from .._kernels import MOST_DISTORTION
from ..link.constellations import CONSTELLATIONS
from .channel import Pulse
from .formats.base import BurstVersion, Mode
from .formats.version2 import VERSION_2
from .known_burst import Burst
from .modes import Thresholds, channel_gains, choice_among
from .reception import Outcome

# A burst that failed cannot show its distortion, so the most is assumed. Where the phase moves as
# fast as the tracker can follow, it is this much against the signal, as from a walk of 1° a symbol.
_UNSEEN_WANDER = 0.15
# What makes the most distortion also takes this share of the power from a mode with high peaks.
_MOST_POWER_LOSS = 0.15
# The thresholds were fitted with no echoes, which cost the turbo loop this ratio more.
_ECHO_LOSS = 1.1
# Where its pilots do not explain the failure, the channel is taken to be this much worse than the
# burst needed. The next burst that decodes tells more.
_UNEXPLAINED_FAILURE_DB = 3.0
# A burst that needed its own decisions to find its track seems up to this much better than it was.
_HINDSIGHT_DB = 3.0
_UNKNOWN_SEQUENCE = -1


class Reporter:
    """For the bursts of one version."""

    def __init__(self, version: BurstVersion, pulse: Pulse) -> None:
        self._band = pulse.link.tau * (1 + pulse.link.beta_h)
        self._ladder = None
        advised = version if version.ladder else VERSION_2
        self._pilot_spacing = max(map(advised.pilot_spacing_of, advised.modes.values()))
        if version.ladder:
            self._plain = choice_among(tuple(version.plain_modes), version.code, pulse.link)
            self._ladder = choice_among(tuple(version.ladder), version.code, pulse.link)
        else:
            self._plain = choice_among(tuple(VERSION_2.modes.values()), VERSION_2.code, pulse.link)

    def report(self, burst: Burst, outcome: Outcome) -> tuple[dict[str, Any], float]:
        """(the report's entries, the Es/N0 in dB of a clean channel that would be as bad)"""
        estimate = outcome.estimate
        energy, channel = estimate.channel_energy, estimate.channel
        gains = channel_gains(channel.taps) if channel.has_echoes else None
        loss = _ECHO_LOSS if channel.has_echoes else 1
        plain = self._plain.thresholds(burst.header.length, gains)
        finest = self._ladder.thresholds(burst.header.length, gains) if self._ladder else plain
        snr, safe_snr = self._snrs(burst, outcome, finest, loss)
        esn0_db = 10 * math.log10(safe_snr / loss)
        best = _advice(plain, burst, outcome, esn0_db)
        report = {
            "snr_db": 10 * math.log10(estimate.snr * energy),
            "gain_db": 10 * math.log10(estimate.track.gain**2 * energy + 1e-60),
            "clock_ppm": 1e6 * estimate.track.clock,
            "best_modulation": (best or self._plain.modes[0]).modulation,
            "best_code_rate": (best or self._plain.modes[0]).code_rate,
            "best_holds": best is not None,
        }
        if self._ladder:
            best = _advice(finest, burst, outcome, esn0_db)
            verdict = outcome.verdict
            report |= {
                "sequence": _UNKNOWN_SEQUENCE if verdict.sequence is None else verdict.sequence,
                "codewords": burst.layout.codewords,
                "whole_codewords": len(verdict.parts) - verdict.parts.count(None),
                "efficiency": burst.header.mode.bits_a_symbol / self._band,
                "best_efficiency": (best or self._ladder.modes[0]).bits_a_symbol / self._band,
            }
        return report, 10 * math.log10(snr / loss)

    def _snrs(
        self, burst: Burst, outcome: Outcome, thresholds: Thresholds, loss: float
    ) -> tuple[float, float]:
        """The Es/N0 of a clean channel that would be as bad: (for this burst, for another mode)"""
        estimate, track = outcome.estimate, outcome.estimate.track
        energy = estimate.channel_energy
        if outcome.payload is None or outcome.codewords is None:
            if track.is_restless or track.course:
                snr = _with_unseen_wander(estimate.snr, energy)
            else:
                snr = _snr_behind(MOST_DISTORTION, estimate.snr, energy)
            return snr, snr
        decided = outcome.codewords.kernel
        snr = safe_snr = decided.effective_snr(estimate, self._pilot_spacing)
        if burst.layout.constellation.is_binary and _advises_qam(thresholds, snr / loss):
            safe_snr = _snr_behind(decided.distortion_at_higher_peaks(estimate), snr, energy)
        if track.course and outcome.tries > 1:  # its steps may have been a walk
            safe_snr = _with_unseen_wander(safe_snr, energy)
        return snr, safe_snr


def _snr_behind(distortion: float, snr: float, channel_energy: float) -> float:
    """What is left of an Es/N0, as a ratio, behind an amplifier or a clipper."""
    power = 1 - _MOST_POWER_LOSS * distortion / MOST_DISTORTION
    return 1 / (1 / (power * snr) + distortion * channel_energy)


def _with_unseen_wander(snr: float, channel_energy: float) -> float:
    return 1 / (1 / snr + _UNSEEN_WANDER * channel_energy)


def _advises_qam(thresholds: Thresholds, snr: float) -> bool:
    mode = thresholds.fastest(10 * math.log10(snr))
    return mode is not None and not CONSTELLATIONS[mode.modulation].is_binary


def _advice(thresholds: Thresholds, burst: Burst, outcome: Outcome, esn0_db: float) -> Mode | None:
    """None where no mode would hold."""
    if outcome.payload is not None and outcome.tries <= 1:
        return thresholds.fastest(esn0_db)
    speed = burst.header.mode.bits_a_symbol
    needed_db = thresholds.needed_db(speed)
    if outcome.payload is not None:
        return thresholds.fastest(min(esn0_db, max(needed_db, esn0_db - _HINDSIGHT_DB)))
    if 10 * math.log10(outcome.estimate.snr) > needed_db:
        esn0_db = min(esn0_db, needed_db - _UNEXPLAINED_FAILURE_DB)
    return thresholds.fastest(esn0_db, below=speed)
