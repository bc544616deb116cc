"""What a receiver's input tags say about each burst."""

from __future__ import annotations

import math
from collections import deque
from typing import Any, NamedTuple

import pmt

from ..notices import say_once
from .burst_transmitter import BURST_TAGS

# A radio's tags, which hold until the next of their kind.
_RADIO_STATE = ("rx_time", "rx_rate", "rx_freq")
# From here on a double no longer holds a fraction of a second to the microsecond.
_MAX_FRACTION_SECONDS = 2**32
# In samples a second. A lower rate is a mistake, and would put times out of range.
MIN_SAMPLE_RATE = 1e-3
_MAX_UINT64 = 2**64 - 1


class _Tag(NamedTuple):
    offset: int
    key: str
    value: Any


def _seconds(time: Any) -> tuple[int, float] | None:
    """UHD's pair of whole and fractional seconds."""
    if pmt.is_tuple(time) and pmt.length(time) == 2:
        whole, fraction = pmt.tuple_ref(time, 0), pmt.tuple_ref(time, 1)
        is_whole = pmt.is_uint64(whole) or (pmt.is_integer(whole) and pmt.to_long(whole) >= 0)
        if (
            is_whole
            and pmt.is_real(fraction)
            and 0 <= pmt.to_double(fraction) < _MAX_FRACTION_SECONDS
        ):
            return pmt.to_uint64(whole), pmt.to_double(fraction)
    return None


class BurstTags:
    def __init__(self, sample_rate: float | None) -> None:
        self._sample_rate = sample_rate
        self.reset()

    def reset(self) -> None:
        self._recent: deque[_Tag] = deque()
        self._earlier: dict[str, _Tag] = {}

    def add(self, tags: list[Any]) -> None:
        for tag in tags:
            if (key := pmt.write_string(tag.key)) not in BURST_TAGS:
                self._recent.append(_Tag(tag.offset, key, tag.value))

    def forget_before(self, sample: int) -> None:
        while self._recent and self._recent[0].offset < sample:
            if (tag := self._recent.popleft()).key in _RADIO_STATE:
                self._earlier[tag.key] = tag

    def of_burst(self, span: range, sample: int) -> dict[str, Any]:
        """The tags within `span`, and the radio's state at `sample`."""
        state, within = dict(self._earlier), {}
        for tag in self._recent:
            if tag.offset >= span.stop:
                break
            if tag.key not in _RADIO_STATE:
                if tag.offset in span:
                    within[tag.key] = tag.value
            elif tag.offset <= max(sample, 0):
                state[tag.key] = tag
        entries = within | {key: tag.value for key, tag in state.items()}
        if stamp := state.get("rx_time"):
            time, dated = self._time_at(sample, stamp, entries.get("rx_rate"))
            entries |= {"rx_time": time, "rx_time_sample": pmt.from_long(dated)}
        return entries

    def _time_at(self, sample: int, stamp: _Tag, tagged_rate: Any) -> tuple[Any, int]:
        """(a time, the sample that it dates)"""
        rate = self._sample_rate
        if (
            rate is None
            and tagged_rate
            and (pmt.is_real(tagged_rate) or pmt.is_integer(tagged_rate))
        ):
            rate = pmt.to_double(tagged_rate)
        if not (rate and MIN_SAMPLE_RATE <= rate < math.inf and (seconds := _seconds(stamp.value))):
            say_once(
                "a burst's own rx_time needs a tag of whole and fractional seconds, and an rx_rate"
                " tag or sample_rate; reports carry the last tag as it is"
            )
            return stamp.value, stamp.offset
        carry, fraction = divmod(seconds[1] + (sample - stamp.offset) / rate, 1)
        whole = min(max(seconds[0] + int(carry), 0), _MAX_UINT64)
        return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction)), sample
