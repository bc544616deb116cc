"""The terminated K = 7 (171, 133) convolutional code and its puncturing patterns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _kernels
from ..checks import Array
from .base import Code, DecoderFactory, Progress, refuse_codeword_bits, reorder

MEMORY: int = _kernels.CODE_MEMORY

# The patterns of DVB-S (ETSI EN 300 421), with the two outputs of each step side by side.
PUNCTURING = {
    "1/2": "11",
    "2/3": "1101",
    "3/4": "110110",
    "5/6": "1101100110",
    "7/8": "11010101100110",
}
_SENT = {rate: [flag == "1" for flag in pattern] for rate, pattern in PUNCTURING.items()}

_LARGEST_FEEDBACK = 30.0  # as good as certain, yet small enough to subtract again in float32
# Max-log LLRs are too sure of themselves; damping them speeds convergence.
_DAMPING = 0.5
# A frame is settled when a pass changes no decision, or when no rival codeword comes within this
# log-likelihood of the best. At 8, frames that stop too soon make a floor near 1e-7.
_SETTLED = 20.0
# The soft decoder forgets where it began within so many, even on a frame that is too weak.
_WARMUP_PARITY_BITS = 32


def mother_length(bits: int) -> int:
    return 2 * (bits + MEMORY)


def convolutional_encode(bits: Array) -> Array:
    """(..., bits) -> (..., 2 * (bits + 6))"""
    *leading, count = bits.shape
    coded = _kernels.convolutional_encode(bits.reshape(math.prod(leading), count))
    return coded.reshape(*leading, mother_length(count))


class Convolutional(Code):
    name = "cc"
    rates = tuple(PUNCTURING)
    passes = 8

    def __init__(self, rate: str, frame_bits: int, codeword_bits: int) -> None:
        super().__init__(rate, frame_bits, codeword_bits)
        refuse_codeword_bits(self.name, codeword_bits)
        self.info_bits = frame_bits or 1994
        self._pattern, mother = _SENT[rate], mother_length(self.info_bits)
        rounds, rest = divmod(mother, len(self._pattern))
        self.length = rounds * sum(self._pattern) + sum(self._pattern[:rest])

    @cached_property
    def _kept(self) -> Array:
        mother = mother_length(self.info_bits)
        return np.flatnonzero(np.tile(self._pattern, -(-mother // len(self._pattern)))[:mother])

    def encode(self, bits: Array) -> Array:
        mother = _kernels.convolutional_encode(bits)
        return mother if self.length == mother.shape[1] else reorder(mother, self._kept)

    def decoders(self, order: Array | None) -> DecoderFactory:
        bits = np.arange(self.length) if order is None else order
        mother = _kernels.MotherOrder(bits, self._pattern, mother_length(self.info_bits))
        steps = len(self._pattern) // 2  # for each parity bit that is sent
        rules = _WARMUP_PARITY_BITS * steps, _SETTLED, _DAMPING, _LARGEST_FEEDBACK
        return lambda passes: ViterbiDecoder(_kernels.SoftViterbi(mother, *rules))


@dataclass(slots=True)
class ViterbiDecoder:
    """A SoftDecoder."""

    kernel: _kernels.SoftViterbi

    def __call__(self, llrs: Array, last: bool) -> Progress:
        done, bits, feedback = self.kernel.decode(llrs, last)
        return Progress(done, bits, np.zeros(len(bits), bool), None if last else feedback)
