"""The codes that protect headers. The kernel that opens a burst decodes them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...checks import Array
from ...codes.convolutional import convolutional_encode


class HeaderCode(NamedTuple):
    encode: Callable[[Array], Array]  # linear, on the last axis
    is_tail_biting: bool
    # Radians by which the carrier may differ from its estimate at the header's end, in the order
    # that they are tried.
    phase_errors: tuple[float, ...]


def tail_biting_encode(bits: Array) -> Array:
    """(..., bits) -> (..., 8 * bits); gr-ftnlsd/include/ftnlsd/tail_biting.h has the code."""
    memory, generators = _kernels.TAIL_BITING_MEMORY, _kernels.TAIL_BITING_GENERATORS
    coded = np.zeros((*bits.shape, len(generators)), np.uint8)
    for age in range(memory + 1):
        taps = np.array([generator >> (memory - age) & 1 for generator in generators], np.uint8)
        coded ^= np.roll(bits, age, axis=-1)[..., None] & taps
    return coded.reshape(*bits.shape[:-1], -1)


TERMINATED = HeaderCode(convolutional_encode, False, (0, 0.63, -0.63))
# At an Es/N0 of -3 dB, a preamble of 128 symbols leaves an error of 0.7 radians RMS.
TAIL_BITING = HeaderCode(tail_biting_encode, True, (0, 0.55, -0.55, 1.1, -1.1, 1.65, -1.65))
