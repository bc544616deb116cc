"""Sweeps on workers that are already running, for the paper's figures and the benchmarks."""

from __future__ import annotations

from typing import Any

from .results.statistics import ebn0_at
from .results.tallies import Results
from .running.runner import run_sweep
from .running.workers import Workers
from .sweep import Sweep

# By how many times the BER is still above the one wanted, so that few steps pass it by far.
_STEPS_DB = {300: 1.0, 10: 0.5, 0: 0.25}


def measure(workers: Workers, paper_llrs: bool = False, **settings: Any) -> list[dict[str, Any]]:
    """A sweep's points, on the symbol-rate model unless the settings say otherwise."""
    results = Results(Sweep({"engine": "symbol"} | settings, paper_llrs))
    run_sweep(results, workers)
    return results.document()["points"]


def required_ebn0(
    workers: Workers, ber: float, errors: int, **settings: Any
) -> tuple[float, list[dict[str, Any]]]:
    """Climbs from 2 dB in steps that shrink to 0.25 dB, counting about `errors` errors a point.

    Returns the crossing, interpolated, and the points. If the first point below `ber` has no
    errors, its Eb/N0 is the answer.
    """
    ebn0, points = 2.0, []
    while True:
        points += measure(
            workers, ebn0=ebn0, min_errors=errors, max_bits=round(errors / ber), **settings
        )
        if (found := points[-1]["ber"]) < ber:
            break
        ebn0 += next(step for ratio, step in _STEPS_DB.items() if found / ber > ratio)
    levels, rates = ([point[key] for point in points] for key in ("ebn0_db", "ber"))
    return (ebn0_at(ber, levels, rates) if found else ebn0), points
