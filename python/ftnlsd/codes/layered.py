"""The layered SIMD decoder of quasi-cyclic codes, over the passes of a turbo loop."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from .. import _kernels
from ..checks import Array
from .base import Code, DecoderFactory, Progress

# A frame's passes share this many iterations, but each may have a few.
_ITERATIONS, _LEAST_ITERATIONS = 50, 6
# The first LLRs improve so much from any feedback that, where there are passes to spare, the first
# gets only this many, and each later one another.
_FIRST_ITERATIONS = 2
# A frame is given up when this share of its checks stay in doubt, with no gain in so many passes.
_HOPELESS_SHARE, _PATIENCE = 0.1, 20
_FILLING_ZERO, _FILLING_ONE = -1, -2  # as the kernel takes them
_NONE = np.empty(0, np.uint8)


def iterations_for(passes: int) -> int:
    return max(-(-_ITERATIONS // passes), _LEAST_ITERATIONS)


class LayeredCode(Code):
    tells_failure = True
    passes = 50

    # An early pass's poor LLRs can lead to a codeword a few bits from the right one. Such a code
    # decodes each frame once more, afresh, from the LLRs that its first codeword makes possible.
    has_light_words = False

    @property
    @abstractmethod
    def parity_bits(self) -> int:
        """As many as the checks that can tell anything."""

    @abstractmethod
    def information(self, decisions: Array, failed: Array) -> tuple[Array, Array]:
        """The kernel's (bits, failed) -> the code's."""

    def _decoders(
        self, graph: _kernels.LdpcCode | _kernels.QcGraph, sent: Array, order: Array | None
    ) -> DecoderFactory:
        """Coded bit i is the graph's bit sent[i]."""
        if order is not None:
            sent = np.append(sent, [_FILLING_ZERO, _FILLING_ONE])[np.minimum(order, self.length)]
        blank = _kernels.LdpcFrames(graph, sent)
        return lambda passes: _Layered(self, blank.fresh(), passes)


@dataclass
class _Course:
    """How one frame has fared. Plain Python, since NumPy's overhead would be a tenth of a pass."""

    doubts: list[int] = field(default_factory=list)
    was_solved: bool = False


class _Layered:
    def __init__(self, code: LayeredCode, frames: _kernels.LdpcFrames, passes: int) -> None:
        self._code, self._frames = code, frames
        self._iterations = iterations_for(passes)
        first = _FIRST_ITERATIONS if passes > _PATIENCE else self._iterations
        self._usual = itertools.chain(
            range(first, self._iterations), itertools.repeat(self._iterations)
        )
        self._many_doubts = _HOPELESS_SHARE * code.parity_bits
        self._courses: list[_Course] = []

    def __call__(self, llrs: Array, last: bool) -> Progress:
        if last:
            bits, solved = self._frames.finish(llrs, self._iterations)
            return Progress(np.ones(len(llrs), bool), *self._code.information(bits, ~solved), None)
        solved, doubts = self._frames.decode(llrs, next(self._usual), _ITERATIONS)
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
