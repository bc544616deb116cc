"""What the best Nyquist standard needs. Rates are in bit/T."""

from __future__ import annotations

import csv
import math
from pathlib import Path

import numpy as np


def standard_modes() -> list[dict[str, str]]:
    lines = Path(__file__).with_name("dvb_s2_thresholds.csv").read_text().splitlines()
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
