"""The least Eb/N0, in dB, that Shannon allows. Rates are in bit/T."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq


def nyquist_limit(rate: float) -> float:
    return 10 * math.log10((2**rate - 1) / rate)


def band_limit(efficiency: float) -> float:
    """For any signal with this many bit/s/Hz of the band that it occupies."""
    return nyquist_limit(efficiency)


def ftn_limit(rate: float, beta: float) -> float:
    """For Gaussian symbols on the raised-cosine spectrum, sent fast enough not to alias."""
    frequency = (np.arange(2000) + 0.5) / 2000 * (1 + beta) / 2
    spectrum = (
        np.cos(np.pi / 2 * np.clip((frequency - (1 - beta) / 2) / max(beta, 1e-9), 0, 1)) ** 2
    )

    def surplus(ebn0_db: float) -> float:
        return (1 + beta) * np.mean(np.log2(1 + rate * 10 ** (ebn0_db / 10) * spectrum)) - rate

    return float(brentq(surplus, -2, 60))
