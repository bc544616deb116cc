"""What is known of a burst's timing, carrier, echoes and noise, from the symbols that are known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import BURST_NOISE_RANGE, Channel
from ..checks import Array
from ..detect.base import MARGIN
from .channel import Pulse
from .decoding import TAIL_SYMBOLS, PayloadDecoder
from .formats.base import Header
from .formats.payload import SYMBOL_ENERGY, PayloadLayout
from .header_reader import Opening
from .imbalance import without_image
from .sync import Course, Decisions, Pilots, Track

_LEAST_NOISE, _MOST_NOISE = BURST_NOISE_RANGE
# Taking off the power outside the band leaves a small difference of large numbers, so the result
# is held to this share of the noise that the training showed.
_LEAST_SHARE_OF_TRAINING_NOISE = 0.7
# Soft decisions share some of the noise, so they may lower its estimate by this factor at most.
_MOST_NOISE_DROP = 2
# A symbol's samples end within so many symbols of its time, with a clock this much too slow.
_SPARE_SYMBOLS, _MOST_CLOCK = 256, 2e-3


class SoftSymbols(NamedTuple):
    """From a burst's first symbol to its last."""

    means: Array
    variances: Array


class Burst(NamedTuple):
    """What a header tells of its burst."""

    header: Header
    pulse: Pulse
    front: Array
    layout: PayloadLayout
    decoder: PayloadDecoder

    @property
    def length(self) -> int:
        return len(self.front) + self.layout.length

    def beginning(self, pilots: int) -> Burst:
        """Up to the end of so many later pilots."""
        return self._replace(layout=self.layout.beginning(pilots))

    def known_symbols(self) -> SoftSymbols:
        """The front and the pilots."""
        body = self.layout.pilots_alone()
        return self.soft_symbols(body, SYMBOL_ENERGY * (body == 0))

    def soft_symbols(self, means: Array, variances: Array) -> SoftSymbols:
        """From those of the layout."""
        means = np.concatenate([self.front, means])
        return SoftSymbols(means, np.concatenate([np.zeros(len(self.front)), variances]))


class Estimate(NamedTuple):
    opening: Opening  # where the tracker starts from
    channel: Channel
    track: Track
    noises: Array  # a complex variance for each codeword, at unit gain
    image: complex = 0j  # of the symbols, from the transmitter's imbalance of I and Q

    @property
    def snr(self) -> float:
        """Es/N0, before the channel's gains."""
        return SYMBOL_ENERGY * len(self.noises) / sum(self.noises.tolist())

    @property
    def channel_energy(self) -> float:
        return self.channel.energy

    def symbol_samples(self, first: int, count: int) -> Array:
        received = self.track.symbol_samples(first, count)
        return without_image(received, self.image) if self.image else received

    def payload_samples(self, burst: Burst) -> Array:
        """From MARGIN before the first pilot to TAIL_SYMBOLS after the last; they are read-only."""
        first, count = len(burst.front) - MARGIN, MARGIN + burst.layout.length + TAIL_SYMBOLS
        received = self.track.kept_samples(first, count)
        return without_image(received, self.image) if self.image else received


def track_pilots(
    burst: Burst, samples: Array, opening: Opening, channel: Channel, course: Course | None = None
) -> Estimate:
    guide = Pilots(channel, burst.front, burst.layout.pilot, burst.layout.later_pilots)
    track = Track(burst.pulse, samples, guide, opening.start, burst.length, course)
    return Estimate(opening, channel, track, _noises(burst, track, opening))


def of_training(burst: Burst, samples: Array, opening: Opening) -> Estimate:
    """What the header was read with. Its track goes on straight."""
    track = Track.through(burst.pulse, samples, opening.knots)
    return Estimate(opening, opening.channel, track, np.array([opening.start.noise]))


def track_up_to(burst: Burst, estimate: Estimate, end: int, course: Course | None) -> Track:
    """Over the pilots before the time `end`."""
    layout, start = burst.layout, estimate.opening.start
    pilots = layout.later_pilots[layout.later_pilots + len(layout.pilot) <= end]
    guide = Pilots(estimate.channel, burst.front, layout.pilot, pilots)
    reach = start.position + (end + _SPARE_SYMBOLS) * burst.pulse.link.sps * (1 + _MOST_CLOCK)
    return Track(burst.pulse, estimate.track.samples[: int(reach)], guide, start, end, course)


def with_pilot_echoes(burst: Burst, estimate: Estimate) -> Estimate:
    """The pilots improve on the echoes that the training showed, and those on the track."""
    channel = _sounded(burst.pulse, estimate, burst.known_symbols())
    track = estimate.track
    return track_pilots(burst, track.samples, estimate.opening, channel, track.course)


def refined(burst: Burst, estimate: Estimate, symbols: SoftSymbols) -> Estimate:
    """With the decoder's soft decisions as pilots."""
    guide, rough = Decisions(estimate.channel, *symbols), estimate.track
    track = Track(
        burst.pulse, rough.samples, guide, estimate.opening.start, burst.length, rough.course
    )
    channel = _sounded(burst.pulse, estimate._replace(track=track), symbols)
    noises, before = _noises(burst, track, estimate.opening), estimate.noises
    return estimate._replace(
        track=track, channel=channel, noises=np.clip(noises, before / _MOST_NOISE_DROP, before)
    )


def _noises(burst: Burst, track: Track, opening: Opening) -> Array:
    least = _LEAST_NOISE
    if opening.out_of_band:
        least = max(least, _LEAST_SHARE_OF_TRAINING_NOISE * opening.start.noise)
    return track.noise_at(burst.layout.middles, opening.out_of_band, least, _MOST_NOISE)


def _sounded(pulse: Pulse, estimate: Estimate, symbols: SoftSymbols) -> Channel:
    # The unknown symbols are crowded into a part of the band.
    interference_gain = estimate.channel_energy / pulse.link.tau
    received = estimate.track.symbol_samples(-pulse.reach, len(symbols.means) + 2 * pulse.reach)
    noise = estimate.noises.mean()
    return pulse.paths.sound(symbols.means, symbols.variances, received, noise, interference_gain)
