"""Places a code's edges one by one, each where it closes the least harmful cycles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from gnuradio.ftnlsd.checks import Array
from gnuradio.ftnlsd.codes.tables import Table
from walks import Walks

# A cycle harms less for each bit in it, and far less for each edge that leaves it.
_FACTORS = 0.1 * np.maximum(0.12 ** np.maximum(np.arange(33) - 2, 0), 0.02)
# How far to look, by the degree of the bit.
_STEPS = {2: 16, 3: 7}
_HEAVY_STEPS = 2
# Nearness misses the cycles that use the new edge in two lanes, so the best places are also tried.
# Such cycles matter most among bits of degree 2, and with few lanes.
_LIGHT_TRIALS, _TRIAL_LANES = 12, 96


def lift(circulant: int, layers: int, degrees: Sequence[int], seed: int) -> Table:
    """`degrees` has one for each information group. The lightest choose first."""
    rng, load = np.random.default_rng(seed), np.zeros(layers)
    columns: list[list[int]] = []
    for degree in sorted(degrees):
        columns.append(_column(circulant, columns, degree, load, rng))
    # Shortening drops the last groups, so each degree is spread evenly.
    ranks = [
        (rank + 0.5) / count
        for count in np.unique(degrees, return_counts=True)[1]
        for rank in range(count)
    ]
    return Table(circulant, layers, [sorted(columns[i]) for i in np.argsort(ranks, kind="stable")])


def _column(
    circulant: int, columns: list[list[int]], degree: int, load: Array, rng: np.random.Generator
) -> list[int]:
    layers, steps = len(load), _STEPS.get(degree, _HEAVY_STEPS)
    factors = [_FACTORS[2]] * layers + [_FACTORS[len(each)] for each in columns]
    walks = Walks(circulant, layers, columns, factors)
    column = [int(np.argmin(load + rng.random(layers)))]
    load[column[0]] += 1
    nearness = np.zeros(circulant * layers)
    while len(column) < degree:
        nearness += walks.from_check(column[-1], steps)
        # Layers fill evenly, and a group meets one twice only if it has met them all.
        met = np.bincount(np.array(column) % layers, minlength=layers)
        is_open = met == met.min()
        is_open &= load <= load[is_open].min() + (degree in _STEPS)
        places = rng.permutation(np.setdiff1d(np.flatnonzero(np.tile(is_open, circulant)), column))
        trials = _LIGHT_TRIALS if degree == 2 else 1 + _TRIAL_LANES // circulant
        best = places[np.argsort(nearness[places], kind="stable")[:trials]].tolist()

        def harm(place: int) -> float:
            trial = Walks(
                circulant, layers, [*columns, [*column, place]], [*factors, _FACTORS[degree]]
            )
            return trial.closed(steps)

        column.append(min(best, key=harm) if len(best) > 1 else best[0])
        load[column[-1] % layers] += 1
    return column
