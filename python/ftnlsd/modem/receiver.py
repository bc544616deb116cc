"""The burst receiver: samples in, in pieces of any size; frames out."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._kernels import LEVEL_SYMBOLS, TAIL_SYMBOLS, Candidate, Estimate, Opening, Presence, Tuning
from ..checks import Array
from ..detect.erasures import LARGEST_SAMPLE, find_erased
from ..detect.parallel import Threads
from ..link.description import Link
from .acquisition import CERTAIN_CORRELATION, CROWDED_SYMBOLS, LOOK_BACK_SYMBOLS, acquisition_of
from .formats.base import BurstVersion, Header, Preamble
from .formats.front import BurstFormat
from .formats.registry import VERSIONS, version_for
from .header_reader import HeaderReader
from .history import History
from .known_burst import Burst
from .payload_reader import PayloadReader, ReceiverOptions
from .presence import is_cut_off, is_there_all_the_same
from .reception import Outcome, decode, synchronise
from .reports import Reporter

# One block of the search, and the least that is worth a thread.
_LEAST_STEP_SYMBOLS, _REGION_SYMBOLS = 640, 16_384
_MOST_REGIONS = 64  # in one job, so that threads finish at about the same time
# A burst is first looked at when it would have ended with a clock this much too fast.
_FASTEST_CLOCK = 3e-4
# After a preamble this clear, noise seldom ruins a header, so a step of the carrier is looked for.
_STEPPED_CORRELATION = 0.45


class Frame(NamedTuple):
    payload: bytes | None  # None where the CRC failed
    report: dict[str, Any]
    tries: int
    span: range  # the samples that it took up
    parts: tuple[bytes | None, ...]  # of the payload, where each codeword has its own CRC
    header: Header
    effective_snr_db: float  # with distortion counted, which only a decoded burst can show


@dataclass(slots=True, eq=False)
class _Pending:
    """A preamble that was found at the sample `start`. It can be taken further once the sample
    `due` has come."""

    start: float
    found: Candidate
    due: float
    untried: list[BurstVersion]  # those that it may still have
    following: _Pending | None = None  # the next that the search found, if it has come so far
    # Once its header is read and until it has a frame: what the header told, the samples of its
    # symbols, and those after them that decoding reads.
    opened: tuple[Opening, Burst] | None = None
    length: int = 0
    tail: int = 0
    frame: Frame | None = None
    clear_until: int | None = None  # no other burst that could be decoded begins within it before
    # Once it has a frame: samples, and its carrier there in cycles a sample.
    sightings: tuple[tuple[float, float], ...] = ()

    def take(self, header: Header, opening: Opening, reader: PayloadReader) -> None:
        known, sps = reader.burst(header), reader.format.link.sps
        silence = min(TAIL_SYMBOLS, header.version.silent_symbols // 2)
        self.opened, self.untried = (opening, known), []
        self.length, self.tail = known.length * sps, reader.format.pulse_samples + silence * sps
        self.due = self.end(-_FASTEST_CLOCK) + self.tail

    def end(self, clock: float) -> float:
        """Of its symbols, were it so much longer than it was sent."""
        return self.start + self.length * (1 + clock)


class BurstDemodulator:
    """Only a burst that decodes, or that is plainly whole and alone, is left out of the search. So
    one that was cut short or drowned cannot hide the next.

    It looks for carriers near `frequency_offset`, in cycles a sample, and follows one that drifts
    away from there.
    """

    def __init__(
        self,
        link: Link,
        options: ReceiverOptions | None = None,
        threads: int = 1,
        frequency_offset: float = 0,
    ) -> None:
        self._likely_version = version = version_for(link)
        self._link, self._threads = link, Threads(threads)
        self.set_frequency_offset(frequency_offset)
        self._headers = {
            each: HeaderReader(BurstFormat(each, link))
            for each in VERSIONS
            if link.beta_h >= each.least_roll_off
        }
        self._payloads = {
            each: PayloadReader(reader, options or ReceiverOptions())
            for each, reader in self._headers.items()
        }
        self._reporters = {
            each: Reporter(each, self._headers[each].pulse) for each in self._headers
        }
        is_sent = link.modulation in version.modulations
        self._payloads[version].prepare(link.modulation if is_sent else "qpsk")
        sharing: dict[Preamble, list[BurstVersion]] = {}
        for each, reader in self._headers.items():
            sharing.setdefault(reader.format.plan.preamble, []).append(each)
        self._searches = [
            (acquisition_of(link, preamble), each) for preamble, each in sharing.items()
        ]
        # A place is searched once the shortest header that could begin there has come.
        self._look_ahead = max(
            min(reader.reach for reader in self._headers.values()),
            *((preamble.length + CROWDED_SYMBOLS) * link.sps for preamble in sharing),
        )
        self._look_back = LOOK_BACK_SYMBOLS * link.sps
        self._crowded = CROWDED_SYMBOLS * link.sps
        self._region = _REGION_SYMBOLS * link.sps
        self.erasures = 0
        self.reset()

    def set_frequency_offset(self, frequency_offset: float) -> None:
        """From any thread. It moves only the search, so it harms no burst that is under way."""
        self._offset = checks.number("frequency_offset", frequency_offset, -0.5, 0.5)

    def reset(self) -> None:
        self._history = History(3 * self._look_back)
        self._stream = self._history.stream()
        self._tuning = Tuning(self._link.sps, self._offset)
        self._searched = -self._look_back
        self._waiting: list[_Pending] = []
        self._last_start = -math.inf

    @property
    def oldest_sample(self) -> int:
        """No burst that is still to be reported begins before it."""
        starts = [int(burst.start) for burst in self._waiting]
        return min([*starts, self._searched - self._look_back]) - self._look_back

    def push(self, samples: Array) -> list[Frame]:
        samples = self._with_erasures(np.ascontiguousarray(samples, np.complex64))
        try:
            return self._advance(samples, None)
        finally:
            self._history.keep_from(self.oldest_sample)
            self._stream = self._history.stream()  # so that the caller's array is let go

    def finish(self) -> list[Frame]:
        """Ends the stream; a burst that runs past its end is reported as truncated."""
        try:
            return self._advance(np.zeros(self._look_ahead, np.complex64), self._history.end)
        finally:
            self.reset()

    def _with_erasures(self, samples: Array) -> Array:
        parts = self._threads.split(-(-len(samples) // self._region), _MOST_REGIONS)
        rails, size = samples.view(np.float32), 2 * self._region
        pieces = [rails[part.start * size : part.stop * size] for part in parts]
        if all(each is None for each in self._threads.map(find_erased, pieces)):
            return samples
        erased = ~(np.abs(rails) < LARGEST_SAMPLE).reshape(-1, 2).all(axis=1)
        self.erasures += int(erased.sum())
        return np.where(erased, np.complex64(0), samples)

    def _advance(self, samples: Array, stream_end: int | None) -> list[Frame]:
        self._history.borrow(samples)
        self._stream = self._history.stream()
        arrived = self._history.end if stream_end is None else math.inf
        first, end = self._searched, self._history.end - self._look_ahead
        self._searched = max(first, end)
        regions = self._threads.tapered(-((first - self._searched) // self._region), _MOST_REGIONS)
        edges = [*(first + part.start * self._region for part in regions), end]

        tuning = self._tuning = self._tuning.with_offset(self._offset)

        def work(job: _Pending | tuple[int, int]) -> list[_Pending]:
            if not isinstance(job, _Pending):
                return self._walk(*job, tuning, arrived, stream_end)
            self._take_further(job, arrived, stream_end)
            return []

        jobs: list[_Pending | tuple[int, int]] = [
            burst for burst in self._waiting if burst.due <= arrived
        ]
        jobs += itertools.pairwise(edges)
        for job, bursts in zip(jobs, self._threads.map(work, jobs), strict=True):
            if isinstance(job, _Pending):
                self._tuning = self._tuning.after(job.sightings)
            elif all(self._tuning.searches_like(tuning, edge) for edge in job):
                self._admit(bursts)
            else:  # the bursts before this region showed that the carrier has moved
                self._admit(self._walk(*job, self._tuning, arrived, stream_end))
        frames = [burst.frame for burst in self._waiting if burst.frame]
        self._waiting = [burst for burst in self._waiting if burst.opened or burst.untried]
        return frames

    def _admit(self, bursts: list[_Pending]) -> None:
        for burst in bursts:
            if burst.start > self._last_start + self._crowded:
                if self._waiting and not self._waiting[-1].following:
                    self._waiting[-1].following = burst
                self._waiting.append(burst)
                self._last_start = burst.start
                self._tuning = self._tuning.after(burst.sightings)

    def _walk(
        self, place: int, end: int, tuning: Tuning, arrived: float, stream_end: int | None
    ) -> list[_Pending]:
        """Searches and decodes in turn, in steps that grow while nothing is decoded."""
        bursts: list[_Pending] = []
        step = least_step = _LEAST_STEP_SYMBOLS * self._link.sps
        while place < end:
            begin, place = place, min(place + step, end)
            step = min(2 * step, self._region)
            for burst in self._find(begin, place, tuning.centres((begin + place) / 2)):
                if bursts and burst.start <= bursts[-1].start + self._crowded:
                    continue
                bursts.append(burst)
                self._take_further(burst, arrived, stream_end)
                tuning = tuning.after(burst.sightings)
                if burst.clear_until is not None:
                    place, step = max(place, burst.clear_until), least_step
        return bursts

    def _find(self, begin: int, end: int, centres: list[float]) -> list[_Pending]:
        # Spans overlap, or a peak on their border could be missed by both.
        first, bursts = begin - self._link.sps, []
        for search, versions in self._searches:
            for found in search.find(self._stream, first, end, centres):
                bursts.append(_Pending(start := found.place, found, start, versions.copy()))
        if len(bursts) > 1:
            bursts.sort(key=operator.attrgetter("start"))
            for burst, following in itertools.pairwise(bursts):
                burst.following = following
        return bursts

    def _take_further(self, burst: _Pending, arrived: float, stream_end: int | None) -> None:
        if burst.opened is None:
            self._read_header(burst, arrived)
        if burst.opened is None or burst.due > arrived:
            return
        opening, known = burst.opened
        header, latest = known.header, burst.end(2 * _FASTEST_CLOCK) + burst.tail
        reader = self._payloads[header.version]
        estimate, is_absent = self._track(burst, opening, known, latest)
        _, end, *_ = estimate.placement
        # Only the pilots tell where a long burst ends, and more than its silence may never come.
        burst.due = min(end + burst.tail, latest)
        if burst.due > arrived:
            return
        burst.opened = None
        outcome = Outcome(estimate) if is_absent else decode(reader, known, estimate)
        payload, parts = outcome.verdict.payload, outcome.verdict.parts
        start, _, first_frequency, frequency, final_frequency = outcome.estimate.placement
        sample, claimed_end = round(start), burst.end(0) if is_absent else end
        is_truncated = payload is None and stream_end is not None and claimed_end > stream_end
        burst.sightings = ((sample, first_frequency),)
        if payload is not None:
            burst.sightings += ((end, final_frequency),)
            burst.clear_until = round(end)
        elif not is_absent and outcome.estimate.is_alone():
            burst.clear_until = round(end) - 2 * LEVEL_SYMBOLS * self._link.sps
        measured, snr_db = self._reporters[header.version].report(known, outcome)
        report = {
            **header.report(),
            "crc_ok": payload is not None,
            "truncated": is_truncated,
            "sample": sample,
            "frequency_offset": frequency,
            "inverted": burst.found.is_inverted,
            **measured,
        }
        span = range(sample - reader.format.pulse_samples - self._link.sps, round(end))
        burst.frame = Frame(payload, report, outcome.tries, span, parts, header, snr_db)

    def _track(
        self, burst: _Pending, opening: Opening, known: Burst, latest: float
    ) -> tuple[Estimate, bool]:
        """(an estimate, whether the burst is absent). Then it is that of the training alone."""
        speed = known.header.mode.bits_a_symbol
        estimate, presence, present_until = known.kernel.probe(opening, self._stream, latest, speed)
        if presence == Presence.PLAIN:
            return estimate, False
        reader, whole = self._payloads[known.header.version], None
        if presence == Presence.DOUBTED:
            if (whole := synchronise(reader, known, estimate)).reaches_its_end(speed):
                return whole, False
            estimate = estimate.of_training()
        if is_cut_off(known, self._next_preamble(burst, present_until)):
            return estimate, True
        if whole is None:
            samples = self._stream.own_samples(burst.found, latest, self._link.sps)
            whole = known.kernel.track_pilots(samples, opening, opening.channel, None)
            whole = synchronise(reader, known, whole)
        return (whole, False) if is_there_all_the_same(known, whole) else (estimate, True)

    def _next_preamble(self, burst: _Pending, time: int) -> float | None:
        """The first certain one within a burst's span, from this time on. Both are in symbols."""
        start, sps = burst.start, self._link.sps
        place, step = int(start) + time * sps, _LEAST_STEP_SYMBOLS * sps
        end = min(burst.end(-_FASTEST_CLOCK), self._history.end - self._look_ahead)
        other = burst.following
        while other and other.start < end:
            if other.start > place and other.found.correlation > CERTAIN_CORRELATION:
                return (other.start - start) / sps
            other = other.following
        while place < (until := int(min(place + step, end))):
            for other in self._find(place, until, [burst.found.centre]):
                if other.found.correlation > CERTAIN_CORRELATION:
                    return (other.start - start) / sps
            place, step = until, min(2 * step, self._region)
        return None

    def _read_header(self, burst: _Pending, arrived: float) -> None:
        start, likely = burst.start, self._likely_version
        for version in sorted(burst.untried, key=functools.partial(operator.is_not, likely)):
            reader = self._headers[version]
            if start + reader.reach > arrived + 1:
                burst.due = start + reader.reach
                continue
            burst.untried.remove(version)
            opened = reader.read(self._stream, burst.found, start)
            if not (opened or burst.untried) and burst.found.correlation > _STEPPED_CORRELATION:
                version = likely
                opened = self._headers[likely].read_across_step(self._stream, burst.found, start)
            if opened:
                self._likely_version = version
                burst.take(*opened, self._payloads[version])
                return
