"""A user's LDPC code, from any parity-check matrix."""

from __future__ import annotations

import heapq
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _kernels
from ..checks import Array
from .accumulate import iterations_for
from .alist import Matrix
from .base import Code, DecoderFactory, Progress, Shuffle, reorder

MAX_GAP = 4096
_LARGEST_LLR = 25  # as in the kernel


def _triangulate(length: int, checks: list[list[int]]) -> list[tuple[int, int]]:
    """Pairs (check, bit), such that each check settles its bit from free bits and earlier pairs.

    This is Richardson and Urbanke's greedy way. Where no check has just one open bit, the heaviest
    bits of the nearest check are left free.
    """
    checks_of: list[list[int]] = [[] for _ in range(length)]
    for check, bits in enumerate(checks):
        for bit in bits:
            checks_of[bit].append(check)
    is_open, counts = [True] * length, [len(bits) for bits in checks]
    queue, pivots = sorted((count, check) for check, count in enumerate(counts) if count), []
    while queue:
        count, check = heapq.heappop(queue)
        if count != counts[check]:
            continue
        bits = sorted(
            (bit for bit in checks[check] if is_open[bit]), key=lambda b: -len(checks_of[b])
        )
        pivots.append((check, bits[-1]))
        for bit in bits:
            is_open[bit] = False
            for other in checks_of[bit]:
                counts[other] -= 1
                if counts[other]:
                    heapq.heappush(queue, (counts[other], other))
    return pivots


def _menders(effects: dict[int, int], gap: int) -> tuple[list[int], Array]:
    """`effects` has, for each free bit, the mask of the left-over checks that it flips.

    Returns the free bits that must become parity, and the matrix from a syndrome to their values.
    """
    basis: dict[int, tuple[int, int]] = {}  # by leading check: (its mask, the menders that make it)
    menders: list[int] = []
    for bit, mask in effects.items():
        made_of = 1 << len(menders)
        while mask and (known := basis.get(mask.bit_length() - 1)):
            mask, made_of = mask ^ known[0], made_of ^ known[1]
        if mask:
            basis[mask.bit_length() - 1] = mask, made_of
            menders.append(bit)
            if len(menders) == gap:
                break
    matrix, leads = np.zeros((gap, len(menders)), np.float32), sorted(basis)
    for rank, lead in enumerate(leads):
        mask, made_of = basis[lead]
        for lower in leads[:rank]:
            if mask >> lower & 1:
                mask, made_of = mask ^ basis[lower][0], made_of ^ basis[lower][1]
        basis[lead] = mask, made_of
        packed = np.frombuffer(made_of.to_bytes(gap // 8 + 1, "little"), np.uint8)
        matrix[lead] = np.unpackbits(packed, count=len(menders), bitorder="little")
    return menders, matrix


class SparseCode(Code):
    """Codewords are in the order of the matrix's columns. Dependent checks raise the rate."""

    name = "alist"
    tells_failure = True
    passes = 50

    def __init__(self, matrix: Matrix) -> None:
        self.length = matrix.length
        checks = [each.tolist() for each in np.split(matrix.bits, np.cumsum(matrix.weights)[:-1])]
        pivots = _triangulate(self.length, checks)
        used, settled = ({pivot[k] for pivot in pivots} for k in (0, 1))
        self._left_over = [bits for check, bits in enumerate(checks) if bits and check not in used]
        if len(self._left_over) > MAX_GAP:
            raise ValueError(
                f"the matrix is too dense to encode: {len(self._left_over)} of its checks are not"
                f" triangular, and at most {MAX_GAP} may be"
            )
        effects = self._effects(checks, pivots)
        free = {bit: effects[bit] for bit in reversed(range(self.length)) if bit not in settled}
        self._menders, self._mending = _menders(free, len(self._left_over))
        self._information = np.array(sorted(free.keys() - set(self._menders)), int)
        self._kernel = _kernels.SparseLdpc(self.length, checks, pivots)
        self.info_bits = len(self._information)
        self.rate = str(Fraction(self.info_bits, self.length))

    def _effects(self, checks: list[list[int]], pivots: list[tuple[int, int]]) -> list[int]:
        effects = [0] * self.length
        for place, bits in enumerate(self._left_over):
            for bit in bits:
                effects[bit] ^= 1 << place
        for check, pivot in reversed(pivots):
            if passed_on := effects[pivot]:
                for bit in checks[check]:
                    effects[bit] ^= passed_on
        return effects

    def encode(self, bits: Array) -> Array:
        words = np.zeros((len(bits), self.length), np.uint8)
        words[:, self._information] = bits
        if self._menders:
            tried = self._kernel.settle(words)
            syndromes = np.transpose([tried[:, check].sum(axis=1) & 1 for check in self._left_over])
            words[:, self._menders] = syndromes.astype(np.float32) @ self._mending % 2
        return self._kernel.settle(words)

    def decoders(self, order: Array | None) -> DecoderFactory:
        order = np.arange(self.length) if order is None else order
        ways = (
            Shuffle(np.argsort(order)[: self.length]),
            Shuffle(np.where(order < self.length, order, -1)),
        )
        return lambda passes: _SumProduct(self._kernel, self._information, *ways, passes)


class _SumProduct:
    def __init__(
        self, kernel: Any, information: Array, inward: Shuffle, outward: Shuffle, passes: int
    ) -> None:
        self._kernel, self._information = kernel, information
        self._inward, self._outward = inward, outward
        self._iterations = iterations_for(passes)
        self._messages: Array | None = None

    def __call__(self, llrs: Array, last: bool) -> Progress:
        llrs = self._inward(llrs)
        posterior, messages, solved = self._kernel.decode(
            llrs, self._messages, self._iterations, not last
        )
        done = solved | last
        bits = (reorder(posterior[done], self._information) > 0).view(np.uint8)
        if done.all():
            return Progress(done, bits, ~solved, None)
        self._messages = messages[~done]
        heard = np.nan_to_num(llrs[~done]).clip(-_LARGEST_LLR, _LARGEST_LLR)
        return Progress(done, bits, ~solved[done], self._outward(posterior[~done] - heard))
