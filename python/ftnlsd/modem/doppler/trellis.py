"""The likeliest path of a carrier that may jump, by Viterbi's search over phase and frequency."""

from __future__ import annotations

import functools

import numpy as np

from ...checks import Array
from ..sync import phasors
from .evidence import Evidence

# A frequency turns the phase by a whole number of its steps in each block of symbols.
BLOCK, _PHASES = 64, 64
_REACH = 100  # frequencies to each side, which makes 2.4% of the symbol rate
_TURNS = np.arange(-_REACH, _REACH + 1)
# Log-likelihoods that a path pays to move by one step of phase, by one of frequency, or anywhere.
_SLIP, _BEND, _JUMP = 0.8, 2.0, 14.0
_DEPTH = 128  # blocks, after which a decision is final; it bounds the memory
# For each state at a block's end, the state that it had at the start.
_BEHIND = (np.arange(_PHASES) - _TURNS[:, None]) % _PHASES + _PHASES * np.c_[: len(_TURNS)]


def likeliest_path(evidence: Evidence) -> tuple[Array, Array]:
    """For each block: (the phase at its start, its radians a symbol)"""
    count = -(-evidence.terms.shape[1] // BLOCK)
    terms = np.pad(evidence.terms, ((0, 0), (0, count * BLOCK - evidence.terms.shape[1])))
    terms = terms.reshape(len(terms), count, BLOCK)
    ramps, circle = _kernels(tuple(evidence.orders.tolist()))
    scores = np.zeros((len(_TURNS), _PHASES), np.float32)
    undecided: list[Array] = []
    path: list[tuple[int, int]] = []
    for first in range(0, count, _DEPTH):
        sums = np.ascontiguousarray(np.moveaxis(terms[:, first : first + _DEPTH] @ ramps, 0, -1))
        for block in sums.view(np.float32):
            scores = _entered(scores)
            scores += block @ circle
            scores = scores.take(_BEHIND)
            undecided.append(scores)
        decided = len(undecided) - (_DEPTH if first + _DEPTH < count else 0)
        if decided:
            path += _traced(undecided)[:decided]
            del undecided[:decided]
    frequencies, phases = np.transpose(path) * (2 * np.pi / _PHASES)
    return phases, (frequencies - _REACH * (2 * np.pi / _PHASES)) / BLOCK


@functools.lru_cache(maxsize=8)
def _kernels(orders: tuple[float, ...]) -> tuple[Array, Array]:
    """These turn a block's terms into sums for each frequency, and those into likelihoods."""
    turns = np.multiply.outer(orders, np.outer(np.arange(BLOCK), _TURNS)) / (BLOCK * _PHASES)
    circle = phasors(np.outer(np.arange(_PHASES), orders) / _PHASES).view(np.float32)
    return phasors(-turns), np.ascontiguousarray(circle.T)


def _entered(scores: Array) -> Array:
    """The best way into each state, against the best of all."""
    around = np.concatenate([scores[:, -1:], scores, scores[:, :1]], axis=1)
    best = np.maximum(around[:, :-2], around[:, 2:])
    best -= np.float32(_SLIP)
    np.maximum(best, scores, out=best)
    bent = best - np.float32(_BEND)
    np.maximum(best[1:], bent[:-1], out=best[1:])
    np.maximum(best[:-1], bent[1:], out=best[:-1])
    best -= scores.max()
    return np.maximum(best, np.float32(-_JUMP), out=best)


def _traced(history: list[Array]) -> list[tuple[int, int]]:
    """From the scores at each block's end, to each block's frequency and its phase at the start."""
    path: list[tuple[int, int]] = []
    for scores in reversed(history):
        frequency, phase = divmod(int(scores.argmax()), _PHASES)
        if path:
            later, start = path[-1]
            _, frequency, phase = max(
                (scores[frequency, phase] - _JUMP, frequency, phase),
                *(
                    (
                        scores[row, column] - _BEND * (row != later) - _SLIP * (column != start),
                        row,
                        column,
                    )
                    for row in range(max(later - 1, 0), min(later + 2, len(_TURNS)))
                    for column in ((start - 1) % _PHASES, start, (start + 1) % _PHASES)
                ),
            )
        path.append((frequency, (phase - frequency + _REACH) % _PHASES))
    return path[::-1]
