"""What each stage and each tuned rule of the burst receiver is worth, in dB and in time.

Each is turned off in turn, and every burst's own threshold is found again. A stage is turned off
only for the bursts that it touched. The cost that is measured here belongs in recovery/stages.py.
"""

from __future__ import annotations

import contextlib
import math
import re
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from burst_trials import CASES, STEP_DB, Case, Trial
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from gnuradio.ftnlsd.modem.recovery import drift, echoes, fading, stages, termination, tones
from gnuradio.ftnlsd.modem.sync import header_reader
from harness import few, print_header, print_row, sized
from receiver_spies import with_stages, without_stages

_BURSTS = sized(4, 1)  # of each case
_WEAKER, _STRONGER = (-1, -20), 60  # Bursts are timed at these steps from their thresholds.
# A rule is measured on the cases whose names match its pattern.
_STILL = "(clean|100 bytes|phase walk|late echo|echo)"
_LDPC, _CC = _STILL + ", (?!version 1)", _STILL + ", version 1"
_MOVING, _TONES = "100 bytes|short|small steps|late step|step in", "100 bytes|faint tone|late tone"
# name: (the module, the name there, the value that it gets, the cases)
_RULES: dict[str, tuple[Any, str, Any, str]] = {
    "no early termination": (termination, "_SLACK", math.inf, _LDPC),
    "its slack at 0": (termination, "_SLACK", 0, _LDPC),
    "its slack doubled": (termination, "_SLACK", 0.04, _LDPC),
    "no more slack for dense QAM": (termination, "_DENSE_SLACK", 0, "clean, .*QAM"),
    "the penalty for length at 0": (termination, "_LENGTH_PENALTY", 0, _LDPC),
    "that penalty doubled": (termination, "_LENGTH_PENALTY", 6, _LDPC),
    "version 1's margin for later tries at 0": (termination, "_RETRY_MARGIN_DB", 0, _CC),
    "that margin doubled": (termination, "_RETRY_MARGIN_DB", 2, _CC),
    "all passes for version 1's futile tries": (termination, "_FUTILE_DB", 99, _CC),
    "the doubt of the Es/N0 at 0": (termination, "_SNR_DOUBT_DB", 0, _MOVING),
    "that doubt doubled": (termination, "_SNR_DOUBT_DB", 1.6, _MOVING),
    "no stop at lost timing": (termination, "has_lost_timing", lambda _: False, "underrun"),
    "no tone from rising noise": (tones, "_NOISE_RISE", math.inf, _TONES),
    "no tone from the header": (tones, "_TONE_PEAK", math.inf, _TONES),
    "faint tones at any Es/N0": (tones, "_LEAST_SNR_FOR_FAINT_TONES", 0, _CC),
    "no fading from an ample Es/N0": (fading, "_AMPLE_MARGIN", 1e9, "(slow )?fading|echo"),
    "no steps unless the pilots show them": (
        termination,
        "has_threshold",
        lambda _: False,
        "late step|tiny steps",
    ),
    "a drift may add noise": (drift, "_LEAST_SNR_KEPT", 0, "steps against"),
    "no echoes from a low Es/N0": (echoes, "_LEAST_SNR", 0, ".*QPSK 1/4"),
    "no step in the header": (header_reader, "_CLEAR_CORRELATION", math.inf, "step in"),
}


class _Result(NamedTuple):
    decodes: bool
    seconds: float
    stages: list[tuple[str, float, float]]  # (its name, its seconds, its passes) for each that ran


def _receive(receiver: BurstDemodulator, trial: Trial, level: int) -> _Result:
    ran = []

    def timed(stage: stages.Stage) -> stages.Stage:
        def run(reception: Any) -> bool | None:
            work, start = reception.work, time.process_time()
            result = stage.run(reception)
            ran.append((stage.name, time.process_time() - start, reception.work - work))
            return result

        return stage._replace(run=run)

    samples = trial.samples(level)
    with with_stages(timed):
        start = time.process_time()
        frames = receiver.push(samples) + receiver.finish()
        seconds = time.process_time() - start
    return _Result(any(frame.payload == trial.payload for frame in frames), seconds, ran)


