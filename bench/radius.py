"""What each radius rule costs, with the time that it takes to find the radius counted."""

from __future__ import annotations

from typing import Any

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.radius.rules import CalibratedRadius, NoiseRadius, Problem
from harness import block_signal, cores, print_header, print_row, race, timed, uncoded_noise

BLOCKS = 20_000
SLOW_BLOCKS = 1000


def _decoder(matrix: np.ndarray, rule: Any = None, **options: Any) -> Any:
    decoder = ftnlsd.ListSphereDecoder(matrix, **options)
    if rule:
        decoder._search.rule = rule
    return decoder


def _true_metrics(matrix: np.ndarray, y: np.ndarray, noise_var: float) -> np.ndarray:
    return _decoder(matrix)._search.paths(y[None], noise_var)[1][:, -1]


def _known(radii: np.ndarray) -> Any:
    """A rule that hands out stored radii, in the order in which the blocks come."""
    done = 0

    def rule(problem: Problem) -> dict[str, Any]:
        nonlocal done
        start, done = done, (done + len(problem.blocks)) % len(radii)
        return {"radius": radii[start : start + len(problem.blocks)], "step": 0.01}

    return rule


def _best_constant(matrix: np.ndarray, y: np.ndarray, noise_var: float) -> Any:
    """One radius and step for all blocks: the fastest on a grid, at this very noise level."""
    radii = np.sqrt(_true_metrics(matrix, y, noise_var))

    def rule_for(radius: float, step: float) -> Any:
        return lambda problem: {"radius": np.full(len(problem.blocks), radius), "step": step}

    rules = [
        rule_for(radius, deviations * radii.std())
        for radius in np.quantile(radii, [0.6, 0.7, 0.8, 0.87, 0.93, 0.97])
        for deviations in (1, 1.5, 2)
    ]
    times = race(*(timed(_decoder(matrix, rule).llr, y[:8000], noise_var) for rule in rules))
    return rules[int(np.argmin([seconds for _, seconds in times]))]


def _contestants(matrix: np.ndarray, y: np.ndarray, noise_var: float) -> dict[str, tuple[Any, int]]:
    true_radii = np.sqrt(_true_metrics(matrix, y, noise_var)) * 1.00001
    return {
        "noise radius, depth-first": (_decoder(matrix, method="lsd"), SLOW_BLOCKS // 10),
        "noise radius": (_decoder(matrix, NoiseRadius()), SLOW_BLOCKS),
        "shrinking, depth-first": (_decoder(matrix, method="schnorr-euchner"), SLOW_BLOCKS),
        "best constant": (_decoder(matrix, _best_constant(matrix, y, noise_var)), BLOCKS),
        "paper's RNN": (_decoder(matrix, model="paper-0.6"), SLOW_BLOCKS),
        "self-calibrated": (_decoder(matrix, CalibratedRadius(32)), BLOCKS),
        "compact net": (_decoder(matrix, model="compact-block"), BLOCKS),
        "universal net": (_decoder(matrix), BLOCKS),
        "true radius": (_decoder(matrix, _known(true_radii)), BLOCKS),
    }


def run() -> None:
    columns: dict[str, list[str]] = {}
    levels = range(0, 13, 2)
    with cores(1):
        for ebn0 in levels:
            noise_var = uncoded_noise(ebn0)
            matrix, _, y = block_signal(BLOCKS, noise_var)
            entries = _contestants(matrix, y, noise_var)
            runs = {
                name: timed(each.llr, y[:count], noise_var)
                for name, (each, count) in entries.items()
            }
            # The fast rules are close, so they take many quick turns among themselves.
            fast = [name for name, (_, count) in entries.items() if count == BLOCKS]
            results = dict(
                zip(fast, race(*(runs.pop(name) for name in fast), runs=61), strict=True)
            )
            results |= dict(zip(runs, race(*runs.values(), runs=3), strict=True))
            for name, (decoder, count) in entries.items():
                seconds = results[name][1]
                nodes = decoder.counters["nodes"] / decoder.counters["blocks"]
                microseconds = 1e6 * seconds / count
                shown = f"{microseconds:.2f}" if microseconds < 10 else f"{microseconds:.0f}"
                columns.setdefault(name, []).append(f"{shown} ({nodes:.0f})")
    print_header(
        "µs a block (nodes); tau = 0.6, N = 25, N_L = 32", "rule", *(f"{e} dB" for e in levels)
    )
    for name, cells in columns.items():
        print_row(name, *cells)
