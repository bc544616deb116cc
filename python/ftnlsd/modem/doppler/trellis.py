"""The likeliest path of a carrier that may jump, by Viterbi's search over phase and frequency."""

from __future__ import annotations

import functools

import numpy as np

from ..._kernels import CARRIER_PHASES, CarrierTrellis
from ...checks import Array
from ..phasors import phasors

# A frequency turns the phase by a whole number of its steps in each block of symbols.
BLOCK, _PHASES = 64, CARRIER_PHASES
_REACH = 100  # frequencies to each side
MOST_STEP = _REACH / (BLOCK * _PHASES)  # of the symbol rate, which makes 2.4%
_TURNS = np.arange(-_REACH, _REACH + 1)
# Log-likelihoods that a path pays to move by one step of phase, by one of frequency, or anywhere.
_SLIP, _BEND, _JUMP = 0.8, 2.0, 14.0
_DEPTH = 128  # blocks, after which a decision is final; it bounds the memory


def likeliest_path(terms: Array, orders: list[int]) -> tuple[Array, Array]:
    """From the terms of a PhaseLikelihood. For each block: (first phase, radians a symbol)"""
    count = -(-terms.shape[1] // BLOCK)
    terms = np.pad(terms, ((0, 0), (0, count * BLOCK - terms.shape[1])))
    terms = terms.reshape(len(terms), count, BLOCK)
    ramps, circle = _kernels(tuple(orders))
    trellis = CarrierTrellis(len(_TURNS), circle, _SLIP, _BEND, _JUMP, _DEPTH)
    for first in range(0, count, _DEPTH):
        sums = np.ascontiguousarray(np.moveaxis(terms[:, first : first + _DEPTH] @ ramps, 0, -1))
        trellis.push(sums.view(np.float32).reshape(len(sums), -1))
    frequencies, phases = np.transpose(trellis.path()) * (2 * np.pi / _PHASES)
    return phases, (frequencies - _REACH * (2 * np.pi / _PHASES)) / BLOCK


@functools.lru_cache(maxsize=8)
def _kernels(orders: tuple[int, ...]) -> tuple[Array, Array]:
    """These turn a block's terms into sums for each frequency, and those into likelihoods."""
    turns = np.multiply.outer(orders, np.outer(np.arange(BLOCK), _TURNS)) / (BLOCK * _PHASES)
    circle = phasors(np.outer(np.arange(_PHASES), orders) / _PHASES).view(np.float32)
    return phasors(-turns), np.ascontiguousarray(circle.T)
