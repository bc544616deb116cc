"""A quick estimate of the Eb/N0 at which half of a link's frames decode."""

from __future__ import annotations

import math

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.measure.limits import band_limit

_FIRST_STEP_DB, _LAST_STEP_DB, _HOPELESS_DB = 0.08, 0.02, 12.0


def median_gap(link: ftnlsd.Link, frames: int, guess: float, rng: np.random.Generator) -> float:
    """In dB from Shannon's limit for the link's band. Each frame is sent a step lower than the last
    if that one was right, and else a step higher."""
    limit, stretch = band_limit(link.spectral_efficiency), math.sqrt(64800 / link.coded_bits)
    bits = rng.integers(0, 2, (1, link.info_bits), np.uint8)
    clean = np.convolve(ftnlsd.modulate(link, bits), link.taps.astype(np.float32))
    gap, step, was_right = guess, _FIRST_STEP_DB, None
    gaps: list[float] = []
    while len(gaps) < frames and gap < _HOPELESS_DB:
        noise_var, noise = link.noise_var(limit + gap), rng.standard_normal(2 * len(clean), "f4")
        noise *= math.sqrt(noise_var) / noise.std()  # its exact power steadies the estimate
        found = ftnlsd.receive(link, clean + noise.view(np.complex64), noise_var)
        is_right = np.array_equal(found, bits)
        if was_right not in (None, is_right):
            step = max(step / 2, _LAST_STEP_DB)
        change = (-step if is_right else step) * stretch
        if step == _LAST_STEP_DB:
            gaps.append(gap + change / 2)
        gap, was_right = gap + change, is_right
    return float(np.mean(gaps)) if gaps else gap
