"""The LDPC decoder and receiver beside GNU Radio's Viterbi decoder, in information bits."""

from __future__ import annotations

from typing import Any

import numpy as np
import peers
import psutil
from gnuradio import ftnlsd
from gnuradio.ftnlsd.measure.limits import band_limit
from harness import (
    Run,
    cores,
    ldpc_link,
    link_signal,
    on_target,
    print_header,
    print_row,
    race,
    timed,
)

TARGETS = ftnlsd.simd_targets()[:2]
_FRAMES = 48


def _compare(name: str, sent: np.ndarray, ours: Run) -> None:
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (2000, 1994), np.uint8)
    noisy = 2.0 * peers.cc_encode(bits) - 1 + rng.normal(0, 0.7, (len(bits), 4000))
    contestants = (on_target(target, ours) for target in TARGETS)
    (_, peer_time), *results = race(lambda: peers.cc_decode(noisy), *contestants, runs=11)
    peer_speed, speeds = bits.size / peer_time, [sent.size / seconds for _, seconds in results]
    wrong = (results[0][0] != sent).any(axis=1).sum()
    ratios = (f"{speed / peer_speed:.2f}×" for speed in speeds)
    print_row(name, f"{speeds[0] / 1e6:.3g}", wrong, f"{peer_speed / 1e6:.3g}", *ratios)


def _decode() -> None:
    link, rng = ldpc_link("qpsk", "3/4", 1, code="dvb-s2"), np.random.default_rng(1)
    noise_var = link.noise_var(4.3 - link.symbol_gain_db)
    bits = rng.integers(0, 2, (_FRAMES, link.info_bits), np.uint8)
    y = rng.normal(2.0 * ftnlsd.encode(link, bits) - 1, noise_var**0.5)
    llrs = (2 * y / noise_var).astype(np.float32)
    _compare("decode, DVB-S2 3/4, Es/N0 4.3 dB", bits, timed(ftnlsd.decode, link, llrs))


def _receive(link: Any, ebn0_db: float, **options: Any) -> None:
    bits, y = link_signal(link, _FRAMES // (4 if options else 1), ebn0_db)
    name = f"receive, {link.modulation} {link.code_rate}, {link.spectral_efficiency:.1f} bit/s/Hz"
    name = ", ".join([name, f"{ebn0_db} dB", *options.values()])
    _compare(name, bits, timed(ftnlsd.receive, link, y, link.noise_var(ebn0_db), **options))


def _worst_case_and_memory() -> None:
    link = ldpc_link("16qam", "3/4", 0.75)
    print_header("16-QAM 3/4, one frame at a time", "Eb/N0", "median ms", "worst ms", "most passes")
    for ebn0 in (-10, 4, 5.3, 5.7, 6.5):
        y, slots = link_signal(link, 20, ebn0)[1], link.frame_slots
        counters: list[dict[str, int]] = [{} for _ in range(20)]
        frames = (y[k * slots :][: slots + len(link.taps) - 1] for k in range(20))
        noise_var = link.noise_var(ebn0)
        runs = [
            timed(ftnlsd.receive, link, frame, noise_var, counters=count)
            for frame, count in zip(frames, counters, strict=True)
        ]
        times = 1e3 * np.array([seconds for _, seconds in race(*runs, runs=3)])
        passes = max(count["iterations"] for count in counters)
        print_row(ebn0, f"{np.median(times):.0f}", f"{times.max():.0f}", passes)
    print_header("Resident memory while receiving", "frames", "MB")
    y = link_signal(link, 100, 6.5)[1]
    for hundreds in range(1, 21):
        ftnlsd.receive(link, y)
        if hundreds in (2, 10, 20):
            print_row(100 * hundreds, f"{psutil.Process().memory_info().rss / 2**20:.0f}")


def run() -> None:
    columns = ("case", "Mbit/s", "wrong frames", "fec.cc_decoder, Mbit/s", *TARGETS)
    print_header("One core, 64,800-bit codewords", *columns)
    with cores(1):
        _decode()
        for efficiency in (1, 2, 3, 4, 5, 6):
            _receive(ftnlsd.best_link(efficiency), round(band_limit(efficiency) + 1.5, 2))
        _receive(ldpc_link("16qam", "3/4", 0.75), 6.5)
        _receive(ldpc_link("256qam", "3/4", 0.8), 13.5)
        for detector in ("ep", "bcjr", "dl-lsd"):
            _receive(ldpc_link("qpsk", "2/3", 2 / 3), 3, detector=detector)
        _worst_case_and_memory()
