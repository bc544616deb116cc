"""The burst receiver: samples in, in pieces of any size; frames out."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..detect.base import DetectorOptions
from ..detect.erasures import find_erased
from ..detect.parallel import Threads
from ..detect.registry import make_detector
from ..detect.turbo import MAX_ITERATIONS
from ..link.description import Link
from ..link.waveform import correlate_complex
from .acquisition import Candidate, PreambleSearch
from .burst import GAP_SYMBOLS, PILOT, BurstFormat, PayloadLayout
from .decoding import PayloadDecoder, decode_header, header_times
from .header import Header
from .sync import INTERPOLATOR_REACH, PulseModel, Track

_LOOK_BACK_SYMBOLS = 96  # a track may read this far before its start


@dataclass(frozen=True)
class Frame:
    payload: bytes | None  # None where the CRC failed
    report: dict[str, Any]
    tries: int
    span: range  # the samples that it took up


@dataclass(frozen=True)
class _Burst:
    """A burst whose header is read. Its track counts samples from `origin`."""

    origin: int
    track: Track
    header: Header
    decoder: PayloadDecoder
    end: int

    @property
    def latest_end(self) -> int:
        """A slow clock stretches a burst, but more than the silence after it may never come."""
        return self.end + min((self.end - self.origin) // 10_000, GAP_SYMBOLS)


class BurstDemodulator:
    """Every sample is searched, so a burst that was cut short cannot hide the next one."""

    def __init__(self, link: Link, options: DetectorOptions, iterations: int, threads: int) -> None:
        self._format, self._link = BurstFormat(link), link
        self._search, self._pulses = PreambleSearch(self._format), PulseModel(link)
        self._detector, self._threads = make_detector(link, options), Threads(threads)
        self._iterations = checks.integer("iterations", iterations, 1, MAX_ITERATIONS)
        self._decoder_for = functools.lru_cache(16)(self._make_decoder)
        self._header_times = header_times(self._format)
        self._look_back = _LOOK_BACK_SYMBOLS * link.sps
        self._header_reach = (self._format.payload_start + len(PILOT)) * link.sps
        self.erasures = 0
        self.reset()

    def reset(self) -> None:
        taps = len(self._link.filters.receive)
        self._unfiltered: Array = np.zeros(taps // 2, np.complex64)
        self._held: Array = np.zeros(3 * self._look_back, np.complex64)
        self._first = -len(self._held)  # the stream's index of _held[0]
        self._searched = -self._look_back
        self._waiting: list[_Burst] = []
        self._last_origin = -math.inf

    @property
    def oldest_sample(self) -> int:
        """No burst that is still to be reported begins before it."""
        return self._first

    def push(self, samples: Array) -> list[Frame]:
        self._filter(samples)
        self._acquire()
        return self._deliver(self._first + len(self._held), None)

    def finish(self) -> list[Frame]:
        """Ends the stream; a burst that runs past its end is reported as truncated."""
        end = self._first + len(self._held) + len(self._link.filters.receive) // 2
        self._filter(np.zeros(len(self._unfiltered) + self._header_reach, np.complex64))
        self._acquire()
        frames = self._deliver(math.inf, end)
        self.reset()
        return frames

    def _filter(self, samples: Array) -> None:
        joined = np.concatenate([self._unfiltered, samples], dtype=np.complex64)
        if (erased := find_erased(joined.view(np.float32))) is not None:
            erased = erased[0::2] | erased[1::2]
            joined[erased] = 0
            self.erasures += int(erased.sum())
        taps = self._link.filters.receive
        if len(joined) >= len(taps):
            self._held = np.concatenate([self._held, correlate_complex(joined, taps)])
        self._unfiltered = joined[max(len(joined) - len(taps) + 1, 0) :].copy()

    def _view(self, start: int, end: int) -> Array:
        return self._held[start - self._first : end - self._first]

    def _acquire(self) -> None:
        end = self._first + len(self._held) - self._header_reach
        starts = range(self._searched, end, self._search.most_starts)
        spans = [(start, min(start + self._search.most_starts, end)) for start in starts]
        for burst in itertools.chain(*self._threads.map(self._find_bursts, spans)):
            if burst.origin > self._last_origin + self._look_back:
                self._waiting.append(burst)
                self._last_origin = burst.origin
        self._searched = max(self._searched, end)

    def _find_bursts(self, span: tuple[int, int]) -> list[_Burst]:
        before, after = self._search.reach
        before += self._link.sps  # spans overlap, or a peak on their border could be missed by both
        found = self._search.find(self._view(span[0] - before, span[1] + after))
        bursts = (
            self._read_header(span[0] - before + int(at), frequency) for at, frequency in found
        )
        return [burst for burst in bursts if burst]

    def _read_header(self, start: int, frequency: float) -> _Burst | None:
        burst, origin = self._format, start - self._look_back
        samples = self._view(origin, start + self._header_reach)
        samples = samples - samples.mean()  # many radios add a DC offset
        track = Track(self._pulses, Candidate(self._look_back, frequency), len(burst.preamble))
        track.fit(samples, burst.preamble)
        header = decode_header(burst, track.symbol_samples(samples, self._header_times))
        if header is None:
            return None
        decoder = self._decoder_for(header.length, header.modulation, header.code_rate)
        length = (burst.payload_start + decoder.symbols) * self._link.sps
        return _Burst(origin, track, header, decoder, start + length + 2 * INTERPOLATOR_REACH)

    def _make_decoder(self, length: int, modulation: str, code_rate: str) -> PayloadDecoder:
        layout = PayloadLayout(self._link, length, modulation, code_rate)
        return PayloadDecoder(layout, self._detector, self._iterations)

    def _deliver(self, arrived: float, stream_end: int | None) -> list[Frame]:
        ready = [burst for burst in self._waiting if burst.latest_end <= arrived]
        self._waiting = [burst for burst in self._waiting if burst.latest_end > arrived]
        frames = self._threads.map(lambda burst: self._decode(burst, stream_end), ready)
        keep = min(
            [self._searched - 2 * self._look_back, *(burst.origin for burst in self._waiting)]
        )
        self._held, self._first = self._held[keep - self._first :], keep
        return frames

    def _decode(self, burst: _Burst, stream_end: int | None) -> Frame:
        track, header, layout = burst.track, burst.header, burst.decoder.layout
        samples = self._view(burst.origin, burst.latest_end)
        samples = samples - samples.mean()
        front = self._format.front(header)
        times = self._format.payload_start + np.arange(burst.decoder.symbols)
        middles = times[layout.slots // 2 :: layout.slots][: layout.codewords]
        bits = payload = None
        # The first try knows the pilots alone; the second also has the first one's decisions.
        tries = 0
        while payload is None and tries < 2:
            tries += 1
            track.fit(samples, np.concatenate([front, layout.symbols(bits)]))
            bits = burst.decoder.decode(
                track.symbol_samples(samples, times), track.noise_var(middles)
            )
            payload = layout.unpack(header, bits)
        report = vars(header) | {
            "crc_ok": payload is not None,
            "truncated": payload is None and stream_end is not None and burst.end > stream_end,
            "sample": round(burst.origin + track.start),
            "snr_db": -10 * math.log10(track.noise_var(middles).mean()),
            "gain_db": 20 * math.log10(track.gain + 1e-30),
            "frequency_offset": track.frequency / self._link.sps,
            "clock_ppm": 1e6 * track.clock,
        }
        lead = len(self._link.filters.transmit) // 2 + self._link.sps
        return Frame(payload, report, tries, range(int(report["sample"]) - lead, burst.end))
