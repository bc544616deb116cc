"""Counts bit and frame errors against a reference."""

from __future__ import annotations

from collections import deque
from dataclasses import asdict
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..codes.base import MAX_FRAME_BITS
from ..link.description import Link, checked_link
from ..link.errors import ErrorCounts
from .base import Block, checked_bits
from .worker import Worker

# The reference must wait here for as many bits as a link can hold back, or the graph stalls.
# This allows two of the longest frames in each of a link's eight blocks.
_REFERENCE_ITEMS = 16 * MAX_FRAME_BITS
# A window keeps a count for each of its frames, so this bounds it to some 100 MB.
_MAX_WINDOW_FRAMES = 10**7


class _ErrorCounter(Worker):
    inputs, output = (np.uint8, np.uint8), np.float32

    def __init__(self, frame_bits: int, window: int, report: bool) -> None:
        super().__init__()
        self._frame_bits, self._report = frame_bits, report
        self._recent: deque[int] = deque(maxlen=window)
        self.restart(True)

    def restart(self, is_new_run: bool) -> None:
        if is_new_run:
            self.totals = ErrorCounts()
            self._recent.clear()
            self._recent_errors = 0
        self._whole_frames = self.totals
        self._partial_frame: Array = np.empty(0, bool)  # the errors of the frame under way
        self._unmatched: list[deque[Array]] = [deque(), deque()]

    def stop(self) -> None:
        if self._report and (totals := self.totals).bits:
            ber = totals.bit_errors / totals.bits
            print(f"BER {ber:.3e}: {totals.bit_errors} errors in {totals.bits} bits", flush=True)

    def push(self, inputs: list[Array], tags: list[Any]) -> Array:
        for tag in tags:
            self.pass_tag(tag.offset // self._frame_bits, tag)
        wrong = np.concatenate([self._partial_frame, *self._compare(inputs)])
        frames, rest = np.split(wrong, [len(wrong) - len(wrong) % self._frame_bits])
        errors = np.count_nonzero(frames.reshape(-1, self._frame_bits), axis=1)
        rates = self._running_ber(errors)
        self._whole_frames += ErrorCounts.of_frames(errors, self._frame_bits)
        self._partial_frame = rest.copy()
        short = ErrorCounts.of_frames(rest.sum(keepdims=True)[: len(rest)], len(rest))
        self.totals = self._whole_frames + short
        return rates

    def _compare(self, inputs: list[Array]) -> list[Array]:
        for queue, items in zip(self._unmatched, inputs, strict=True):
            if len(items):
                queue.append(items.copy())  # without the spare room that it came with
        wrong = []
        while all(self._unmatched):
            pieces = [queue.popleft() for queue in self._unmatched]
            count = min(map(len, pieces))
            wrong.append(checked_bits(pieces[0][:count]) != checked_bits(pieces[1][:count]))
            for queue, piece in zip(self._unmatched, pieces, strict=True):
                if len(piece) > count:
                    queue.appendleft(piece[count:])
        return wrong

    def _running_ber(self, errors: Array) -> Array:
        if not self._recent.maxlen:
            bits = self._whole_frames.bits + self._frame_bits * np.arange(1, len(errors) + 1)
            return (self._whole_frames.bit_errors + np.cumsum(errors)) / bits
        rates = np.empty(len(errors))
        for frame, count in enumerate(map(int, errors)):
            dropped = self._recent[0] if len(self._recent) == self._recent.maxlen else 0
            self._recent.append(count)
            self._recent_errors += count - dropped
            rates[frame] = self._recent_errors / (len(self._recent) * self._frame_bits)
        return rates


class BerCounter(Block):
    """In 0: the bits sent. In 1: the bits received. Out (optional): the BER after each frame, over
    the last `window` frames or, with 0, over all.

    With `report`, it prints its totals when the graph stops.
    """

    def __init__(self, link: Link, window: int = 0, report: bool = False) -> None:
        window = checks.integer("window", window, 0, _MAX_WINDOW_FRAMES)
        self._counter = _ErrorCounter(checked_link(link).info_bits, window, report)
        super().__init__(
            self._counter,
            output_is_optional=True,
            rate=1 / link.info_bits,
            max_lead=_REFERENCE_ITEMS,
        )

    @property
    def counts(self) -> dict[str, int]:
        """bits, bit_errors, frames, frame_errors and more. A last, short frame counts as one."""
        return asdict(self._counter.totals)

    @property
    def ber(self) -> float:
        totals = self._counter.totals
        return totals.bit_errors / totals.bits if totals.bits else float("nan")