class _Burst:
    """One trial, and what the whole receiver made of it at each level."""

    def __init__(self, receiver: BurstDemodulator, trial: Trial) -> None:
        self._receiver, self._trial, self.results = receiver, trial, dict[int, _Result]()
        self.threshold = trial.threshold(lambda level: self._whole(level).decodes)
        self._whole(self.threshold + _STRONGER)

    def _whole(self, level: int) -> _Result:
        if level not in self.results:
            self.results[level] = _receive(self._receiver, self._trial, level)
        return self.results[level]

    def without(self, name: str) -> np.ndarray:
        """(the dB more that it needs, its seconds, the seconds of the whole receiver)"""
        known: dict[int, _Result] = {}

        def result(level: int) -> _Result:
            if name not in _RULES and all(each[0] != name for each in self._whole(level).stages):
                return self._whole(level)
            if level not in known:
                with _turned_off(name):
                    known[level] = _receive(self._receiver, self._trial, level)
            return known[level]

        shift = (
            self._trial.threshold(lambda at: result(at).decodes, self.threshold) - self.threshold
        )
        if name == "single pass":  # It is for strong bursts, which are too quick to time once.
            return np.array([STEP_DB * shift, *np.min([self._strong(name) for _ in range(7)], 0)])
        ways: tuple[Callable[[int], _Result], ...] = result, self._whole
        times = (sum(way(self.threshold + each).seconds for each in _WEAKER) for way in ways)
        return np.array([STEP_DB * shift, *times])

    def _strong(self, name: str) -> tuple[float, float]:
        arguments = self._receiver, self._trial, self.threshold + _STRONGER
        with _turned_off(name):
            seconds = _receive(*arguments).seconds
        return seconds, _receive(*arguments).seconds


def _turned_off(name: str) -> contextlib.AbstractContextManager[Any]:
    return mock.patch.object(*_RULES[name][:3]) if name in _RULES else without_stages(name)


def _applies(name: str, case: Case, bursts: list[_Burst]) -> bool:
    if name in _RULES:
        return bool(re.match(_RULES[name][3], case.name))
    results = [result for burst in bursts for result in burst.results.values()]
    return any(each[0] == name for result in results for each in result.stages)


def _add_costs(bursts: list[_Burst], costs: dict[str, list[float]]) -> None:
    """Each stage's time in passes of the first try, less the passes that it made."""
    ran = [each for burst in bursts for result in burst.results.values() for each in result.stages]
    first = [(seconds, passes) for name, seconds, passes in ran if name == "first try"]
    pass_seconds = np.divide(*np.sum(first, axis=0))
    for name, seconds, passes in ran:
        costs[name].append(max(seconds / pass_seconds - passes, 0))


def run(names: list[str] | None = None, cases: list[Case] = CASES) -> None:
    optional = [stage.name for stage in stages.STAGES if stage.name != "first try"]
    names = names or optional + list(_RULES)
    worth: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    costs: dict[str, list[float]] = defaultdict(list)
    for case in few(cases):
        receiver, first = BurstDemodulator(case.link), 100 * CASES.index(case)
        bursts = [_Burst(receiver, Trial(case, first + seed)) for seed in range(_BURSTS)]
        for name in names:
            if _applies(name, case, bursts):
                decibels, off, on = np.mean([burst.without(name) for burst in bursts], axis=0)
                worth[name][case.name] = decibels, off / on
        _add_costs(bursts, costs)
    title = "What each stage and each rule of the burst receiver is worth"
    columns = "change", "cases", "dB, mean", "dB, most", "in the case", "time", "cost in passes"
    print_header(title, *columns, name="ablation")
    for name in filter(worth.__contains__, names):
        (decibels, ratios), where = np.transpose(list(worth[name].values())), list(worth[name])
        most = np.abs(decibels).argmax()
        print_row(
            name if name in _RULES else f"no stage “{name}”",
            len(where),
            *(f"{round(each, 2) + 0:+.2f}" for each in (decibels.mean(), decibels[most])),
            where[most] if decibels[most] else "",
            f"{np.exp(np.log(ratios).mean()):.2f}×",
            f"{np.mean(costs[name]):.0f}" if costs[name] else "",
        )
