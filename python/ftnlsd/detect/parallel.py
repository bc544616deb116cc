"""Runs independent jobs on several threads. The kernels release the GIL."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .. import _kernels, checks

Job = TypeVar("Job")
Result = TypeVar("Result")
# Each round of parts takes this share of the items that are left, until so few remain for each
# thread. Every part has a cost of its own, so there are no more rounds than balance needs.
_TAPER, _LAST_ITEMS = 0.8, 4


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
        parts: list[slice] = []
        while left := items - (first := parts[-1].stop if parts else 0):
            share = left if left <= _LAST_ITEMS * self.count or self.count == 1 else left * _TAPER
            for part in self.split(min(math.ceil(share), most * self.count), most):
                parts.append(slice(first + part.start, first + part.stop))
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
