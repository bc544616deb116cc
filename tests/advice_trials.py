"""A sender that follows the reports' advice, for the modem's tests and benchmarks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from bursts import LDPC_LINK, SHAPED_LINK
from gnuradio.ftnlsd.modem.burst import BurstModulator
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator

Impairment = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def _wandering(degrees: float) -> Impairment:
    """RMS a symbol, at two samples a symbol."""
    step = np.radians(degrees) / 2**0.5
    return lambda samples, rng: samples * np.exp(1j * np.cumsum(rng.normal(0, step, len(samples))))


def _compressed(backoff_db: float) -> Impairment:
    """Rapp's model, with a smoothness of 2."""
    limit = 10 ** (backoff_db / 20)
    return lambda samples, rng: samples / (1 + (abs(samples) / limit) ** 4) ** 0.25


def _clipped(limit: float) -> Impairment:
    """I and Q apart, as by a converter."""
    return lambda samples, rng: samples.view(np.float32).clip(-limit, limit).view(np.complex64)


# Each takes samples of unit power.
IMPAIRMENTS: dict[str, Impairment] = {
    "none": lambda samples, rng: samples,
    "phase walk, 0.3° a symbol": _wandering(0.3),
    "phase walk, 1° a symbol": _wandering(1),
    "amplifier, saturating 5 dB above the mean": _compressed(5),
    "amplifier, saturating 1 dB above the mean": _compressed(1),
    "echo of half amplitude, 12 symbols late": lambda samples, rng: (
        samples + 0.5j * np.roll(samples, 24)
    ),
    "I and Q clipped at 1.2 times the RMS": _clipped(1.2),
}
# For each version, a link, and by their bits a symbol the modes that a sender begins with.
STARTS: dict[int, tuple[Any, dict[float, dict[str, Any]]]] = {
    2: (
        LDPC_LINK,
        {
            1: {"modulation": "qpsk", "code_rate": "1/2"},
            3: {"modulation": "16qam", "code_rate": "3/4"},
            7.2: {"modulation": "256qam", "code_rate": "9/10"},
        },
    ),
    3: (SHAPED_LINK, {speed: {"efficiency": speed / 1.012} for speed in (1, 3, 7)}),
}


def follow_advice(
    link: Any,
    mode: dict[str, Any],
    impairment: Impairment,
    esn0_db: float,
    size: int,
    bursts: int,
    rounds: int,
) -> list[tuple[float, float]]:
    """(the share delivered, the mean bits a symbol) in each round after the first. Every burst is
    sent as the report of one burst in the round before advised."""
    rng, modulator, receiver = (
        np.random.default_rng(1),
        BurstModulator(link, 1),
        BurstDemodulator(link),
    )
    deviation = (link.sps / 2 / 10 ** (esn0_db / 10)) ** 0.5
    modes, results = [mode] * bursts, []
    for _ in range(rounds + 1):
        delivered, speeds = 0, [float(modulator.mode_named(**each).speed) for each in modes]
        for index, each in enumerate(modes):
            samples = impairment(np.pad(modulator.modulate(rng.bytes(size), 0, **each), 300), rng)
            samples = samples + rng.normal(0, deviation, 2 * len(samples)).view(complex)
            for frame in receiver.push(samples) + receiver.finish():
                delivered += frame.report["crc_ok"]
                keys = ["efficiency"] if "efficiency" in mode else ["modulation", "code_rate"]
                modes[index] = {key: frame.report[f"best_{key}"] for key in keys}
        results.append((delivered / bursts, float(np.mean(speeds))))
    return results[1:]
