"""Warns when samples plainly come from another link than the one that they are detected as."""

from __future__ import annotations

import numpy as np

from ..checks import Array
from ..link.description import Link
from ..notices import log
from .erasures import find_erased

# Enough to measure a power to 2%; with the fewest, chance alone could seem a mismatch.
_SAMPLES, _FEWEST_SAMPLES = 8192, 200
_SEGMENT = 256  # twice the longest taps, so that their spectrum is resolved
_NOISE_GRID = np.geomspace(0.01, 100, 81)
# The log-likelihood by which other taps must win; by chance they do so in under 1% of runs.
_EVIDENCE = 5.0
# Against the expected power. Two constellations of unit energy a bit mostly differ by more.
_POWER_RANGE = (0.55, 1.8)


def warn_of_mismatch(
    y: Array, link: Link, taps: Array, noise_var: float | None, rival: Array | None = None
) -> None:
    """`rival` is other taps that the user may have meant."""
    head, tail = y[:_SAMPLES].astype(complex), y[-_SAMPLES:].astype(complex)
    if not len(y) or any(find_erased(part.view(float)) is not None for part in (head, tail)):
        return
    problem = _power_mismatch(head, link, taps, noise_var) if len(y) >= _FEWEST_SAMPLES else None
    if not problem and rival is not None and len(y) >= 2 * max(len(taps), len(rival)):
        noises = _NOISE_GRID if noise_var is None else np.array([max(noise_var, _NOISE_GRID[0])])
        ours, theirs = (_likelihood(head.real, tail.real, each, noises) for each in (taps, rival))
        if theirs - ours > _EVIDENCE:
            problem = f"y looks made with Link(tau={link.tau:g}).taps, which are not isi_taps here"
    if problem:
        log.warning("ftnlsd: %s; the result may be wrong. Give the sender's link as link=", problem)


def _power_mismatch(y: Array, link: Link, taps: Array, noise_var: float | None) -> str | None:
    rails, powers = link.constellation.rails, np.array([np.mean(y.real**2), np.mean(y.imag**2)])
    busy_share = link.coded_bits / link.bits_per_symbol / link.frame_slots
    signal = link.bits_per_symbol * busy_share * np.sum(np.abs(taps) ** 2)
    # Noise alone can make a difference of a few times this.
    chance = 4 * powers.max() * np.sqrt(4 / len(y))
    if rails == 2 and powers[0] - powers[1] > max(signal / 4, chance):
        return f"y is taken for {link.modulation}, but has no signal on Q, as with BPSK"
    if rails == 1 and not np.iscomplexobj(taps):
        powers = powers[:1]
    noise = np.inf if noise_var is None else noise_var * len(powers)
    if not _POWER_RANGE[0] * signal < powers.sum() < _POWER_RANGE[1] * (signal + noise):
        return f"y has power {powers.sum():.3g}, where {link.modulation} alone gives {signal:.3g}"
    return None


def _likelihood(head: Array, tail: Array, taps: Array, noises: Array) -> float:
    """For Gaussian symbols and the noise variance that fits best: how the signal rises and falls at
    the ends, and its spectrum."""

    def fit(power: Array, signal: Array) -> Array:
        expected = signal + noises[:, None]
        return -np.sum(len(power) * np.log(expected) + power.sum(axis=0) / expected, axis=1) / 2

    reach = min(len(head), _SEGMENT) // 2
    middle = head[reach : len(head) - reach]
    segments = middle[: len(middle) // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT)
    window = np.hanning(_SEGMENT)
    spectra = np.abs(np.fft.rfft(segments * window / np.linalg.norm(window))) ** 2
    total = fit(spectra, np.abs(np.fft.rfft(taps, _SEGMENT)) ** 2)
    for end, order in ((head, taps), (tail[::-1], taps[::-1])):
        total += fit(end[None, :reach] ** 2, np.cumsum(np.pad(order**2, (0, reach)))[:reach])
    return float(total.max())
