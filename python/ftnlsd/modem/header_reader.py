"""From a preamble's place to the burst's header, and a first estimate of its channel."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._kernels import convolve_centred
from ..checks import Array
from .acquisition import Candidate
from .burst import PILOT, BurstFormat
from .channel import Channel, Pulse, Sounding
from .header import Header
from .sync import SYMBOL_ENERGY, Track, bounded_noise, pilot_guide
from .tones import phasors

_MARGIN, _EQUALISER_REACH = 32, 48
# The header reaches this far back into the training.
_OVERLAP = 8
# A late path also meets the header, whose unknown symbols then add this much to the noise, in all.
_LEAK = 32
# Turns by which the carrier may have strayed from its estimate, at the header's end.
_STRAYS = (0, 0.1, -0.1)


class Opening(NamedTuple):
    header: Header
    channel: Channel
    start: tuple[float, float, float]  # for a Track
    outside: float  # at unit gain, the power that is no noise, since it lies outside the band


def _equaliser(taps: Array, hold: int, noise: float) -> Array:
    """Centred taps that give the MMSE estimate of a held symbol, at its first sample."""
    size, held = 256 * hold, np.convolve(taps, np.ones(hold))
    spectrum = np.fft.fft(np.roll(np.pad(held, (0, size - len(held))), -(len(taps) // 2)))
    folded = np.tile((np.abs(spectrum) ** 2).reshape(hold, -1).mean(axis=0), hold)
    response = np.fft.ifft(spectrum.conj() / (SYMBOL_ENERGY * folded + noise))
    return np.roll(response, _EQUALISER_REACH)[: 2 * _EQUALISER_REACH + 1].astype(np.complex64)


class HeaderReader:
    def __init__(self, burst: BurstFormat) -> None:
        self.format, self.pulse = burst, Pulse(burst.link)
        self._guide = pilot_guide(self.pulse.direct, burst.training)
        self._sounding = Sounding(self.pulse, burst.training, 1)
        self._lead = max(self.pulse.reach, _MARGIN)
        self._symbols = burst.payload_start + _MARGIN
        self._training = np.pad(burst.training, (0, self._symbols - len(burst.training)))
        self._expected = convolve_centred(self._training, self.pulse.direct.taps)
        self._signs = np.where(burst.header_scrambler, np.float32(-1), np.float32(1))
        self._direct_equaliser = functools.cache(
            functools.partial(_equaliser, self.pulse.direct.taps, burst.hold)
        )
        # Samples from the first symbol; even the shortest burst has as many.
        self.reach = (self._symbols + len(PILOT)) * burst.link.sps

    def read(self, samples: Array, found: Candidate) -> Opening | None:
        share = min(found.share, 0.95)
        start = found.start, found.frequency, SYMBOL_ENERGY * (1 - share) / share
        channel, guide, count = self.pulse.direct, self._guide, len(self.format.training)
        # Echoes upset the track, and hide the fainter ones among them.
        for round_ in range(3):
            track = Track(self.pulse, samples, guide, start, count)
            heard = track.symbol_samples(-self._lead, self._lead + self._symbols)
            residual, noise = self._residual(heard, channel)
            around = heard[self._lead - self.pulse.reach :][: count + 2 * self.pulse.reach]
            channel = self._sounding.channel(around, noise + _LEAK / count)
            if round_ or channel.has_echoes:
                residual, noise = self._residual(heard, channel)
            start = track.start, track.frequency, noise
            if not channel.has_echoes:
                break
            guide = pilot_guide(channel, self.format.training)
        if (header := self._decode(residual, channel, noise)) is None:
            return None
        quiet = residual[: count - _OVERLAP]
        total = np.vdot(quiet, quiet).real / len(quiet)
        return Opening(header, channel, start, total - noise if total > 1.35 * noise else 0.0)

    def _residual(self, heard: Array, channel: Channel) -> tuple[Array, float]:
        """The samples less the training's part, and the noise within the pulse's band."""
        is_direct = not channel.has_echoes
        expected = self._expected if is_direct else convolve_centred(self._training, channel.taps)
        residual = heard[self._lead :] - expected
        inner = convolve_centred(
            residual[: len(self.format.training) - _OVERLAP], self.pulse.direct.taps
        )
        return residual, bounded_noise(float(np.vdot(inner, inner).real) / len(inner))

    def _decode(self, residual: Array, channel: Channel, noise: float) -> Header | None:
        """A linear equaliser, then the sum of the copies."""
        burst = self.format
        if channel.has_echoes:
            equaliser = _equaliser(channel.taps, burst.hold, noise)
        else:
            equaliser = self._direct_equaliser(2.0 ** round(math.log2(noise)))
        starts = slice(len(burst.training), burst.payload_start, burst.hold)
        symbols = convolve_centred(residual, equaliser)[starts].copy()
        for stray in _STRAYS:
            turned = (
                symbols * phasors(np.linspace(0.3, 1, len(symbols)) * stray) if stray else symbols
            )
            llrs = self._signs * turned.view(np.float32)
            bits = _kernels.viterbi(llrs.reshape(burst.copies, -1).sum(axis=0)[None])
            if header := Header.parse(np.packbits(bits).tobytes()):
                return header
        return None
