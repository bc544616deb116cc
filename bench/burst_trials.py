"""Single bursts through each impairment of the manual, and the Eb/N0 from which each decodes.

A trial keeps its payload, channel and noise at every Eb/N0. So the shift of its own threshold
compares two receivers far more exactly than two error rates of as many bursts would.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from bursts import FAULTS, FRAME_BYTES, LDPC_LINK, LINK, SHAPED_LINK, all_faults, fault, send
from moving_air import Air, drifting, fading, stepping, still, struck
from radio import impair, noise_voltage
from scipy.signal import firwin

STEP_DB = 0.05  # Levels of Eb/N0 are counted in these steps.
_RANGE_DB = 6  # A burst that fails this far above its case's usual threshold counts as needing it.
_ECHOES = {-2.0: -0.5, 4.3: 0.5j, 12.0: 0.35 + 0.35j}
_DENSE_LINK = replace(LDPC_LINK, modulation="256qam", code_rate="3/4", tau=0.8)
_LOW_ENTROPY_LINK = replace(SHAPED_LINK, shaping=3.6)
_64_QAM_LINK = replace(LDPC_LINK, modulation="64qam", code_rate="3/4")
_ROBUST_LINK = replace(SHAPED_LINK, modulation="qpsk", code_rate="1/4", shaping=0)


class Case(NamedTuple):
    name: str
    link: Any
    usual_db: float  # roughly the Eb/N0 that half of its bursts need
    settings: dict[str, Any]  # of `impair`
    air: Air = still
    size: int = FRAME_BYTES


def _saturated(level: float, link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    """Rapp's amplifier of smoothness 2, which saturates at this level; the RMS is 0.2."""
    return samples / (1 + np.abs(samples / level) ** 4) ** 0.25


