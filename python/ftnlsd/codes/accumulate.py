"""What the LDPC codes share: a stored table, cut to size, and the layered decoder."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import _kernels
from ..checks import Array
from .base import Code, DecoderFactory, Layout, Progress, reorder
from .tables import Table

# A frame's passes share this many iterations, but each may have a few.
_ITERATIONS, _LEAST_ITERATIONS = 50, 6
# A frame is given up when this share of its checks stay in doubt, with no gain in so many passes.
_HOPELESS_SHARE, _PATIENCE = 0.1, 20
_NONE = np.empty(0, np.uint8)


def iterations_for(passes: int) -> int:
    return max(-(-_ITERATIONS // passes), _LEAST_ITERATIONS)


class AccumulateCode(Code):
    """A codeword is `systematic_bits` bits, then parity. Where the table is larger, its last
    information bits are zeros that are not sent, and its parity bits are thinned evenly."""

    tells_failure = True
    passes = 50

    systematic_bits: int
    # An early pass's poor LLRs can lead to a codeword a few bits from the right one. Such a code
    # decodes each frame once more, afresh, from the LLRs that its first codeword makes possible.
    has_light_words = False

    def __init__(self, rate: str, frame_bits: int, codeword_bits: int) -> None:
        super().__init__(rate, frame_bits, codeword_bits)
        if frame_bits:
            raise ValueError(f"with code {self.name}, give codeword_bits and leave out frame_bits")
        self.length = codeword_bits

    @abstractmethod
    def table(self) -> Table: ...

    def information(self, systematic: Array, failed: Array) -> tuple[Array, Array]:
        """The decoder's (bits, failed), after any outer code."""
        return systematic, failed

    @cached_property
    def _kernel(self) -> Any:
        return _kernels.LdpcCode(*self.table(), self.systematic_bits)

    @cached_property
    def _sent_parity(self) -> Array:
        table, sent = self.table(), self.length - self.systematic_bits
        return np.arange(1, sent + 1) * (table.circulant * table.layers) // sent - 1

    def encode(self, bits: Array) -> Array:
        return np.hstack([bits, reorder(self._kernel.parity(bits), self._sent_parity)])

    def layout(self) -> Layout:
        table = self.table()
        group, lane = np.divmod(np.arange(self.systematic_bits), table.circulant)
        parity_lane, layer = np.divmod(self._sent_parity, table.layers)
        group = np.concatenate([group, len(table.addresses) + layer])
        return Layout(table.circulant, group, np.concatenate([lane, parity_lane]))

    def decoders(self, order: Array | None) -> DecoderFactory:
        table = self.table()
        parity = table.circulant * len(table.addresses) + self._sent_parity
        sources = np.concatenate([np.arange(self.systematic_bits), parity])
        if order is not None:
            sources = np.append(sources, -1)[np.minimum(order, self.length)]
        blank = _kernels.LdpcFrames(self._kernel, sources)
        return lambda passes: _Layered(self, blank.fresh(), passes)


@dataclass
class _Course:
    """How one frame has fared. Plain Python, since NumPy's overhead would be a tenth of a pass."""

    doubts: list[int] = field(default_factory=list)
    was_solved: bool = False


class _Layered:
    def __init__(self, code: AccumulateCode, frames: Any, passes: int) -> None:
        self._code, self._frames = code, frames
        self._iterations = iterations_for(passes)
        self._many_doubts = _HOPELESS_SHARE * (code.length - code.systematic_bits)
        self._courses: list[_Course] = []

    def __call__(self, llrs: Array, last: bool) -> Progress:
        if last:
            bits, solved = self._frames.finish(llrs, self._iterations)
            return Progress(np.ones(len(llrs), bool), *self._code.information(bits, ~solved), None)
        solved, doubts = self._frames.decode(llrs, self._iterations)
        courses = self._courses or [_Course() for _ in llrs]
        done = list(map(self._ends, courses, solved.tolist(), doubts.tolist()))
        self._courses = [course for course, ended in zip(courses, done, strict=True) if not ended]
        bits = failed = _NONE
        if any(done):
            bits, failed = self._code.information(self._frames.take(done), ~solved[done])
            if all(done):
                return Progress(np.array(done), bits, failed, llrs[:0])
            solved = solved[np.logical_not(done)]
        feedback = self._frames.extrinsic()
        self._frames.restart(solved.tolist())
        return Progress(np.array(done), bits, failed, feedback)

    def _ends(self, course: _Course, solved: bool, doubts: int) -> bool:
        if solved:
            is_trusted = course.was_solved or not self._code.has_light_words
            course.was_solved = True
            return is_trusted or not (doubts or course.doubts)  # the LLRs had no errors at all
        course.doubts.append(doubts)
        fewest = min(course.doubts)
        return fewest > self._many_doubts and fewest not in course.doubts[-_PATIENCE:]
