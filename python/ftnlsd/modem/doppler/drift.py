"""A carrier that drifts by so much between two pilots that the tracker loses count of its turns.

The first few pilots are summed coherently for every likely frequency and drift. From the best, a
polynomial is fitted to more and more of the burst.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from ..._kernels import Course, Estimate, Track
from ...checks import Array
from ..formats.payload import PILOT
from ..known_burst import Burst
from ..phasors import phasors
from .evidence import Evidence, of_known_symbols

# In cycles a symbol, and that for each symbol. The first is against the training's frequency, and
# the second is 740 Hz/s at 9600 symbols/s.
_MOST_FREQUENCY, _MOST_DRIFT = 1e-3, 8e-6
_FIRST_PILOTS = 8
_LONGEST_FIRST_SPAN = 6000  # symbols; the search's work grows with its cube
_SEARCH_CELL = 8  # symbols that are summed, over which the phase stays put
# The span grows by this factor, or by so many symbols at most. The tracker then follows what a
# parabola gets wrong.
_GROWTH, _MOST_GROWTH = 3, 60_000
# A degree for so many symbols follows a low orbit at 9600 symbols/s. The tracker has the rest.
_SYMBOLS_A_DEGREE, _MOST_DEGREE = 20_000, 24
_FIT_CELL, _COURSE_STEP = 32, 16  # symbols
_LEAST_COHERENCE = 0.6  # of the first pilots, against the front; with less, no drift is the cause
_EVIDENCE = 8  # twice the log-likelihood that a drift must add


def with_drift(burst: Burst, estimate: Estimate) -> Estimate:
    """`estimate` itself, unless a drift explains the pilots better."""
    opening, pilots = estimate.opening, burst.layout.kernel.later_pilots[:_FIRST_PILOTS]
    span = int(pilots[max(np.searchsorted(pilots, _LONGEST_FIRST_SPAN) - 1, 0)])
    span += len(PILOT)
    track = estimate.track_up_to(span, None).straightened(opening.start.frequency)
    times = np.arange(0, span + _COURSE_STEP, _COURSE_STEP)
    evidence, front = of_known_symbols(burst, estimate, track, span), burst.layout.start
    turns = _likeliest_parabola(evidence, front)
    sums = np.split(evidence.terms[0] * phasors(-turns(np.arange(span))), [front])
    sizes = [
        abs(a.sum()) / b.sum()
        for a, b in zip(sums, np.split(evidence.information, [front]), strict=True)
    ]
    if not sizes[1] > _LEAST_COHERENCE * sizes[0]:
        return estimate
    course = Course(track.position_at(times), track.phase_at(times) + 2 * np.pi * turns(times))
    while True:
        track = estimate.track_up_to(span, course)
        further = min(_GROWTH * span, span + _MOST_GROWTH, burst.length)
        course = _fitted(of_known_symbols(burst, estimate, track, span), track, further)
        if span == burst.length:
            break
        span = further
    drifting = burst.kernel.track_pilots(estimate.track.samples, opening, estimate.channel, course)
    gain = estimate.track.phase_cost - drifting.track.phase_cost
    return drifting if gain > _EVIDENCE else estimate


def _likeliest_parabola(evidence: Evidence, front: int) -> Callable[[Array], Array]:
    """From times to turns."""
    span = evidence.terms.shape[1]
    starts = np.arange(0, span, _SEARCH_CELL)
    sums = np.add.reduceat(evidence.terms[0], starts)
    # The training's frequency is that of about its middle.
    centre = front / 4
    times, sums = (starts + (_SEARCH_CELL - 1) / 2 - centre)[sums != 0], sums[sums != 0]
    # Neighbours differ by a quarter turn at the span's end.
    frequencies, drifts = (
        np.arange(-(most // step) - 1, most // step + 2) * step
        for most, step in ((_MOST_FREQUENCY, 0.25 / span), (_MOST_DRIFT, 0.5 / span**2))
    )
    unbent = phasors(np.outer(drifts, times**2 / -2)) * sums
    matches = np.abs(unbent @ phasors(np.outer(-times, frequencies)))
    drift, frequency = np.unravel_index(matches.argmax(), matches.shape)
    return lambda at: (frequencies[frequency] + drifts[drift] / 2 * (at - centre)) * (at - centre)


def _fitted(evidence: Evidence, track: Track, end: int) -> Course:
    """Past the evidence, it goes on to the time `end` as a parabola."""
    span = evidence.terms.shape[1]
    times, errors, weights = evidence.measured(np.zeros(span), _FIT_CELL)
    phases, roots = track.phase_at(times) + errors, np.sqrt(weights)

    def polynomial(degree: int, since: float, at: Array) -> Array:
        kept = times >= min(since, times[-min(len(times), _FIRST_PILOTS)])
        first, last = times[kept][[0, -1]]
        known, asked = (
            legendre.legvander((2 * each - first - last) / max(last - first, 1), degree)
            for each in (times[kept], at)
        )
        weighted = known * roots[kept, None]
        return asked @ np.linalg.lstsq(weighted, (phases * roots)[kept], rcond=None)[0]

    wanted = np.arange(0, end + _COURSE_STEP, _COURSE_STEP)
    within, beyond = wanted[wanted <= span], wanted[wanted > span]
    fitted = polynomial(min(2 + span // _SYMBOLS_A_DEGREE, _MOST_DEGREE), 0, within)
    ahead = polynomial(2, span - _SYMBOLS_A_DEGREE, np.concatenate([within[-1:], beyond]))
    course = np.concatenate([fitted, ahead[1:] - ahead[0] + fitted[-1]])
    return Course(track.position_at(wanted), course)