def _stepped_header(link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    since = np.maximum(np.arange(len(samples)) / link.sps - 130 - 17 * seed % 170, 0)
    return samples * np.exp(-0.01j * np.pi * since)


def _late_step(link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    """By about a turn from one pilot to the next, so that their phases hardly show it."""
    rng = np.random.default_rng(seed)
    since = np.maximum(np.arange(len(samples)) - rng.uniform(0.7, 0.97) * len(samples), 0)
    return samples * np.exp(2j * np.pi * since / link.sps / rng.uniform(440, 540))


def _late_tone(link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    times = np.arange(len(samples))
    return samples + 0.07 * np.exp(0.3j * times) * (times > len(samples) // 5)


def _underrun(link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    """No receiver decodes it, so it shows only the time."""
    return np.insert(samples, len(samples) // 2, np.zeros(777))


def _behind_a_cut_burst(link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    """That one lacks from a twentieth to a half of its samples."""
    (cut,) = send(1, seed + 1, FRAME_BYTES, link)[1]
    return np.append(cut[: int(np.random.default_rng(seed).uniform(0.5, 0.95) * len(cut))], samples)


def _ringing(link: Any, samples: np.ndarray, seed: int) -> np.ndarray:
    """Impulses behind a filter that passes four fifths of the band."""
    impulses = struck(40, 5, link, samples, seed) - samples
    return samples + np.convolve(impulses, firwin(33, 0.8), "same")


def _cases_of(version: int, link: Any, usual_db: float) -> list[Case]:
    def case(name: str, more_db: float, settings: Any = None, **others: Any) -> Case:
        return Case(
            f"{name}, version {version}", link, usual_db + more_db, settings or {}, **others
        )

    echoes = {delay * link.sps: gain for delay, gain in _ECHOES.items()}
    return [
        case("clean", 0),
        case("100 bytes", 0 if version == 1 else 3, size=100),
        *(case(name.split(",")[0], 0, fault(link, name)) for name in FAULTS),
        case("fast phase walk", 0.7, fault(link, "phase walk, degrees a symbol", 1.2)),
        case("three echoes", 0, {"echoes": echoes}),
        case("all faults", 0, all_faults(link)),
        case("satellite's drift", 0, air=functools.partial(drifting, 200)),
        case("small steps", 0.3, air=functools.partial(stepping, 0.5)),
        case("large steps", 0.3, air=functools.partial(stepping, 2)),
        case("steps against a drift", 0.3, air=functools.partial(stepping, 1.5, is_tracked=True)),
        case("step in the header", 3, air=_stepped_header, size=300),
        case("fading", 5, air=functools.partial(fading, 50)),
        case("impulses", 0, air=functools.partial(struck, 40, 5)),
        case("saturation", 1, air=functools.partial(_saturated, 0.3)),
    ]


CASES = [
    *_cases_of(1, LINK, 3.6),
    *_cases_of(2, LDPC_LINK, 5.1),
    *_cases_of(3, SHAPED_LINK, 4.8),
    Case("IQ imbalance, 256-QAM", _DENSE_LINK, 13, fault(LINK, "IQ imbalance, dB; 6° for each")),
    Case("faint tone, 256-QAM", _DENSE_LINK, 13, fault(LINK, "faint tone, dB", -28)),
    Case("clean, 256-QAM", _DENSE_LINK, 13, {}),
    Case("clean, QPSK 1/4", _ROBUST_LINK, 0.3, {}, size=500),
    Case("echo, QPSK 1/4", _ROBUST_LINK, 0, {"echoes": {4.6: 0.5j}}, size=500),
    Case("hard saturation", _LOW_ENTROPY_LINK, 13, {}, functools.partial(_saturated, 0.1)),
    Case("late step, version 2", LDPC_LINK, 5.3, {}, _late_step),
    Case("late step, version 3", SHAPED_LINK, 5, {}, _late_step),
    Case("late tone, version 3", SHAPED_LINK, 5, {}, _late_tone),
    Case("short and walking, version 3", SHAPED_LINK, 7, {"walk_degrees": 0.6}, size=500),
    Case("clean, 64-QAM", _64_QAM_LINK, 10.5, {}, size=1000),
    Case("underrun, version 3", SHAPED_LINK, 4.8, {}, _underrun),
    Case("slow fading, 256-QAM", _DENSE_LINK, 20, {}, functools.partial(fading, 50)),
    Case("tiny steps, version 3", SHAPED_LINK, 5, {}, functools.partial(stepping, 0.2)),
    Case("behind a cut burst, QPSK 1/4", _ROBUST_LINK, 0.3, {}, _behind_a_cut_burst, size=500),
    Case("behind a cut burst, version 1", LINK, 3.6, {}, _behind_a_cut_burst, size=500),
    Case("largest steps, version 2", LDPC_LINK, 5.4, {}, functools.partial(stepping, 2.4)),
    Case("impulses that ring, version 1", LINK, 3.6, {}, _ringing),
    Case("impulses that ring, version 3", SHAPED_LINK, 4.8, {}, _ringing),
]


class Trial:
    def __init__(self, case: Case, seed: int) -> None:
        self.case = case
        (self.payload,), (burst,) = send(1, seed, case.size, case.link)
        carrier = {"carrier": (seed % 5 - 2) * 0.004 / case.link.sps}
        moved = case.air(case.link, burst, seed)
        self._signal = impair(moved, 0, seed=seed, **carrier | case.settings)
        noise = np.random.default_rng([seed, 7]).standard_normal(2 * len(self._signal), np.float32)
        self._noise = noise.view(np.complex64) * (noise_voltage(burst, 8 * case.size, 0) / 2**0.5)

    def samples(self, level: int) -> np.ndarray:
        return self._signal + self._noise * np.float32(10 ** (-level * STEP_DB / 20))

    def threshold(self, decodes: Callable[[int], bool], start: int | None = None) -> int:
        """A level at which it decodes, and fails a step lower. The search begins at `start`."""
        usual, reach = round(self.case.usual_db / STEP_DB), round(_RANGE_DB / STEP_DB)
        level, stride = (usual, 8) if start is None else (start, 1)
        low, high = usual - 2 * reach, usual + reach
        while high - low > 1:
            level = level if low < level < high else (low + high) // 2
            if decodes(level):
                high, level = level, level - stride
            else:
                low, level = level, level + stride
            stride *= 2
        return high
