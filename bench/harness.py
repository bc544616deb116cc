"""Timing, test signals and tables."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import peers
from gnuradio import ftnlsd
from gnuradio.ftnlsd.link.frames import codec_of
from gnuradio.ftnlsd.link.pulses import convolution_matrix
from gnuradio.ftnlsd.link.waveform import NoiseAdder, PulseShaper
from tables import print_header as print_header
from tables import print_row as print_row

_Size = TypeVar("_Size")
TARGETS = ftnlsd.simd_targets()[:2]  # the two best instruction sets of this processor
# One run of a contestant: (its result, the seconds that count).
Run = Callable[[], tuple[Any, float]]


def sized(full: _Size, quick: _Size) -> _Size:
    """A count, or a list of cases: the second under --quick."""
    return quick if os.environ.get("FTNLSD_BENCH_FORM") == "quick" else full


def few(cases: Iterable[_Size]) -> list[_Size]:
    """All the cases, or under --quick the first."""
    return list(cases)[: sized(None, 1)]


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> Run:
    def run() -> tuple[Any, float]:
        start = time.perf_counter()
        return work(*arguments, **options), time.perf_counter() - start

    return run


def _in_turn(contestants: Sequence[Run], runs: int) -> tuple[list[Any], np.ndarray]:
    runs = sized(runs, min(runs, 3))  # the median of three still leaves out a first run's set-up
    results: list[Any] = [None] * len(contestants)
    times = np.empty((runs, len(contestants)))
    for turn, (index, run) in itertools.product(range(runs), enumerate(contestants)):
        results[index] = None  # freed first, or every run would pay for fresh memory
        results[index], times[turn, index] = run()
    return results, times


def race(*contestants: Run, runs: int = 7) -> list[tuple[Any, float]]:
    """Each one's result and median time. They take turns, so that drift hits all alike."""
    results, times = _in_turn(contestants, runs)
    return list(zip(results, np.median(times, axis=0), strict=True))


def times_in_turn(*contestants: Run, runs: int = 7) -> np.ndarray:
    """(turns, contestants), for ratios within each turn, which a drift harms less."""
    return _in_turn(contestants, runs)[1]


def on_target(target: str, run: Run) -> Run:
    def forced() -> tuple[Any, float]:
        before = ftnlsd.simd_target()
        ftnlsd.set_simd_target(target)
        try:
            return run()
        finally:
            ftnlsd.set_simd_target(before)

    return forced


@contextlib.contextmanager
def cores(count: int) -> Iterator[None]:
    """Threads started inside inherit the limit, GNU Radio's too."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def on_cores(count: int, run: Run) -> Run:
    return cores(count)(run)


def viterbi_yardstick() -> Run:
    """fec.cc_decoder on noisy frames. Its time is for one information bit."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (sized(2000, 200), 1994), np.uint8)
    received = rng.normal(2.0 * peers.cc_encode(bits) - 1, 0.7)
    return lambda: (None, peers.cc_decode(received)[1] / bits.size)


def ber(decisions: np.ndarray, sent: np.ndarray) -> str:
    """Positive counts as 1, so LLRs, bits and symbols all serve."""
    return f"{np.mean((decisions.ravel() > 0) != (sent.ravel() > 0)):.2e}"


def uncoded_noise(ebn0_db: float) -> float:
    return ftnlsd.Link(code="none").noise_var(ebn0_db)


def block_signal(count: int, noise_var: float, size: int = 25) -> tuple[Any, ...]:
    """(H, symbols, y)"""
    rng = np.random.default_rng(1)
    matrix = convolution_matrix(ftnlsd.isi_taps(0.6), size)
    symbols = rng.choice([-1.0, 1.0], (count, size))
    y = symbols @ matrix.T + rng.normal(0, noise_var**0.5, (count, len(matrix)))
    return matrix, symbols, y.astype(np.float32)


def stream_signal(link: Any, frames: int, ebn0_db: float) -> tuple[np.ndarray, np.ndarray]:
    """(information bits, y) of a BPSK link"""
    rng, codec = np.random.default_rng(1), codec_of(link)
    bits = rng.integers(0, 2, (frames, link.info_bits), np.uint8)
    y = np.convolve(codec.symbols(bits).real, link.taps)
    return bits, (y + rng.normal(0, link.noise_var(ebn0_db) ** 0.5, len(y))).astype(np.float32)


def link_signal(link: Any, frames: int, ebn0_db: float) -> tuple[np.ndarray, np.ndarray]:
    """(information bits, complex y) of any link"""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (frames, link.info_bits), np.uint8)
    y = np.convolve(ftnlsd.modulate(link, bits), link.taps)
    y += rng.normal(0, link.noise_var(ebn0_db) ** 0.5, 2 * len(y)).view(complex)
    return bits, y.astype(np.complex64)


def waveform_signal(link: Any, frames: int, ebn0_db: float) -> tuple[np.ndarray, np.ndarray]:
    """(information bits, the noisy waveform)"""
    bits = np.random.default_rng(1).integers(0, 2, (frames, link.info_bits), np.uint8)
    symbols = codec_of(link).symbols(bits)
    waveform = PulseShaper(link).push(np.pad(symbols, (0, link.filters.delay + len(link.taps) - 1)))
    return bits, NoiseAdder(link, ebn0_db, 1).push(waveform)


def ldpc_link(modulation: str, rate: str, tau: float, **others: Any) -> Any:
    return ftnlsd.Link(modulation=modulation, code_rate=rate, tau=tau, **{"code": "ldpc"} | others)
