"""Takes a preamble that was found to its header, and to its frame.

The steps are generators. Each yields the number of samples that must have arrived before it goes
on, and reads no later ones. So its result does not depend on how the stream is cut into pieces.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

from .._kernels import (
    ECHO_SPREAD,
    LOOK_BACK,
    TAIL_SYMBOLS,
    Acquisition,
    Candidate,
    Estimate,
    Tuning,
)
from ..link.description import Link
from .adaptation.reports import Reporter
from .formats.base import BurstVersion, Header
from .formats.burst_format import BurstFormat
from .formats.payload import PILOT
from .formats.registry import VERSIONS, version_for
from .frame import Frame
from .known_burst import Burst
from .payload_reader import PayloadReader, ReceiverOptions
from .recovery import stages
from .recovery.reception import Outcome, Reception
from .recovery.termination import is_below_threshold
from .sync.header_reader import HeaderReader
from .sync.history import History
from .sync.presence import PROBED_PILOTS, alone_until, has_pilots, is_cut_off, reaches_its_end
from .sync.search import CERTAIN_CORRELATION, Search

_Result = TypeVar("_Result")
Waiting = Generator[float, None, _Result]

_MOST_CLOCK = 2e-3  # The tracker follows no larger error of the clock.
# A long burst is tracked in parts, each this many times as long as the one before. That adds a
# third at most to its tracking, and a burst that breaks off costs little more than there is of it.
_PART_GROWTH = 4
_SHORT_PILOTS = 20  # A burst with no more is as quickly tracked whole.


class Received(NamedTuple):
    """What became of a preamble. Places are numbers of samples."""

    frame: Frame | None  # None where no header could be read
    resume: int  # The search goes on from here.
    carrier_fixes: tuple[tuple[float, float], ...] = ()  # (a place, the cycles a sample there)
    horizon: float = 0  # It may have searched up to here for the next preamble.


class BurstReader:
    """For any number of threads."""

    def __init__(
        self,
        link: Link,
        options: ReceiverOptions,
        annotate: Callable[[Frame, Outcome], Any] | None,
    ) -> None:
        self._likely_version = version = version_for(link)
        self._sps, self._annotate = link.sps, annotate
        self._headers = {
            each: HeaderReader(BurstFormat(each, link))
            for each in VERSIONS
            if link.beta_h >= each.least_roll_off
        }
        self._payloads = {
            each: PayloadReader(reader, options) for each, reader in self._headers.items()
        }
        self._reporters = {
            each: Reporter(each, self._headers[each].pulse) for each in self._headers
        }
        is_sent = link.modulation in version.modulations
        self._payloads[version].prepare(link.modulation if is_sent else "qpsk")
        self.search = Search(link, self._headers)

    def read(
        self, history: History, found: Candidate, versions: list[BurstVersion], tuning: Tuning
    ) -> Waiting[Received]:
        place = found.place
        resume = int(place) + (ECHO_SPREAD + 1) * self._sps
        if not (acquired := (yield from self._read_header(history, found, versions))):
            return Received(None, resume)
        header, acquisition = acquired
        reader = self._payloads[header.version]
        burst = reader.burst(header)
        tracker = _Tracker(history, reader.format, burst, acquisition, place)
        reception, horizon, following = None, 0.0, None
        # Behind a bare header, the next preamble is sooner found than the pilots are tracked.
        if tracker.is_long and not (yield from tracker.probe_untracked()):
            after, horizon = tracker.place_of(tracker.present_until), tracker.probed_place
            resume, following = yield from self._next_preamble(
                history, resume, after, horizon, tuning
            )
        if not following and (not tracker.is_long or (yield from tracker.track_parts())):
            reception = Reception(reader, burst, (yield from tracker.track_whole()))
            stages.synchronise(reception)
        is_broken = not (reception and reaches_its_end(burst, reception.estimate))
        if is_broken and not following:
            after, horizon = tracker.place_of(tracker.present_until), tracker.place_of(burst.length)
            resume, following = yield from self._next_preamble(
                history, resume, after, horizon, tuning
            )
        if following and is_cut_off(burst, (following - place) / self._sps):
            reception, outcome = None, Outcome(tracker.latest.of_training())
        else:
            if not reception:
                estimate = (
                    tracker.track_to(following) if following else (yield from tracker.track_whole())
                )
                reception = Reception(reader, burst, estimate)
            reception.is_broken = is_broken
            outcome = stages.decode(reception)
        start, end, first_frequency, _, final_frequency = outcome.estimate.placement
        claimed_end = horizon if is_broken else end
        is_truncated = not (outcome.decoded or following) and claimed_end > history.end
        # Another burst's pilots may happen to lie on those of one that failed for no clear reason.
        if reception and (outcome.decoded or is_below_threshold(reception, outcome.estimate.snr)):
            time = alone_until(burst, outcome.estimate, outcome.decoded)
            resume = max(resume, int(start + (end - start) * time / burst.length))
        fixes = ((start, first_frequency), (end, final_frequency))[: 2 if outcome.decoded else 1]
        return Received(self._frame(burst, outcome, found, is_truncated), resume, fixes, horizon)

    def _read_header(
        self, history: History, found: Candidate, versions: list[BurstVersion]
    ) -> Waiting[tuple[Header, Acquisition] | None]:
        """The order of the versions only saves time, since a header's CRC holds for one of them."""
        start, likely, arrived = found.place, self._likely_version, history.end

        def turn(version: BurstVersion) -> tuple[float, bool]:
            return max(start + self._headers[version].reach, arrived), version is not likely

        is_ready = likely in versions and start + self._headers[likely].reach <= arrived
        if is_ready and (acquired := self._headers[likely].read(history.stream, found)):
            return acquired
        for version in sorted(versions, key=turn)[is_ready:]:
            yield start + self._headers[version].reach
            if acquired := self._headers[version].read(history.stream, found):
                self._likely_version = version
                return acquired
        for version in versions:
            if acquired := self._headers[version].read_across_step(history.stream, found):
                return acquired
        return None

    def _next_preamble(
        self, history: History, place: int, after: float, end: float, tuning: Tuning
    ) -> Waiting[tuple[int, float | None]]:
        """Searches from `place` for a certain preamble between `after` and `end`. Returns (a place
        before which there is no match at all, that of the preamble)."""
        resume = None
        while place < end:
            reached, found, _ = self.search.next(history.stream, place, int(end) + 1, tuning)
            if found:
                resume = int(reached) if resume is None else resume
                if after < reached < end and found.correlation > CERTAIN_CORRELATION:
                    return resume, reached
                reached += (ECHO_SPREAD + 1) * self._sps
            elif reached < end:
                if history.has_ended:
                    break
                yield history.end + 1
            place = int(reached)
        return place if resume is None else resume, None

    def _frame(self, burst: Burst, outcome: Outcome, found: Candidate, is_truncated: bool) -> Frame:
        header, estimate, (payload, _, parts, _) = burst.header, outcome.estimate, outcome.verdict
        start, end, _, frequency, _ = estimate.placement
        measured, snr_db = self._reporters[header.version].report(burst, outcome)
        report = {
            **header.report(),
            "crc_ok": payload is not None,
            "truncated": is_truncated,
            "sample": (sample := round(start)),
            "frequency_offset": frequency,
            "inverted": found.is_inverted,
            **measured,
        }
        first = sample - self._headers[header.version].format.pulse_samples - self._sps
        frame = Frame(
            payload, report, outcome.tries, range(first, round(end)), parts, header, snr_db
        )
        if self._annotate:
            frame.note = self._annotate(frame, outcome)
        return frame


