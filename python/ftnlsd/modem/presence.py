"""Whether there is anything behind a header.

A burst that breaks off is followed by others, which lie in the span that it claims. Were each
taken at its word, every sample would be worked on hundreds of times.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .estimation import Burst, Estimate, of_training, track_pilots
from .formats.payload import PILOT, SYMBOL_ENERGY
from .header_reader import Opening

# A long burst is tracked in parts, each so many times as long as the one before, and the last few
# pilots of each are looked for.
_GROWTH, _PROBED_PILOTS = 4, 4
_SHORT_PILOTS = 20  # a burst with no more is as quickly tracked whole
# The share of their samples' energy that pilots must explain. Chance gives them about 0.1, and the
# weakest burst that decodes 0.38. They must also reach half of what the training's noise leaves.
_LEAST_SHARE, _OF_EXPECTED_SHARE = 0.2, 0.5
# Where some are missing, they are looked for in so many places. No code makes do with fewer than
# this share of them, unless a tone hides them, which makes the burst so much louder than its front.
_PLACES, _LEAST_PRESENT, _LOUDER = 16, 0.4, 1.5
_LEAST_FADED_POWER = 0.2  # beyond the noise, against the front's


class Tracked(NamedTuple):
    estimate: Estimate
    is_absent: bool  # then the estimate is that of the training alone


class Surroundings(NamedTuple):
    """The stream around a burst. Times are in symbols, from the burst's first."""

    synchronise: Callable[[], Estimate]  # the whole burst, with every means
    samples: Callable[[int], Array]  # the burst's own, for its symbols up to this time
    next_preamble: Callable[[int], float | None]  # the first from this time to the burst's end


def track_if_present(burst: Burst, opening: Opening, stream: Surroundings) -> Tracked:
    later_pilots, front = burst.layout.later_pilots, None
    pilots, present_until = _PROBED_PILOTS, len(burst.front)
    while len(later_pilots) > max(_GROWTH * pilots, _SHORT_PILOTS):
        samples = stream.samples(later_pilots.item(pilots - 1) + len(PILOT))
        if front is None:  # the training's track reaches the first pilots
            beginning = front = of_training(burst, samples, opening)
        else:
            beginning = track_pilots(burst.beginning(pilots), samples, opening, opening.channel)
        if not _has_pilots(burst, beginning, pilots):
            whole = _despite_missing_pilots(burst, stream, present_until, None)
            return Tracked(whole or front, whole is None)
        present_until, pilots = later_pilots.item(pilots - _PROBED_PILOTS), _GROWTH * pilots
    estimate = stream.synchronise()
    is_clear = estimate.snr > 2**burst.header.mode.bits_a_symbol - 1
    if is_clear or _has_pilots(burst, estimate, len(later_pilots)):
        return Tracked(estimate, False)
    if _despite_missing_pilots(burst, stream, present_until, estimate):
        return Tracked(estimate, False)
    return Tracked(of_training(burst, estimate.track.samples, opening), True)


def _despite_missing_pilots(
    burst: Burst, stream: Surroundings, present_until: int, whole: Estimate | None
) -> Estimate | None:
    """Of a burst that is there all the same. Pilots may fade for a while, or lie under a tone or
    a neighbour."""
    layout, following = burst.layout, stream.next_preamble(present_until)
    saves_parts = layout.version.checks_each_codeword and layout.codewords > 1
    if following is None or (saves_parts and following > len(burst.front) + layout.slots):
        estimate, count = whole or stream.synchronise(), len(layout.later_pilots)
        places = range(count, 0, -max(count // _PLACES, _PROBED_PILOTS))
        present = sum(_has_pilots(burst, estimate, place) for place in places)
        is_enough = present > (0 if saves_parts else _LEAST_PRESENT * len(places))
        is_masked = estimate.opening.out_of_band > SYMBOL_ENERGY
        least_loudness = min(_LOUDER, _least_with_echoes(estimate))
        if is_enough or is_masked or _loudness(burst, estimate) > least_loudness:
            return estimate
    return None


def _loudness(burst: Burst, estimate: Estimate) -> float:
    """The burst's power against its front's."""
    samples, track = estimate.track.samples, estimate.track
    front = samples[int(track.start) :][: len(burst.front) * track.sps]
    powers = [float(np.vdot(each, each).real) / max(len(each), 1) for each in (samples, front)]
    return powers[0] / (powers[1] + 1e-60)


def _least_with_echoes(estimate: Estimate) -> float:
    """Echoes that move make pilots unlike what the front foretold, so the power must do."""
    if not estimate.channel.has_echoes:
        return np.inf
    noise = estimate.opening.start.noise * estimate.track.sps
    return noise / (noise + SYMBOL_ENERGY * estimate.channel_energy) + _LEAST_FADED_POWER


def _has_pilots(burst: Burst, estimate: Estimate, count: int) -> bool:
    """The last few of the first `count`."""
    starts = burst.layout.later_pilots[max(count - _PROBED_PILOTS, 0) : count]
    share, energy = estimate.track.match_pilots(estimate.channel, burst.layout.pilot, starts)
    # Echoes bring unknown symbols into a pilot.
    opening = estimate.opening
    noise = opening.start.noise + opening.out_of_band + SYMBOL_ENERGY * estimate.channel.has_echoes
    least = max(_LEAST_SHARE, _OF_EXPECTED_SHARE * energy / (energy + len(PILOT) * noise))
    return share > least
