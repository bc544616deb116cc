"""A link's way from information bits to symbols and back. Arrays are (frames, length)."""

from __future__ import annotations

import numpy as np

from .. import _kernels
from ..checks import Array, as_float32
from ..codes import convolutional as cc
from .description import Link, checked_link
from .interleaver import permutation


class FrameCodec:
    """Without a code, bits are only filled up to whole blocks and are not interleaved."""

    def __init__(self, link: Link) -> None:
        self._link = checked_link(link)
        self._coded = link.code == "cc"
        length = link.coded_bits
        self._order = permutation(length, link.interleaver_seed)
        self._inverse = np.argsort(self._order)
        self._kept = cc.kept_positions(link.info_bits, link.code_rate)
        self._mother_length = cc.mother_length(link.info_bits)

    def encode(self, bits: Array) -> Array:
        return self.puncture(cc.convolutional_encode(bits)) if self._coded else self._fill(bits)

    def symbols(self, bits: Array) -> Array:
        """Encodes, interleaves and maps frames to one run of symbols."""
        return map_symbols(self._link, self.interleave(self.encode(bits)))

    def decode(self, llrs: Array) -> Array:
        if self._coded:
            return _kernels.viterbi(self.depuncture(llrs))
        return (llrs[:, : self._link.info_bits] > 0).view(np.uint8)

    def interleave(self, frames: Array) -> Array:
        return _reorder(frames, self._order) if self._coded else frames

    def deinterleave(self, frames: Array) -> Array:
        return _reorder(frames, self._inverse) if self._coded else frames

    def puncture(self, mother: Array) -> Array:
        punctured = len(self._kept) < self._mother_length
        return self._fill(_reorder(mother, self._kept) if punctured else mother)

    def depuncture(self, llrs: Array) -> Array:
        if len(self._kept) == self._mother_length:
            return llrs[:, : self._mother_length]
        mother = np.zeros((len(llrs), self._mother_length), np.float32)
        mother[:, self._kept] = llrs[:, : len(self._kept)]
        return mother

    def _fill(self, frames: Array) -> Array:
        missing = self._link.coded_bits - frames.shape[1]
        return np.pad(frames, ((0, 0), (0, missing))) if missing else frames


def _reorder(frames: Array, order: Array) -> Array:
    # "clip" skips the bounds check, which costs as much as the copy.
    return frames.take(order, axis=1, mode="clip")


def map_symbols(link: Link, bits: Array) -> Array:
    """Bits, a whole number of symbols or blocks, to complex symbols with their guards.

    Bit 1 is +1. QPSK puts even bits on I and odd bits on Q, so a symbol is +-1 +-1j.
    """
    levels = bits.reshape(-1).astype(np.float32) * 2 - 1
    symbols = levels.view(np.complex64) if link.bits_per_symbol == 2 else levels.astype("c8")
    if link.framing == "stream":
        return symbols
    guard = len(link.taps) - 1
    return np.pad(symbols.reshape(-1, link.block_size), ((0, 0), (0, guard))).reshape(-1)


def to_rails(samples: Array, bits_per_symbol: int) -> Array:
    """Complex (n,) to float32 (rails, n). The pulses are real, so I and Q never mix."""
    if bits_per_symbol == 1:
        return as_float32(samples.real)[None]
    return as_float32(np.stack([samples.real, samples.imag]))


def from_rails(rails: Array) -> Array:
    """(rails, ..., n) to (..., n * rails), in the order that the bits were sent."""
    if len(rails) == 1:
        return rails[0]
    return np.stack(list(rails), -1).reshape(*rails.shape[1:-1], len(rails) * rails.shape[-1])
