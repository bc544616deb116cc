"""Places a code's edges one by one, each where it closes the least harmful cycles."""

from __future__ import annotations

import itertools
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
_RANDOM_TRIES, _RANDOM_LIGHT_DEGREE = 20, 10


def lift(circulant: int, layers: int, degrees: Sequence[int], seed: int) -> Table:
    """`degrees` has one for each information group, in their order. The lightest choose first."""
    rng, load = np.random.default_rng(seed), np.zeros(layers)
    columns: list[list[int]] = []
    for degree in sorted(degrees):
        columns.append(_column(circulant, columns, degree, load, rng))
    places = np.argsort(np.argsort(degrees, kind="stable"))
    return Table(circulant, layers, [sorted(columns[place]) for place in places])


def lift_at_random(
    circulant: int, layers: int, degrees: Sequence[int], rng: np.random.Generator
) -> Table:
    """For trials. It only keeps light bits from sharing two checks, so its code has a floor, but
    about the same threshold."""
    load, columns, checks = np.zeros(layers), [], circulant * layers
    taken = {(layer, step % checks) for layer in range(layers) for step in range(-3, 4)}
    for degree in degrees:
        met: list[int] = []
        while len(met) < degree:
            emptiest = np.argsort(load + 1.5 * rng.random(layers))[: degree - len(met)]
            load[emptiest] += 1
            met += emptiest.tolist()
        for _ in range(_RANDOM_TRIES):
            column = (met + layers * rng.choice(circulant, degree, False)).tolist()
            pairs = itertools.permutations(column if degree < _RANDOM_LIGHT_DEGREE else (), 2)
            spans = {(first % layers, (second - first) % checks) for first, second in pairs}
            if not spans & taken:
                break
        taken |= spans
        columns.append(sorted(column))
    return Table(circulant, layers, columns)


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
