"""The recent part of a stream of samples, and its tuning."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from .sync import phasors

# In samples. The store grows with room to spare, and shrinks only when it is far too large, so that
# it is seldom made anew.
_SPARE, _MOST_SLACK, _MOST_OVERSIZE = 1 << 16, 1 << 20, 4


class History:
    """Samples by their number in the stream, which `silence` zeros precede."""

    def __init__(self, silence: int) -> None:
        self._store: Array = np.zeros(silence, np.complex64)
        self._first, self.end = -silence, 0

    def append(self, samples: Array, oldest: int) -> None:
        """Samples before `oldest` may be forgotten."""
        if self.end + len(samples) > self._first + len(self._store):
            kept = self.view(oldest, self.end)
            needed = 2 * len(kept) + len(samples)
            if not needed <= len(self._store) <= _MOST_OVERSIZE * needed + _MOST_SLACK:
                self._store = np.empty(needed + _SPARE, np.complex64)
            self._store[: len(kept)], self._first = kept, oldest
        self._store[self.end - self._first :][: len(samples)] = samples
        self.end += len(samples)

    def view(self, start: int, end: int) -> Array:
        """Valid until the next `append`, and cut off where the stream has come to."""
        return self._store[start - self._first : min(end, self.end) - self._first]


class Mixer:
    """Moves `frequency`, in cycles a sample, to zero."""

    def __init__(self, frequency: float) -> None:
        self._frequency, self._turns = frequency, 0.0

    def push(self, samples: Array) -> Array:
        if not self._frequency:
            return samples
        turns = self._turns - self._frequency * np.arange(len(samples))
        self._turns = (self._turns - self._frequency * len(samples)) % 1
        with np.errstate(invalid="ignore", over="ignore"):  # bad samples become erasures later
            return samples * phasors(turns)
