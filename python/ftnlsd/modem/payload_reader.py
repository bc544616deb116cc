"""Tracks and decodes a burst whose header is read, again and again while that helps."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .._kernels import BURST_NOISE_RANGE, Channel, convolve_centred
from ..checks import Array
from ..detect.base import MARGIN, Detector, DetectorChoice, DetectorOptions
from ..detect.registry import make_detector
from ..detect.turbo import MAX_ITERATIONS
from ..link.description import Link
from ..notices import say_once
from .burst import CACHED_LAYOUTS
from .decoding import TAIL_SYMBOLS, Codewords, PayloadDecoder
from .formats.base import Mode
from .formats.front import BurstFormat
from .formats.payload import SYMBOL_ENERGY, PayloadLayout
from .header_reader import HeaderReader, Opening
from .modes import channel_gains, fastest_mode, is_hopeless
from .sync import Track
from .tones import remove_faint_tone, remove_tones

# An image of -28 dB matters to constellations with this many bits.
_DENSE_BITS = 6
_IMAGE_EVIDENCE = 8  # a log-likelihood
# Below this Es/N0, as a ratio, a tone that the signal hides does no harm.
_QUIET_SNR, _MOST_FAINT_TONES = 5, 3
_UNKNOWN_REACH = 16  # symbols at the front's end that the payload disturbs


@dataclass(frozen=True)
class ReceiverOptions:
    """What is left out suits each burst."""

    detector: DetectorChoice | None = None
    iterations: int | None = None
    details: DetectorOptions = dataclasses.field(default_factory=DetectorOptions)

    def __post_init__(self) -> None:
        if self.iterations is not None:
            checks.integer("iterations", self.iterations, 1, MAX_ITERATIONS)


class PayloadReader:
    """What the bursts of one format share."""

    def __init__(self, headers: HeaderReader, options: ReceiverOptions) -> None:
        self.headers, self._options = headers, options
        self.format, self.pulse = headers.format, headers.pulse
        self.direct_gains = channel_gains(self.pulse.direct.taps)
        self.direct_mode = functools.lru_cache(256)(
            functools.partial(_direct_mode, self.format.link, self.direct_gains)
        )
        self.decoder_for = functools.lru_cache(CACHED_LAYOUTS)(
            functools.partial(_decoder, self.format)
        )
        self._detectors: dict[str, Detector] = {}
        passes = self.format.version.decoding.passes
        if (given := options.iterations) is not None:
            passes = tuple(
                int(given if each == passes[-1] else min(each, given)) for each in passes
            )
        self.passes = passes

    def prepare(self, modulation: str) -> Detector:
        """Raises ValueError where the options do not suit the modulation."""
        name = self._options.detector
        name = self.format.version.decoding.detector if name is None else name
        link = dataclasses.replace(self.format.link, modulation=modulation)
        options = dataclasses.replace(self._options.details, detector=name)
        return self._detectors.setdefault(modulation, make_detector(link, options))

    def detector(self, link: Link, channel: Channel) -> Detector:
        if channel.has_echoes:
            return make_detector(link, DetectorOptions(detector="ep"), channel.taps)
        if link.modulation not in self._detectors:
            try:
                self.prepare(link.modulation)
            except ValueError as error:
                name = self.format.version.decoding.detector
                say_once(f"{error}; {link.modulation} bursts with code {link.code} get {name}")
                self._detectors[link.modulation] = make_detector(
                    link, DetectorOptions(detector=name)
                )
        return self._detectors[link.modulation]


def _decoder(burst: BurstFormat, mode: Mode, length: int) -> PayloadDecoder:
    return PayloadDecoder(PayloadLayout(burst, mode, length))


def _direct_mode(link: Link, gains: Array, length: int, snr_db: float) -> Mode:
    return fastest_mode(link, length, gains, 10 ** (snr_db / 10))


class Reception:
    """One burst. `samples` are its own, upright and with no DC, and are changed."""

    def __init__(self, reader: PayloadReader, opening: Opening, samples: Array) -> None:
        self._reader, self._opening, self._samples = reader, opening, samples
        header = opening.header
        self._decoder = reader.decoder_for(header.mode, header.length)
        layout = self._layout = self._decoder.layout
        self._front, self._first = reader.format.front(header), reader.format.payload_start
        self._symbols = self._first + layout.length
        self._may_have_tones = not opening.found.is_jammed
        self._begin(opening.found.is_jammed and remove_tones(samples, layout.link.sps) > 0)
        self.tries, self._faint_tones_left = 0, _MOST_FAINT_TONES

    def _begin(self, is_cleaned: bool) -> None:
        if is_cleaned:  # a tone passes for noise and echoes
            self._opening = self._reader.headers.measured_again(self._samples, self._opening)
        self._channel, self._sent_image = self._opening.channel, 0j
        self._follow_pilots()

    def _follow(self, guide: Any) -> None:
        self.track = Track(
            self._reader.pulse, self._samples, guide, self._opening.start, self._symbols
        )

    def _follow_pilots(self) -> None:
        layout = self._layout
        known = np.concatenate([self._front, layout.pilot])
        self._follow(self._channel.pilot_guide(known, layout.pilot, layout.later_pilots))
        self._noises = self._measured_noises()

    def _measured_noises(self) -> Array:
        noises = self.track.noise_at(self._layout.middles)
        if outside := self._opening.outside:
            noises = np.maximum(noises - outside, 0.7 * self._opening.start[2])
        return np.fmin(np.fmax(noises, BURST_NOISE_RANGE[0]), BURST_NOISE_RANGE[1])

    def decode(self) -> bytes | None:
        link, passes, codewords = self._layout.link, self._reader.passes, Codewords(self._decoder)
        self._learn_from_pilots()
        ebn0 = self._snr * link.frame_slots / link.info_bits
        is_easy = ebn0 > self._layout.version.decoding.one_pass_ebn0
        if is_easy and (payload := self._try(codewords, 1, True)):
            return payload
        for self.tries, most in enumerate(passes, 1):
            if self.tries > 1:
                self._refine(codewords)
            while not (payload := self._try(codewords, most)) and self._clean(codewords):
                self._begin(True)
                self._learn_from_pilots()
            if payload:
                return payload
            if self.tries > 1 and is_hopeless(link, self._gains, self._snr):
                break
        return None

    def _learn_from_pilots(self) -> None:
        if self._channel.has_echoes:
            body = self._layout.with_pilots(0)
            self._sound(*self._with_front(body, SYMBOL_ENERGY * (body == 0)))
            self._follow_pilots()
        if self._layout.link.bits_per_symbol >= _DENSE_BITS:
            self._balance()

    def _clean(self, codewords: Codewords) -> bool:
        """Removes tones that were too faint for the search to see, or began after the header."""
        link, taps = self._layout.link, self._channel.taps
        may_have_tones, self._may_have_tones = self._may_have_tones, False
        if may_have_tones and remove_tones(self._samples, link.sps):
            return True
        if self._snr < _QUIET_SNR or not self._faint_tones_left:
            return False
        self._faint_tones_left -= 1
        means, variances = self._with_front(*codewords.soft_symbols())
        residual = self._heard(0, len(means)) - convolve_centred(means, taps)
        noises = self._noises.mean() + convolve_centred(variances, np.abs(taps) ** 2).real
        return remove_faint_tone(self._samples, self.track, residual, 1 / noises)

    def _heard(self, first: int, count: int) -> Array:
        heard = self.track.symbol_samples(first, count)
        if self._sent_image:
            heard -= np.complex64(self._sent_image) * heard.conj()
        return heard

    def _try(self, codewords: Codewords, passes: int, is_hasty: bool = False) -> bytes | None:
        layout = self._layout
        heard = self._heard(self._first - MARGIN, MARGIN + layout.length + TAIL_SYMBOLS)
        detector = self._reader.detector(layout.link, self._channel)
        codewords.decode(
            self._decoder.rows(heard, self._front, detector),
            self._noises,
            detector,
            passes,
            is_hasty,
        )
        return codewords.payload(self._opening.header)

    def _balance(self) -> None:
        """An imbalance of I and Q adds a mirror image. The receiver's mirrors the samples, and the
        transmitter's the symbols; the front shows how much there is of each."""
        count = self._first - _UNKNOWN_REACH
        heard = self.track.symbol_samples(0, count)
        residual = heard - convolve_centred(self._front, self._channel.taps)[:count]
        images = [self.track.sampled(self._samples.conj(), 0, count), heard.conj()]
        matches = np.array([np.vdot(image, residual) for image in images], complex)
        shares = matches / [np.vdot(image, image).real + 1e-30 for image in images]
        best = int((evidence := np.abs(matches * shares)).argmax())
        if not (evidence[best] > _IMAGE_EVIDENCE * self._noises[0] and abs(shares[best]) < 0.5):
            return
        if best:
            self._sent_image = shares[best]
        else:
            self._samples -= np.complex64(shares[best]) * self._samples.conj()
            self._follow_pilots()

    def _with_front(self, means: Array, variances: Array) -> tuple[Array, Array]:
        return np.concatenate([self._front, means]), np.pad(variances, (self._first, 0))

    def _sound(self, means: Array, variances: Array) -> None:
        pulse = self._reader.pulse
        # The unknown symbols are crowded into a part of the band.
        crowding = self._energy / pulse.link.tau
        heard = self.track.symbol_samples(-pulse.reach, len(means) + 2 * pulse.reach)
        self._channel = pulse.paths.sound(means, variances, heard, self._noises.mean(), crowding)

    def _refine(self, codewords: Codewords) -> None:
        soft = self._with_front(*codewords.soft_symbols())
        self._follow(self._channel.soft_guide(*soft))
        self._sound(*soft)
        self._noises = np.clip(self._measured_noises(), self._noises / 2, self._noises)

    @property
    def _gains(self) -> Array:
        is_direct = not self._channel.has_echoes
        return self._reader.direct_gains if is_direct else channel_gains(self._channel.taps)

    @property
    def _energy(self) -> float:
        taps = self._channel.taps
        return float(np.vdot(taps, taps).real)

    @property
    def _snr(self) -> float:
        """Es/N0, before the channel's gains."""
        return SYMBOL_ENERGY * len(self._noises) / sum(self._noises.tolist())

    def measurements(self) -> dict[str, Any]:
        snr, energy, length = self._snr, self._energy, self._opening.header.length
        if self._channel.has_echoes:
            best = fastest_mode(self._layout.link, length, self._gains, snr)
        else:
            best = self._reader.direct_mode(length, round(10 * math.log10(snr), 1))
        return {
            "snr_db": 10 * math.log10(snr * energy),
            "gain_db": 10 * math.log10(self.track.gain**2 * energy + 1e-60),
            "clock_ppm": 1e6 * self.track.clock,
            "best_modulation": best.modulation,
            "best_code_rate": best.code_rate,
        }
