"""Weighted walks on the graph of a quasi-cyclic accumulate code.

A walk goes from check to check through bits, and never straight back. Each bit multiplies its
weight by a factor, so the closed walks through a bit add up to something like the union bound on
the error events that hold it. The code looks the same from every lane, so one lane tells all.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from gnuradio.ftnlsd.checks import Array
from scipy import sparse


class Walks:
    """`columns` are the addresses of the information groups. `factors` has one for each group of
    parity bits, then one for each column. The accumulator is taken for a ring."""

    def __init__(
        self, circulant: int, layers: int, columns: Sequence[list[int]], factors: Sequence[float]
    ) -> None:
        self._checks = circulant * layers
        groups = [*([layer, layer + 1] for layer in range(layers)), *columns]
        addresses, self._last_degree = np.concatenate(groups), len(groups[-1])
        self._group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._factors = np.array(factors)[self._group_of, None]
        self._check_of = (addresses[:, None] + layers * np.arange(circulant)) % self._checks
        edges = np.arange(len(addresses))
        self._sum_groups = sparse.csr_array((np.ones(len(edges)), (self._group_of, edges)))

    def from_check(self, check: int, steps: int) -> Array:
        """The weight of the walks that end at each check."""
        at_checks = np.zeros(self._checks)
        at_checks[check] = 1
        arriving, total = np.zeros(self._check_of.shape), at_checks
        for _ in range(steps):
            arriving, at_checks = self._step(arriving, at_checks)
            total = total + at_checks
        return total

    def closed(self, steps: int) -> float:
        """The weight of the walks that leave a bit of the last column by its last edge, and come
        back by another."""
        others = slice(-self._last_degree, -1)
        arriving, at_checks = np.zeros(self._check_of.shape), np.zeros(self._checks)
        arriving[-1, 0] = at_checks[self._check_of[-1, 0]] = 1
        total = 0.0
        for _ in range(steps):
            arriving, at_checks = self._step(arriving, at_checks)
            total += np.sum(at_checks[self._check_of[others, 0]] - arriving[others, 0])
        return total

    def _step(self, arriving: Array, at_checks: Array) -> tuple[Array, Array]:
        """`arriving` is (edges, lanes): what came to a check along each edge."""
        leaving = at_checks.take(self._check_of, mode="clip")
        leaving -= arriving
        arriving = (self._sum_groups @ leaving)[self._group_of]
        arriving -= leaving
        arriving *= self._factors
        return arriving, np.bincount(self._check_of.ravel(), arriving.ravel(), len(at_checks))
