"""Counts bit and frame errors against a reference."""

from __future__ import annotations

from collections import deque
from dataclasses import asdict

import numpy as np
from gnuradio import blocks, gr

from .. import checks
from ..checks import Array
from ..codes.base import MAX_FRAME_BITS
from ..link.description import Link, checked_link
from ..link.errors import ErrorCounts
from .shell import Block, PythonPart, checked_bits

# The reference must wait here for as many bits as a link can hold back, or the graph stalls.
_REFERENCE_ITEMS = 16 * MAX_FRAME_BITS


class _Comparer(PythonPart):
    def __init__(self, frame_bits: int, window: int, report: bool) -> None:
        super().__init__("BerCounter", [np.uint8, np.uint8], [np.float32])
        self.set_output_multiple(1024)  # fewer calls to forecast(); it still writes any count
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._frame_bits, self._report = frame_bits, report
        self._recent: deque[int] = deque(maxlen=window)
        self._restart()

    def _restart(self) -> None:
        self.error = None
        self._whole = ErrorCounts()
        self._unfinished: Array = np.empty(0, bool)  # the errors of the frame under way
        self._recent.clear()
        self._recent_errors = 0

    def start(self) -> bool:
        if self.nitems_read(0) == 0:
            self._restart()
        return True

    def stop(self) -> bool:
        if self._report and (totals := self.totals()).bits:
            ber = totals.bit_errors / totals.bits
            print(f"BER {ber:.3e}: {totals.bit_errors} errors in {totals.bits} bits", flush=True)
        return True

    def totals(self) -> ErrorCounts:
        if not len(rest := self._unfinished):
            return self._whole
        return self._whole + ErrorCounts.of_frames(rest.sum(keepdims=True), len(rest))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1, 1]

    def _work(self, inputs: list[Array], output: Array) -> int:
        room = len(output) * self._frame_bits - len(self._unfinished)
        count = min(room, *map(len, inputs))
        sent, received = (checked_bits(items[:count]) for items in inputs)
        wrong = np.concatenate([self._unfinished, sent != received])
        frames, self._unfinished = np.split(wrong, [len(wrong) - len(wrong) % self._frame_bits])
        errors = np.count_nonzero(frames.reshape(-1, self._frame_bits), axis=1)
        output[: len(errors)] = self._running_ber(errors)
        self._whole += ErrorCounts.of_frames(errors, self._frame_bits)
        self.consume_each(count)
        return len(errors)

    def _running_ber(self, errors: Array) -> Array:
        if not self._recent.maxlen:
            frames = self._whole.frames + np.arange(1, len(errors) + 1)
            return (self._whole.bit_errors + np.cumsum(errors)) / (frames * self._frame_bits)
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
        window = checks.integer("window", window, 0, 10**7)
        comparer = _Comparer(checked_link(link).info_bits, window, report)
        super().__init__([np.uint8, np.uint8], [np.float32])
        self._worker = comparer
        reference = blocks.copy(1)
        reference.set_min_output_buffer(0, _REFERENCE_ITEMS)
        self.connect((self, 0), reference, (comparer, 0))
        self.connect((self, 1), (comparer, 1))
        self.connect(comparer, self)
        self.connect(comparer, blocks.null_sink(gr.sizeof_float))

    @property
    def counts(self) -> dict[str, int]:
        """bits, bit_errors, frames, frame_errors and more. A last, short frame counts as one."""
        return asdict(self._worker.totals())

    @property
    def ber(self) -> float:
        totals = self._worker.totals()
        return totals.bit_errors / totals.bits if totals.bits else float("nan")
