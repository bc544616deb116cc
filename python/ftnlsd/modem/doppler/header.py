"""A step of the carrier within the preamble or the header, which turns the later symbols away.

They are QPSK, so their fourth powers show where the step is and how large, up to quarter turns.
gr-ftnlsd/include/ftnlsd/doppler/phase_likelihood.h cites the source of that estimator.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...checks import Array
from ..phasors import phasors
from .trellis import MOST_STEP

_STEP_SPACING = 1 / 16  # turns, by which neighbouring steps differ at the header's end
# A step must add this share of the largest possible sum of the fourth powers.
_LEAST_GAIN = 0.1
_TRIALS = 12  # each gives a wrong header one more chance to pass its CRC
_ALIKE = 0.9  # the coherence above which two trials would decode alike
_RANKED = 200


def across_steps(symbols: Array, hold: int, training: int) -> Iterator[Array]:
    """The header's `symbols`, each held so long, as they were under the likeliest steps. Those may
    lie in the `training` before it too."""
    times = hold * np.arange(-(training // hold), len(symbols))
    own = times >= 0
    reach = int(MOST_STEP * times[-1] / _STEP_SPACING)
    steps = np.arange(-reach, reach + 1) * (_STEP_SPACING / times[-1])
    powers = np.zeros(len(times), np.complex64)
    powers[own] = -np.abs(symbols) * phasors(4 * np.angle(symbols) / (2 * np.pi))
    turning = phasors(-4 * np.outer(steps, times))
    later = np.cumsum((powers * turning)[:, ::-1], axis=1)[:, ::-1] * turning.conj()
    scores = (np.cumsum(powers) - powers + later).real.ravel()
    ranked = np.argsort(-scores)[:_RANKED]
    least = powers.real.sum() + _LEAST_GAIN * np.abs(symbols).sum()
    tried: list[Array] = []
    for step, at in zip(*np.divmod(ranked[scores[ranked] > least], len(times)), strict=True):
        undoing = phasors(-steps[step] * np.maximum(times[own] - times[at], 0))
        if all(np.vdot(each, undoing).real < _ALIKE * len(symbols) for each in tried):
            yield symbols * undoing
            tried.append(undoing)
            if len(tried) == _TRIALS:
                return
