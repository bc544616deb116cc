"""Halves and doubles each of the burst receiver's tuned numbers in turn, in Python and in the
kernels, and prints what that costs in dB and in time on the cases which the number concerns.

Every burst's own threshold is found again, as in ./run bench ablation. It exits with 1 if a change
is better: it gains 0.03 dB in the mean, loses under 0.1 dB in each case, and takes under 1.15 times
as long. All the numbers take about 45 minutes on two cores.
"""

from __future__ import annotations

import argparse
import json
import os
import pickle
import queue
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import receiver_trials
from source_variants import ROOT, Copy, Number, numbers_in

_FOLDERS = (
    *(f"python/ftnlsd/modem/{each}" for each in ("sync", "recovery", "doppler", "fading")),
    *(f"gr-ftnlsd/lib/{each}" for each in ("burst", "sync", "doppler", "turbo")),
)
_PLAIN = "(clean|100 bytes)"
_ECHOES = "(close|three|early) echo.*version [23]|echo, QPSK"
_MOTION = f"{_PLAIN}, version|clock|drift|(fast )?phase walk|short|saturation|impulses, version 2"
_STEPS = "(large steps|steps against a drift), version [13]|largest|late step|tiny steps"
_ROBUST = "clean, QPSK|echo, QPSK|100 bytes|(carrier|tone|neighbour|impulses), version [13]|behind"
# The cases for the numbers in each file. The first pattern that its path holds counts.
_CONCERNS = {
    "burst/(header_format|payload|stream|tuning)|sync/(history|loops)|least_squares": None,
    "burst/(advice|distortion)|sync/(flattening|residual)": "advice",
    # A trigger's cases include some that it should leave alone, where it can only cost time.
    "recovery/fading|spectra": "(slow )?fading|(late|three) echo|echo, QPSK",
    "recovery/steps": f"{_STEPS}|phase walk|short",
    "fading": "(slow )?fading",
    "drift": "satellite|steps against a drift, version 1|short",
    "doppler/header|header_reader": "step in",
    "doppler": _STEPS,
    "tones": ".*tone.*(version [23]|QAM)|clean, version 3",
    "image|imbalance": "IQ|clean, 256",
    "gain": ".*saturation|clean, version 3",
    "impulses": "impulses|clean, version 3",
    "sounding|echoes|sync/channel": _ECHOES,
    "search|presence|diagnostics|baseband": _ROBUST,
    "acquisition": f"{_ROBUST}|{_ECHOES}",
    "termination|turbo/|codewords": f"{_PLAIN}|late echo|phase walk",
    "tracking|kalman|reference|sampler|track|estimate": f"{_MOTION}|neighbour, version 3",
}
_WORTHWHILE_DB, _HARMLESS_DB, _HARMLESS_TIME = 0.03, 0.1, 1.15


def cases_for(path: Path) -> list[str]:
    """Empty where a file's numbers are limits or follow from the format, and are not tuned."""
    pattern = next(cases for files, cases in _CONCERNS.items() if re.search(files, str(path)))
    return [name for name in receiver_trials.NAMES if pattern and re.match(pattern, name)]


def tuned_numbers() -> Iterator[Number]:
    for folder in _FOLDERS:
        for path in sorted((ROOT / folder).glob("*.[pch]*")):
            if (numbers := numbers_in(path.relative_to(ROOT))) and cases_for(numbers[0].path):
                yield from numbers


class _Change(NamedTuple):
    losses_db: dict[str, float]  # by case
    time: float  # as a ratio

    @property
    def mean_db(self) -> float:
        return float(np.mean(list(self.losses_db.values())))

    def is_better(self) -> bool:
        is_harmless = max(self.losses_db.values()) < _HARMLESS_DB and self.time < _HARMLESS_TIME
        return is_harmless and self.mean_db < -_WORTHWHILE_DB

    def __str__(self) -> str:
        best, *_, worst = sorted([*self.losses_db] * 2, key=self.losses_db.__getitem__)
        ends = (
            f"{self.losses_db[case]:+.2f} {case if self.losses_db[case] else ''}"
            for case in (worst, best)
        )
        return f"{self.mean_db:+.3f} {self.time:5.2f}×  " + "".join(
            f"{each:42.42}" for each in ends
        )


