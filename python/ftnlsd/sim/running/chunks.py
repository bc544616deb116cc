"""The unit of work: some frames of one point, with a seed of their own."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _kernels
from ...link.errors import ErrorCounts
from ...link.frames import codec_of, to_rails
from ...notices import log
from ..own.response import Response, response_of
from ..point import Point

_FIRST_BITS, _LARGEST_BITS = 2**15, 2**22
_PIECE_BITS = 2**17


@dataclass(frozen=True)
class ChunkResult:
    errors: ErrorCounts
    cost: dict[str, int]
    seconds: float
    response: Response | None = None  # of a user's detector, as the chunk began


def chunk_frames(point: Point, index: int) -> int:
    """Chunks start small, for points with many errors, and double up to about a second's work.

    Result files count chunks, so changing these sizes needs a new result format.
    """
    first, largest = _FIRST_BITS, _LARGEST_BITS
    if point.options.detector == "lsd":  # thousands of times slower at low Eb/N0
        first, largest = first // 4, largest // 256
    elif point.own:  # of unknown speed
        largest //= 32
    elif point.options.detector == "ep" or not point.link.is_classic:
        largest //= 2
    elif point.options.detector != "bcjr":
        largest //= 2 * point.iterations
    return max(min(first << min(index, 20), largest) // point.link.info_bits, 2)


def run_chunk(
    point: Point, index: int, frames: int, expected: Response | None = None
) -> ChunkResult:
    response = response_of(point, expected) if point.own else None
    # Points at one Eb/N0 draw the same bits and noise, which sharpens comparisons between them.
    rng = np.random.default_rng([point.seed, round(point.ebn0_db * 1e6) % 2**32, index])
    start = time.perf_counter()
    if point.engine == "symbol":
        errors, cost = _run_symbol_model(point, rng, frames)
    else:
        from .flowgraph import run_flowgraph

        errors, cost = run_flowgraph(point, rng, frames)
    return ChunkResult(errors, cost, time.perf_counter() - start, response)


def quietly(work: Callable[..., Any], *arguments: Any) -> Any:
    """For worker processes: the process that runs the sweep has given the notices already."""
    worker, main = threading.get_ident(), threading.main_thread().ident

    def is_the_callers(record: logging.LogRecord) -> bool:
        return record.thread == main != worker  # a cluster may be threads of the caller's process

    log.addFilter(is_the_callers)
    try:
        return work(*arguments)
    finally:
        log.removeFilter(is_the_callers)


def _run_symbol_model(
    point: Point, rng: np.random.Generator, frames: int
) -> tuple[ErrorCounts, dict[str, int]]:
    """y = Ha + w, at one sample a symbol, in pieces that stay in the cache."""
    link, codec, receiver = point.link, codec_of(point.link), point.receiver()
    deviation = np.float32(np.sqrt(point.noise_var))
    count = frames * link.info_bits
    bits = np.unpackbits(rng.integers(0, 256, -(-count // 8), np.uint8), count=count)
    bits = bits.reshape(frames, -1)
    taps, rails = receiver.detector.taps, receiver.detector.rails
    echo = len(taps) - 1
    recent = np.zeros((rails, echo), np.float32)
    received = []

    def send(symbols: np.ndarray) -> None:
        nonlocal recent
        joined = np.concatenate([recent, symbols], axis=1)
        recent = joined[:, joined.shape[1] - echo :]
        y = _kernels.correlate(joined, taps.real[::-1])
        if np.iscomplexobj(taps):
            y += _kernels.correlate(joined[::-1], taps.imag[::-1]) * np.array(
                [[-1], [1]], np.float32
            )
        y += deviation * rng.standard_normal(y.shape, np.float32)
        received.append(receiver.push(y))

    for piece in np.array_split(bits, min(frames, -(-count // _PIECE_BITS))):
        send(to_rails(codec.symbols(piece), rails))
    if link.framing == "stream" and echo:
        send(np.zeros_like(recent))
    wrong = np.concatenate([*received, receiver.finish()]).reshape(bits.shape) != bits
    errors = ErrorCounts.of_frames(np.count_nonzero(wrong, axis=1), link.info_bits)
    return errors, receiver.detector.counters.totals()
