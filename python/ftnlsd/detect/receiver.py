"""Receivers for endless input: push samples in, in pieces of any size, and take what is ready."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from .. import checks
from ..checks import Array
from ..link.frames import from_rails
from .base import Detector
from .cutter import Cutter
from .erasures import find_erased
from .noise import NoiseEstimator
from .parallel import Threads
from .turbo import TurboDecoder

_ROW_SYMBOLS = 2048
# A job's arrays should stay in the cache; but threads need longer jobs, or they queue for the GIL.
_JOB_SAMPLES, _THREADED_JOB_SAMPLES = 1 << 16, 300_000


class Receiver(ABC):
    """Takes (rails, samples) float32. With no noise variance, it estimates one."""

    dtype: type
    _whole_rows: bool

    def __init__(
        self, detector: Detector, row_symbols: int, noise_var: float | None, threads: int
    ) -> None:
        self.detector = detector
        self._row_symbols = row_symbols
        self._threads = Threads(threads)
        self.set_noise_var(noise_var)
        if self._given_noise is not None:
            detector.check_noise(self._given_noise)
        self.noise_var = self._given_noise  # the latest that was used
        self.reset()

    @abstractmethod
    def _process(self, rows: Array, noise_var: float) -> Array:
        """(rails, rows, length) -> the output of these rows"""

    def set_noise_var(self, noise_var: float | None) -> None:
        self._given_noise = None if noise_var is None else checks.noise_variance(noise_var)

    def reset(self) -> None:
        self._cutter = Cutter(self.detector, self._row_symbols)
        self._estimator: NoiseEstimator | None = None

    @property
    def latency(self) -> int:
        return self._cutter.latency

    def push(self, samples: Array) -> Array:
        return self._joined(self.start(samples))

    def start(self, samples: Array) -> Iterable[Array]:
        """Like `push`, but the caller may go on while the threads make the output's parts."""
        if (erased := find_erased(samples)) is not None:
            self.detector.counters.add({"erasures": erased.any(axis=0).sum()})
        return self._start([self._cutter.push(samples)])

    def finish(self) -> Array:
        """Ends the stream, returns the rest of its output, and is ready for a new one."""
        output = self._joined(self._start(self._cutter.finish(self._whole_rows)))
        self.reset()
        return output

    def _start(self, batches: list[Array]) -> Iterable[Array]:
        jobs = [job for rows in batches if rows.size for job in self._jobs(rows)]
        return self._threads.start(lambda job: self._process(*job).reshape(-1), jobs)

    def _joined(self, parts: Iterable[Array]) -> Array:
        outputs = list(parts)
        if len(outputs) == 1:
            return outputs[0]
        return np.concatenate(outputs) if outputs else np.empty(0, self.dtype)

    def _jobs(self, rows: Array) -> list[tuple[Array, float]]:
        jobs, start = [], 0
        most = _JOB_SAMPLES if self._threads.count == 1 else _THREADED_JOB_SAMPLES
        for noise_var, same in itertools.groupby(self._noise_vars(rows)):
            run = rows[:, start : start + len(list(same))]
            parts = self._threads.split(run.shape[1], most // run[:, 0].size)
            jobs += [(run[:, part], noise_var) for part in parts]
            start += run.shape[1]
            self.noise_var = noise_var
        return jobs

    def _noise_vars(self, rows: Array) -> list[float]:
        if (given := self._given_noise) is not None:
            return [given] * rows.shape[1]
        self._estimator = self._estimator or NoiseEstimator(self.detector)
        return self._estimator.update(rows)


class LlrReceiver(Receiver):
    """Gives an LLR for each bit sent."""

    dtype = np.float32
    _whole_rows = False

    def __init__(self, detector: Detector, noise_var: float | None, threads: int = 1) -> None:
        super().__init__(detector, _ROW_SYMBOLS, noise_var, threads)

    def _process(self, rows: Array, noise_var: float) -> Array:
        llrs = self.detector.extrinsic(rows.reshape(-1, rows.shape[-1]), noise_var)
        return from_rails(llrs.reshape(*rows.shape[:2], -1))


class BitReceiver(Receiver):
    """Gives the information bits of each frame, by turbo equalisation."""

    dtype = np.uint8
    _whole_rows = True

    def __init__(
        self, detector: Detector, iterations: int, noise_var: float | None, threads: int = 1
    ) -> None:
        link = detector.link
        self._turbo = TurboDecoder(link, detector.extrinsic, detector.counters, iterations)
        super().__init__(detector, link.coded_bits // link.bits_per_symbol, noise_var, threads)

    def _process(self, rows: Array, noise_var: float) -> Array:
        return self._turbo.decode(rows, noise_var)
