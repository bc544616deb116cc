"""The terminated K = 7 (171, 133) convolutional code and its puncturing patterns."""

from __future__ import annotations

import numpy as np

from .. import _kernels
from ..checks import Array

MEMORY: int = _kernels.CODE_MEMORY

# The patterns of DVB-S (ETSI EN 300 421), with the two outputs of each step side by side.
PUNCTURING = {
    "1/2": "11",
    "2/3": "1101",
    "3/4": "110110",
    "5/6": "1101100110",
    "7/8": "11010101100110",
}


def mother_length(bits: int) -> int:
    return 2 * (bits + MEMORY)


def convolutional_encode(bits: Array) -> Array:
    """(..., bits) -> (..., 2 * (bits + 6))"""
    steps = bits.shape[-1] + MEMORY
    padded = np.zeros((*bits.shape[:-1], steps + MEMORY), np.uint8)
    padded[..., MEMORY:steps] = bits
    coded = np.empty((*bits.shape[:-1], 2 * steps), np.uint8)
    for output, generator in enumerate(_kernels.CODE_GENERATORS):
        taps = [padded[..., k : k + steps] for k in range(MEMORY + 1) if generator >> k & 1]
        parity = taps[0].copy()
        for tap in taps[1:]:
            parity ^= tap
        coded[..., output::2] = parity
    return coded


def kept_positions(bits: int, rate: str) -> Array:
    """Which of a frame's rate-1/2 bits are sent."""
    pattern = np.array([flag == "1" for flag in PUNCTURING[rate]])
    return np.flatnonzero(np.resize(pattern, mother_length(bits)))
