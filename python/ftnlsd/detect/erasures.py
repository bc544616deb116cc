"""Samples that say nothing: NaN, infinite, or too large to be signal."""

from __future__ import annotations

import numpy as np

from .. import _kernels
from ..checks import Array, as_float32

LARGEST_SAMPLE = _kernels.LARGEST_SAMPLE
# A symbol is erased with a sample that holds this share of its energy.
ENERGY_SHARE = 0.05
_SURE = 1e9  # an infinite prior counts as this


def find_erased(samples: Array) -> Array | None:
    """A mask of the erased samples, or None where there is none."""
    is_plain = samples.dtype == np.float32 and samples.flags.c_contiguous
    if is_plain and _kernels.all_below(samples.ravel(), LARGEST_SAMPLE):
        return None
    if samples.size == 0 or (samples.max() < LARGEST_SAMPLE and samples.min() > -LARGEST_SAMPLE):
        return None
    return ~(np.abs(samples) < LARGEST_SAMPLE)


def finite_priors(priors: Array) -> Array:
    """NaN says nothing, and infinity is as good as certain."""
    return np.nan_to_num(np.clip(as_float32(priors), -_SURE, _SURE), copy=False)


def erased_in_blocks(erased: Array, matrix: Array, share: float = ENERGY_SHARE) -> Array:
    """(..., rows) erased samples -> (..., columns) erased symbols, for y = Ha."""
    energy = matrix**2
    return erased @ energy > share * energy.sum(axis=0)
