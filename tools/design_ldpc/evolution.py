"""Searches for a degree profile of ldpc-heavy, with the real shaper and receiver in the loop."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.checks import Array
from gnuradio.ftnlsd.codes.ldpc import HeavyLdpc
from gnuradio.ftnlsd.codes.tables import Table
from gnuradio.ftnlsd.link.constellations import CONSTELLATIONS
from heavy_profiles import USES, Profile, shape
from lifting import lift_at_random
from staircase import median_gap
from trial import using

_LENGTH, _ROLL_OFF, _TAU = 64800, 0.05, 0.96
_CHILDREN, _PARENTS, _FRAMES = 10, 4, 10
# What one more edge for each bit must gain, in dB, to be worth a fifth of the decoder's speed.
_EDGE_PRICE_DB = 0.02
# Of the heavy degree, the middle one, and the two kinds of share: first steps, and bounds.
_STEPS, _LEAST, _MOST = (2.5, 0.7, 0.025, 0.07), (10, 4, 0, 0), (32, 10, 0.6, 1)
_COOLING = 0.93


def _link(rate: str, efficiency: float) -> ftnlsd.Link:
    modulation, share = USES[rate].modulation, float(Fraction(rate))
    bits, band = CONSTELLATIONS[modulation].bits, efficiency * (1 + _ROLL_OFF)
    tau, shaping = _TAU, band * _TAU + bits * (1 - share)
    if modulation == "qpsk":
        tau, shaping = bits * share / band, 0
    code = {"code": HeavyLdpc.name, "code_rate": rate}
    return ftnlsd.Link(tau=tau, beta_h=_ROLL_OFF, modulation=modulation, shaping=shaping, **code)


def _cost(rate: str, table: Table, guess: float, rng: np.random.Generator) -> float:
    with using(HeavyLdpc, table):
        gaps = [median_gap(_link(rate, x), _FRAMES, guess, rng) for x in USES[rate].efficiencies]
    edges = sum(map(len, table.addresses)) / (len(table.addresses) + table.layers)
    return float(np.mean(gaps)) + _EDGE_PRICE_DB * edges


def evolve(rate: str, start: Profile, generations: int) -> Iterator[tuple[float, Profile]]:
    """An evolution strategy: each generation gives the mean cost of its best, and their mean."""
    rng, planes, cost = np.random.default_rng(0), len(start.heavy), 0.7
    steps, least, most = (np.repeat(x, [1, 1, planes, planes]) for x in (_STEPS, _LEAST, _MOST))

    def profile_of(genes: Array) -> Profile:
        heavy_degree, middle_degree, *shares = genes.round(3).tolist()
        return Profile(heavy_degree, middle_degree, tuple(shares[:planes]), tuple(shares[planes:]))

    centre = np.hstack(start)
    for generation in range(generations):
        moves = rng.normal(0, steps * _COOLING**generation, (_CHILDREN // 2, len(steps)))
        children = np.clip(centre + np.vstack([moves, -moves]), least, most)
        tables = (lift_at_random(*shape(rate, _LENGTH, profile_of(x)), rng) for x in children)
        costs = np.array([_cost(rate, table, cost, rng) for table in tables])
        best = np.argsort(costs)[:_PARENTS]
        centre, cost = children[best].mean(axis=0), float(costs[best].mean())
        yield cost, profile_of(centre)
