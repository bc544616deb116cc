"""Points on the unit circle, far quicker than numpy.exp makes them."""

from __future__ import annotations

from .. import _kernels
from ..checks import Array


def phasors(turns: Array) -> Array:
    return _kernels.phasors(turns.ravel()).reshape(turns.shape)
