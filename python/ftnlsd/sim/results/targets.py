"""The Eb/N0 at which a curve crosses an error rate, and where to measure next to find it.

A target is ("fer" or "ber", the rate). Points are records of a result file, in order of Eb/N0.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..settings.table import TARGETS
from .statistics import ebn0_at

Target = tuple[str, float]
Points = Sequence[dict[str, Any]]

_LEVELS = (-10.0, 40.0)  # Eb/N0 in dB; no link's threshold lies outside
_FINEST_STEP_DB = 1 / 32  # about the width of the longest codes' cliff
# Between points whose rates are closer than this, a straight line on log paper will do.
_CLOSE_RATIO = 6


def target_in(settings: Mapping[str, Any]) -> Target | None:
    return next(((kind, settings[key]) for key, kind in TARGETS.items() if settings.get(key)), None)


def next_level(points: Points, target: Target) -> float | None:
    """Steps by 1 dB until points lie surely on both sides, then halves the step at the crossing."""
    (kind, rate), first, last = target, points[0], points[-1]
    if (
        not any(point[f"{kind}_low"] > rate for point in points)
        and first["ebn0_db"] - 1 >= _LEVELS[0]
    ):
        return first["ebn0_db"] - 1
    # After a point with no errors, more power cannot tighten the bound; only more bits can.
    may_climb = last[kind] and last["ebn0_db"] + 1 <= _LEVELS[1]
    if may_climb and not any(point[f"{kind}_high"] < rate for point in points):
        return last["ebn0_db"] + 1
    for before, after in itertools.pairwise(points):
        if before[kind] >= rate > after[kind]:
            is_rough = before[kind] > _CLOSE_RATIO * after[kind]
            if is_rough and after["ebn0_db"] - before["ebn0_db"] > 1.5 * _FINEST_STEP_DB:
                return (before["ebn0_db"] + after["ebn0_db"]) / 2
            break
    return None


def threshold(points: Points, target: Target) -> dict[str, float | None]:
    """The interval runs between the crossings of the points' own 95% intervals. What the points do
    not settle is None."""
    kind, rate = target

    def crossing(key: str, share: float) -> float | None:
        known = [point for point in points if point.get(key) is not None]
        for before, after in itertools.pairwise(known):
            if before[key] >= rate > after[key]:
                levels = before["ebn0_db"], after["ebn0_db"]
                found = ebn0_at(rate, levels, (before[key], after[key]))
                # A rate of zero gives no slope.
                return levels[0] + share * (levels[1] - levels[0]) if math.isnan(found) else found
        return None

    middle, high = crossing(kind, 0.5), crossing(f"{kind}_high", 1)
    first_below = next(
        (point for point in points if point.get(kind) is not None and point[kind] < rate), None
    )
    if middle is not None and first_below and not first_below[kind]:
        # No errors say only that the rate is below their bound.
        middle = min(middle, high) if high is not None and high <= first_below["ebn0_db"] else None
    return {"ebn0_db": middle, "ebn0_db_low": crossing(f"{kind}_low", 0), "ebn0_db_high": high}
