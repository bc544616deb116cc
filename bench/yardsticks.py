"""What Nyquist signalling and theory allow. Rates are in bit/T."""

from __future__ import annotations

import csv
import math
from pathlib import Path

import numpy as np
from scipy.optimize import brentq


def standard_modes() -> list[dict[str, str]]:
    lines = (Path(__file__).parent / "data" / "dvb_s2_thresholds.csv").read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def dvb_s2x_frontier() -> tuple[np.ndarray, np.ndarray]:
    """(rates, Eb/N0 in dB) of the modes that no faster one beats."""
    modes = [(float(row["bits_per_symbol"]), float(row["esn0_db"])) for row in standard_modes()]
    modes = [(rate, esn0 - 10 * math.log10(rate)) for rate, esn0 in modes]
    best = [(r, e) for r, e in modes if not any(q >= r and f < e for q, f in modes)]
    rates, levels = np.array(sorted(best)).T
    return rates, levels


def dvb_s2x_at(rate: float) -> float:
    """Eb/N0 in dB, interpolated between its best modes; NaN past the fastest."""
    return float(np.interp(rate, *dvb_s2x_frontier(), right=np.nan))


def nyquist_limit(rate: float) -> float:
    return 10 * math.log10((2**rate - 1) / rate)


def ftn_limit(rate: float, beta: float) -> float:
    """For Gaussian symbols on the raised-cosine spectrum, sent fast enough not to alias."""
    frequency = (np.arange(2000) + 0.5) / 2000 * (1 + beta) / 2
    spectrum = np.cos(np.pi / 2 * np.clip((frequency - (1 - beta) / 2) / beta, 0, 1)) ** 2

    def surplus(ebn0_db: float) -> float:
        return (1 + beta) * np.mean(np.log2(1 + rate * 10 ** (ebn0_db / 10) * spectrum)) - rate

    return float(brentq(surplus, -2, 60))
