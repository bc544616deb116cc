"""Detection and decoding of whole arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..checks import Array
from ..codes.convolutional import MEMORY
from ..link.description import Link
from ..link.frames import to_rails
from ..link.pulses import MAX_TAPS, isi_taps
from ..notices import say_once
from ..radius.model import ModelSource
from .base import DetectorOptions
from .receiver import LlrReceiver
from .registry import make_detector

_PIECE = 1 << 18


def detect(
    y: ArrayLike,
    tau: float = 0.6,
    noise_var: float | None = None,
    detector: str = "dl-lsd",
    *,
    beta_h: float = 0.35,
    num_taps: int = 21,
    taps: ArrayLike | None = None,
    list_size: int = 32,
    model: ModelSource | None = None,
    states: int | None = None,
    threads: int = 1,
    counters: dict[str, int] | None = None,
) -> Array:
    """LLRs of the symbols in y = np.convolve(symbols, h) + noise.

    h is isi_taps(tau, beta_h, num_taps), unless `taps` gives another, such as Link.taps.
    Real y: (symbols + len(h) - 1,) -> (symbols,). Complex y is QPSK, +-1 +-1j, and gives the LLRs
    of I and Q in turn. With no `noise_var`, it is estimated. A dict passed as `counters` is
    filled with the work done.
    """
    samples = np.asarray(y)
    if samples.dtype.kind not in "biufc" or samples.ndim != 1:
        raise ValueError(f"y must be one row of numbers, not {samples.dtype} {samples.shape}")
    channel = isi_taps(tau, beta_h, num_taps) if taps is None else _checked_taps(taps)
    if 0 < len(samples) < len(channel) - 1:
        raise ValueError(f"y has {len(samples)} samples, fewer than one symbol's {len(channel)}")
    link = Link(tau=tau, beta_h=beta_h, modulation="qpsk" if np.iscomplexobj(samples) else "bpsk")
    options = DetectorOptions(detector=detector, list_size=list_size, model=model, states=states)
    receiver = LlrReceiver(make_detector(link, options, channel), noise_var, threads)

    llrs = np.empty(max(len(samples) - len(channel) + 1, 0) * link.bits_per_symbol, np.float32)
    done = 0
    for part in _output_parts(receiver, samples, _PIECE * int(threads)):
        llrs[done : done + len(part)] = part
        done += len(part)

    totals = receiver.detector.counters.totals()
    if counters is not None:
        counters.update(totals)
    elif totals["erasures"]:
        say_once(f"{totals['erasures']} samples were NaN or infinite and count as erasures")
    return llrs


def _output_parts(receiver: LlrReceiver, samples: Array, piece: int) -> Iterator[Array]:
    """Starts each piece before it collects the one before, so that no thread waits."""
    rails = receiver.detector.link.bits_per_symbol
    under_way: Iterable[Array] = ()
    for start in range(0, len(samples), piece):
        following = receiver.start(to_rails(samples[start : start + piece], rails))
        yield from under_way
        under_way = following
    yield from under_way
    yield receiver.finish()


def _checked_taps(values: ArrayLike) -> Array:
    taps = checks.real_array("taps", values).astype(np.float64)
    if taps.ndim != 1 or not 1 <= len(taps) <= MAX_TAPS:
        raise ValueError(f"taps must be one row of 1 to {MAX_TAPS} numbers, not {taps.shape}")
    checks.number("the energy of the taps", np.sum(taps**2), 0.25, 4)
    return taps


def viterbi_decode(llrs: ArrayLike) -> Array:
    """Decodes terminated frames of the (171, 133) code: (..., 2 * (bits + 6)) -> (..., bits)."""
    frames = checks.real_array("llrs", llrs)
    if frames.shape == (0,):
        return np.empty(0, np.uint8)
    length = frames.shape[-1] if frames.ndim else 0
    if length % 2 or length < 2 * MEMORY:
        raise ValueError(f"llrs must have shape (..., 2 * (bits + 6)), not {frames.shape}")
    bits = _kernels.viterbi(checks.as_float32(frames).reshape(-1, length))
    return bits.reshape(*frames.shape[:-1], length // 2 - MEMORY)
