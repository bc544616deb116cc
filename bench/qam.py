"""Uncoded QAM: every detector's BER and speed, and the search beside the depth-first one."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.link.pulses import convolution_matrix
from harness import ber, cores, link_signal, on_target, print_header, print_row, race, timed

# (modulation, tau, Eb/N0, states of a small trellis, a tuned window)
LINKS = [
    ("16qam", 0.6, 15, 256, 25),
    ("16qam", 0.75, 12, 4, 16),
    ("64qam", 0.75, 17, 8, 25),
    ("256qam", 0.8, 21, 16, 16),
]
_FRAMES, _TIMED_SYMBOLS = 1500, 60_000


def _streams() -> None:
    names = ("ep", "bcjr", "bcjr, small", "dl-lsd", "dl-lsd, N_L = 2")
    print_header("Msymbol/s (BER) on 7.2e6 bits", "link", "small", "its N", *names)
    for modulation, tau, ebn0, states, window in LINKS:
        link = ftnlsd.Link(tau=tau, modulation=modulation, code="none", frame_bits=4800)
        (bits, y), noise_var = link_signal(link, _FRAMES, ebn0), link.noise_var(ebn0)
        tuned = dataclasses.replace(link, block_size=window)
        settings: list[dict[str, Any]] = [
            {"detector": "ep", "link": link},
            {"detector": "bcjr", "link": link},
            {"detector": "bcjr", "link": link, "states": states},
            {"detector": "dl-lsd", "link": link},
            {"detector": "dl-lsd", "link": tuned, "list_size": 2},
        ]
        part = y[:_TIMED_SYMBOLS]
        times = race(
            *(timed(ftnlsd.detect, part, None, noise_var, **each) for each in settings), runs=5
        )
        rates = (ber(ftnlsd.detect(y, None, noise_var, **each), bits) for each in settings)
        cells = (
            f"{len(part) / t / 1e6:.2g} ({rate})" for (_, t), rate in zip(times, rates, strict=True)
        )
        print_row(f"{modulation}, τ {tau}, {ebn0} dB", f"{states} states", window, *cells)


def _blocks() -> None:
    targets = ftnlsd.simd_targets()[:2]
    print_header("Blocks of 25, N_L = 32", "link", "µs", "nodes", "Schnorr–Euchner, µs", *targets)
    for modulation, tau, ebn0, *_ in (LINKS[0], LINKS[-1]):
        link, rng = (
            ftnlsd.Link(tau=tau, modulation=modulation, code="none"),
            np.random.default_rng(1),
        )
        levels = link.constellation.alphabet.levels
        matrix, noise_var = (
            link.constellation.unit * convolution_matrix(link.taps, 25),
            link.noise_var(ebn0),
        )
        y = rng.normal(rng.choice(levels, (2000, 25)) @ matrix.T, noise_var**0.5)
        ours, theirs = (
            ftnlsd.ListSphereDecoder(matrix, levels=len(levels), method=method)
            for method in ("dl-lsd", "schnorr-euchner")
        )
        runs = (on_target(target, timed(ours.llr, y, noise_var)) for target in targets)
        peer, *times = (1e6 * t / len(y) for _, t in race(timed(theirs.llr, y, noise_var), *runs))
        nodes = ours.counters["nodes"] // ours.counters["blocks"]
        ratios = (f"{peer / each:.0f}×" for each in times)
        print_row(
            f"{modulation}, τ {tau}, {ebn0} dB", f"{times[0]:.1f}", nodes, f"{peer:.0f}", *ratios
        )


def run() -> None:
    with cores(1):
        _blocks()
        _streams()