class _Trials:
    """Those of some cases, and what the package as it is makes of them."""

    def __init__(self, folder: Path, cases: list[str], bursts: int, copy: Copy) -> None:
        self._files = {case: folder / f"{number}.pickle" for number, case in enumerate(cases)}
        for case, file in self._files.items():
            trials = receiver_trials.trials_of(case, bursts)
            file.write_bytes(pickle.dumps([(trial, None) for trial in trials]))
        for file, results in zip(self._files.values(), self._run(copy, cases), strict=True):
            pairs = zip(pickle.loads(file.read_bytes()), results, strict=True)
            file.write_bytes(pickle.dumps([(trial, loss) for (trial, _), (loss, _) in pairs]))
        # Run again, so that it is timed as the other copies are.
        self._usual = dict(zip(cases, self._run(copy, cases), strict=True))

    def _run(self, copy: Copy, cases: list[str]) -> list[np.ndarray]:
        printed = copy.python(receiver_trials.__file__, *(self._files[case] for case in cases))
        return [np.array(each) for each in json.loads(printed.splitlines()[-1])]

    def change_in(self, copy: Copy, cases: list[str]) -> _Change:
        pairs = list(
            zip(self._run(copy, cases), (self._usual[case] for case in cases), strict=True)
        )
        losses = [float(np.mean((own - usual)[:, 0])) for own, usual in pairs]
        ratios = np.concatenate([(own / usual)[:, 1] for own, usual in pairs])
        return _Change(dict(zip(cases, losses, strict=True)), float(np.exp(np.log(ratios).mean())))


def _tune(folder: Path, numbers: list[Number], bursts: int) -> bool:
    """Whether a change is better."""
    copies, workers = queue.SimpleQueue[Copy](), min(os.cpu_count() or 1, 2 * len(numbers))

    def tried(number: Number, factor: float) -> _Change | None:
        copy = copies.get()
        try:
            copy.vary(number, factor)
            return trials.change_in(copy, cases_for(number.path))
        except subprocess.SubprocessError:
            return None
        finally:
            copies.put(copy)

    with ThreadPoolExecutor(workers) as pool:
        for copy in pool.map(Copy, [folder / f"copy {each}" for each in range(workers)]):
            copies.put(copy)
        cases = {case for number in numbers for case in cases_for(number.path)}
        trials = _Trials(folder, sorted(cases), bursts, copy)
        changes = [(number, factor) for number in numbers for factor in (0.5, 2)]
        print(f"{'number':52}{'value':>8} mean dB   time  {'the worst case':42}the best case")
        is_any_better = False
        for (number, factor), change in zip(
            changes, pool.map(tried, *zip(*changes, strict=True)), strict=True
        ):
            value, is_better = number.value(factor), change is not None and change.is_better()
            label = f"{number.path.parent.name}/{number.path.name} {number.name}"
            label = f"{label:52}{f'×{factor}' if '{' in value else value:>8.8}"
            print(label, change or "does not build or run", "BETTER" * is_better, flush=True)
            is_any_better |= is_better
    return is_any_better


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="of the numbers' paths and names")
    parser.add_argument("--bursts", type=int, default=8, help="of each case (default 8)")
    args = parser.parse_args()
    numbers = [it for it in tuned_numbers() if re.search(args.pattern, f"{it.path} {it.name}")]
    if not numbers:
        parser.error(f"no tuned number matches {args.pattern}")
    try:
        with tempfile.TemporaryDirectory() as folder:
            return _tune(Path(folder), numbers, args.bursts)
    except subprocess.CalledProcessError as error:
        sys.exit(
            f"the package as it is does not build or run:\n{(error.stdout + error.stderr).decode()}"
        )


if __name__ == "__main__":
    sys.exit(main())
