"""Runs independent jobs on several threads. The kernels release the GIL."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .. import _kernels, checks

Job = TypeVar("Job")
Result = TypeVar("Result")


class Threads:
    def __init__(self, count: int) -> None:
        self.count = checks.integer("threads", count, 1, 256)
        self._pool = None
        if self.count > 1:
            self._pool = ThreadPoolExecutor(self.count, "ftnlsd", _kernels.poll_for_gil)

    def split(self, items: int, most: int) -> list[slice]:
        """Even parts of at most `most` items, and a part for each thread where items suffice."""
        rounds = -(-items // (max(most, 1) * self.count))
        parts = min(rounds * self.count, items)
        return [slice(items * k // parts, items * (k + 1) // parts) for k in range(parts)]

    def tapered(self, items: int, most: int) -> list[slice]:
        """For items of uneven cost. The parts shrink, so that the threads finish together."""
        parts, first = [], 0
        while (left := items - first) > 0:
            size = -(-left // (self.count + 1)) if self.count > 1 and left > 2 else left
            parts.append(slice(first, first := first + min(size, most)))
        return parts

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        return list(self.start(work, jobs))

    def start(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterable[Result]:
        """With several threads, this returns at once, and reading the results waits for them."""
        if self._pool is None or len(jobs) < 2:
            return [work(job) for job in jobs]
        try:
            return self._pool.map(work, jobs)
        except RuntimeError:  # Python is shutting down, with a flowgraph still running
            return [work(job) for job in jobs]
