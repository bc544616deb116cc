"""The symbol engine: y = Ha + w, at one sample a symbol and with no GNU Radio."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...channels.base import Realisation
from ...checks import Array
from ...link.description import Link
from ...link.errors import ErrorCounts
from ...link.frames import codec_of
from ..point import Point

# Pieces this long stay in the cache. They set the order of the noise, and so every seed's counts.
_PIECE_BITS = 2**17


def run_symbol_model(
    point: Point, rng: np.random.Generator, frames: int
) -> tuple[ErrorCounts, dict[str, int]]:
    link, deviation = point.link, np.float32(np.sqrt(point.noise_var))
    count = frames * link.info_bits
    bits = np.unpackbits(rng.integers(0, 256, -(-count // 8), np.uint8), count=count)
    bits = bits.reshape(frames, -1)
    received, cost = [], Counter[str]()
    for run in np.split(bits, frames if point.channel.varies_by_frame else 1):
        realisation = point.channel.realise(link, rng)
        receiver = point.receiver(realisation.taps)
        for samples in _noiseless(link, realisation, run):
            samples += deviation * rng.standard_normal(samples.shape, np.float32)
            received.append(receiver.push(samples))
        received.append(receiver.finish())
        cost.update(receiver.detector.counters.totals())
    wrong = np.concatenate(received).reshape(bits.shape) != bits
    return ErrorCounts.of_frames(np.count_nonzero(wrong, axis=1), link.info_bits), dict(cost)


def _noiseless(link: Link, realisation: Realisation, bits: Array) -> Iterator[Array]:
    for piece in np.array_split(bits, min(len(bits), -(-bits.size // _PIECE_BITS))):
        yield realisation.push(codec_of(link).symbols(piece))
    yield realisation.finish()
