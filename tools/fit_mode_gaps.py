"""Fits the weights from which reports advise a mode (modem/modes.py), and checks the shipped ones.

For the modes that are advised on a grid of links and lengths, it measures the Es/N0 from which
95% of the bursts decode. The fit is the lowest sum of the terms that lies a margin above all
of those. It exits with 1 if a shipped gap lies more than 0.1 dB, its resolution, below one.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from fractions import Fraction

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.modem import modes
from gnuradio.ftnlsd.modem.burst import BurstModulator
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from scipy.optimize import brentq, linprog

_TAUS, _LENGTHS = (0.6, 0.68, 0.72, 0.75, 1.0), (100, 2048)
_ESN0_DB = (5, 9, 13, 18, 24, 30, 33)
_MOST_LOST, _RESOLUTION_DB = 0.05, 0.1
# For the error of a report's Es/N0, and for rarer failures than a trial can show.
_MARGIN_DB = 0.3
_AMPLITUDE = 0.2


def shannon_db(link: ftnlsd.Link) -> float:
    """The least Es/N0 at which the link's pulse can carry its rate."""
    gains, speed = modes.channel_gains(link.taps), link.bits_per_symbol * Fraction(link.code_rate)
    return brentq(lambda db: np.log2(1 + 10 ** (db / 10) * gains).mean() - float(speed), -10, 100)


def threshold_db(link: ftnlsd.Link, length: int, bursts: int, low: float, high: float) -> float:
    """By bisection, on the same payloads and noise."""
    rng, modulator = np.random.default_rng(0), BurstModulator(link, _AMPLITUDE)
    sent = [modulator.modulate(rng.bytes(length), 0) for _ in range(bursts)]
    noises = [rng.normal(0, 0.5**0.5, 2 * len(burst)).view(complex) for burst in sent]
    receiver = BurstDemodulator(link)

    def decodes(samples: np.ndarray) -> bool:
        return any(frame.payload for frame in receiver.push(samples) + receiver.finish())

    while high - low > _RESOLUTION_DB:
        middle = (low + high) / 2
        voltage = _AMPLITUDE * (link.sps / 10 ** (middle / 10)) ** 0.5
        trial = zip(sent, noises, strict=True)
        losses = (1 for burst, noise in trial if not decodes(burst + voltage * noise))
        holds = not any(itertools.islice(losses, int(_MOST_LOST * bursts), None))
        low, high = (low, middle) if holds else (middle, high)
    return high


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=60, help="in a trial (default 60)")
    parser.add_argument(
        "--null-load",
        type=float,
        default=modes.MOST_NULL_LOAD,
        help="try another MOST_NULL_LOAD; inf shows where the floors begin",
    )
    args = parser.parse_args()
    modes.MOST_NULL_LOAD = args.null_load
    bursts, shipped = args.bursts, np.array(list(modes.GAP_WEIGHTS.values()))
    rows, gaps = [], []
    print("  tau  bytes  mode          gap in dB: measured  shipped")
    for tau, length in itertools.product(_TAUS, _LENGTHS):
        pulse = ftnlsd.Link(tau=tau, code="ldpc", modulation="qpsk")
        terms, gains = modes.gap_terms(tau, pulse.beta_h, length), modes.channel_gains(pulse.taps)
        advised = (modes.fastest_mode(pulse, length, gains, 10 ** (db / 10)) for db in _ESN0_DB)
        for mode in dict.fromkeys(advised):
            rows.append([terms[name][modes.MODES.index(mode)] for name in modes.GAP_WEIGHTS])
            link, allowed = mode.applied_to(pulse), shipped @ rows[-1]
            limit = shannon_db(link)
            gaps.append(threshold_db(link, length, bursts, limit, limit + 2 * allowed) - limit)
            name = f"{mode.modulation} {mode.code_rate}"
            print(f"{tau:5} {length:6}  {name:24} {gaps[-1]:8.2f} {allowed:8.2f}", flush=True)
    table, measured = np.array(rows), np.array(gaps)
    fitted = linprog(table.sum(axis=0), -table, -(measured + _MARGIN_DB)).x
    print("\nterm              fitted  shipped")
    for name, weight in zip(modes.GAP_WEIGHTS, fitted, strict=True):
        print(f"{name:16} {weight:7.2f} {modes.GAP_WEIGHTS[name]:8.2f}")
    for name, weights in {"fitted": fitted, "shipped": shipped}.items():
        spare = table @ weights - measured
        print(
            f"The {name} gaps spare at least {spare.min():.2f} dB, on average {spare.mean():.2f}."
        )
    return int((table @ shipped < measured - _RESOLUTION_DB).any())


if __name__ == "__main__":
    sys.exit(main())