class _Tracker:
    """Follows one burst's pilots as its samples arrive."""

    latest: Estimate
    probed_place: float

    def __init__(
        self,
        history: History,
        form: BurstFormat,
        burst: Burst,
        acquisition: Acquisition,
        start: float,
    ) -> None:
        self._history, self._burst, self._acquisition = history, burst, acquisition
        self._start, self._sps, self._clock = start, form.link.sps, 0.0
        # Nothing may follow a burst, so only half of its silence is awaited.
        self._silence = min(TAIL_SYMBOLS, form.version.silent_symbols // 2) * self._sps
        self._tail = form.pulse_samples + self._silence
        self.present_until = burst.layout.start  # the time of the pilots that were last found
        self.is_long = burst.layout.later_pilot_count > _SHORT_PILOTS

    def place_of(self, time: int, clock: float | None = None) -> float:
        return self._start + time * self._sps * (1 + (self._clock if clock is None else clock))

    def probe_untracked(self) -> Waiting[bool]:
        """Whether the first pilots lie where the training's track goes on to."""
        last = self._burst.layout.kernel.later_pilots.item(PROBED_PILOTS - 1)
        self.probed_place = self.place_of(last)
        yield (end := self.place_of(last + len(PILOT)) + self._tail)
        return has_pilots(self._track(end, 0), PROBED_PILOTS)

    def track_parts(self) -> Waiting[bool]:
        """False as soon as a part's last pilots are missing."""
        count, layout = PROBED_PILOTS, self._burst.layout
        while layout.later_pilot_count > max(_PART_GROWTH * count, _SHORT_PILOTS):
            first, *_, last = layout.kernel.later_pilots[count - PROBED_PILOTS : count].tolist()
            yield (end := self.place_of(last + len(PILOT), _MOST_CLOCK) + self._tail)
            if not has_pilots(self._track(end, last + len(PILOT)), count):
                return False
            self.present_until, self._clock = first, self.latest.track.clock
            count *= _PART_GROWTH
        return True

    def track_whole(self) -> Waiting[Estimate]:
        length = self._burst.length
        yield (end := self.place_of(length) + self._tail)
        needed = self._track(end, length).placement[1] + self._tail
        if needed > end + self._silence:  # the clock is slower than it seemed
            yield (end := min(needed, self.place_of(length, _MOST_CLOCK) + self._tail))
            self._track(end, length)
        return self.latest

    def track_to(self, place: float) -> Estimate:
        """Up to another burst's preamble. The later samples count as zeros."""
        return self._track(place, int((place - self._start) / self._sps) - LOOK_BACK)

    def _track(self, end: float, time: int) -> Estimate:
        stream = self._history.stream
        self.latest = self._burst.kernel.track_in(stream, end, self._acquisition, time)
        return self.latest
