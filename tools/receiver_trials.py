"""The trials of tune_receiver.py, which runs this file with each copy of the package.

Each trial gives a loss in dB and a time, which mean something only against another copy's.
"""

from __future__ import annotations

import functools
import json
import math
import pickle
import sys
import time
import timeit
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator

sys.path += [str(Path(__file__).resolve().parents[1] / each) for each in ("bench", "tests")]
import advice_trials
from burst_trials import CASES, STEP_DB, Trial

_TIMED_STEPS = 0, 1, 20  # A burst is timed so far below its usual threshold.
_ADVISED_BYTES, _ADVISED_FOR_EACH_BURST, _ADVICE_LEVELS_DB = 1500, 2, (6, 13, 23)
# A recommended mode should deliver 95 in 100. With this weight, losing more than that outweighs a
# mode that is a fifth faster.
_WEIGHT_OF_LOSSES = 4
_LEAST_GOODPUT = 0.01  # bits a symbol, which stand for none
_receiver_for = functools.cache(BurstDemodulator)


class BurstTrial(NamedTuple):
    """The loss is the Eb/N0 from which the burst decodes."""

    trial: Trial

    def run(self, usual_db: float | None) -> tuple[float, float]:
        receiver, seconds = _receiver_for(self.trial.case.link), {}

        @functools.cache
        def decodes(level: int) -> bool:
            samples, start = self.trial.samples(level), time.process_time()
            frames = receiver.push(samples) + receiver.finish()
            seconds[level] = time.process_time() - start
            return any(frame.payload == self.trial.payload for frame in frames)

        usual = None if usual_db is None else round(usual_db / STEP_DB)
        threshold = self.trial.threshold(decodes, usual)
        timed = [(threshold if usual is None else usual) - each for each in _TIMED_STEPS]
        for level in timed:
            decodes(level)
        return threshold * STEP_DB, sum(seconds[level] for level in timed)


class AdviceTrial(NamedTuple):
    """The loss is that of the goodput in the recommended modes, where a lost burst weighs more."""

    impairment: str
    first_mode: float  # bits a symbol
    esn0_db: float
    bursts: int

    def run(self, usual_db: float | None) -> tuple[float, float]:
        (link, modes), start = advice_trials.STARTS[3], time.process_time()
        channel = advice_trials.IMPAIRMENTS[self.impairment], self.esn0_db
        ((share, bits),) = advice_trials.follow_advice(
            link, modes[self.first_mode], *channel, _ADVISED_BYTES, self.bursts, 1
        )
        goodput = max(share**_WEIGHT_OF_LOSSES * bits, _LEAST_GOODPUT)
        return -10 * math.log10(goodput), time.process_time() - start


NAMES = [case.name for case in CASES] + [f"advice: {name}" for name in advice_trials.IMPAIRMENTS]


def trials_of(name: str, bursts: int) -> list[BurstTrial] | list[AdviceTrial]:
    if (place := NAMES.index(name)) < len(CASES):
        return [BurstTrial(Trial(CASES[place], 100 * place + seed)) for seed in range(bursts)]
    impairment, modes = name.partition(": ")[2], advice_trials.STARTS[3][1]
    count = _ADVISED_FOR_EACH_BURST * bursts
    return [
        AdviceTrial(impairment, mode, level, count) for mode in modes for level in _ADVICE_LEVELS_DB
    ]


def _against_yardstick(trial: BurstTrial | AdviceTrial, usual_db: float | None) -> list[float]:
    """The machine's speed changes from one minute to the next, so a fixed job is timed too."""
    loss, seconds = trial.run(usual_db)
    job = functools.partial(np.fft.fft, np.ones((8, 1024), complex))
    return [loss, seconds / float(np.median(timeit.repeat(job, number=1, repeat=9)))]


def main() -> None:
    """Each argument is a file of pickled pairs: (a trial, its usual loss or None)."""
    files = (pickle.loads(Path(path).read_bytes()) for path in sys.argv[1:])
    print(json.dumps([[_against_yardstick(*pair) for pair in pairs] for pairs in files]))


if __name__ == "__main__":
    main()
