"""How cost grows with the problem, how bad its worst case is, and what memory it takes."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.detect.base import DetectorOptions
from gnuradio.ftnlsd.detect.receiver import BitReceiver, LlrReceiver
from gnuradio.ftnlsd.detect.registry import make_detector
from harness import (
    ber,
    block_signal,
    cores,
    print_header,
    print_row,
    race,
    stream_signal,
    timed,
    uncoded_noise,
)
from ratios import waveform_signal

_ROOT = Path(__file__).parent.parent
# Each ends by printing its own peak memory.
_PEAK = "\nprint(next(l.split()[1] for l in open('/proc/self/status') if l.startswith('VmHWM')))"
_FLOWGRAPH = """
import sys, torch
from gnuradio import blocks, ftnlsd, gr
link, graph = ftnlsd.Link(), gr.top_block()
graph.connect(blocks.file_source(8, sys.argv[1], True), blocks.head(8, int(sys.argv[2])),
              ftnlsd.MatchedFilter(link), ftnlsd.SoftDetector(link), ftnlsd.Deinterleaver(link),
              ftnlsd.ViterbiDecoder(link), blocks.null_sink(1))
import time; start = time.perf_counter(); graph.run(); print(time.perf_counter() - start)"""
_FILE_RECEIVER = """
import sys, time
from gnuradio.ftnlsd.cli.ftn_rx import main
start = time.perf_counter(); assert main(sys.argv[1:]) == 0; print(time.perf_counter() - start)"""


def _sizes() -> None:
    print_header("Block DL-LSD at tau = 0.6, 8 dB", "N", "N_L", "µs a block", "nodes", "bounded")
    noise_var = uncoded_noise(8)
    for size, list_size in (
        (16, 32),
        (25, 32),
        (32, 32),
        (48, 32),
        (64, 32),
        (25, 4),
        (25, 128),
        (25, 1024),
    ):
        matrix, _, y = block_signal(4000, noise_var, size=size)
        decoder = ftnlsd.ListSphereDecoder(matrix, list_size)
        ((_, seconds),) = race(timed(decoder.llr, y, noise_var))
        nodes, bounded = (
            decoder.counters[key] / decoder.counters["blocks"] for key in ("nodes", "bounded")
        )
        print_row(
            size, list_size, f"{1e6 * seconds / len(y):.2f}", f"{nodes:.0f}", f"{bounded:.1%}"
        )


def _taus() -> None:
    columns = ("tau", "dl-lsd", "dl-lsd, N_L = 4", "bcjr", "its states")
    print_header("Stream detectors at 8 dB: Msymbol/s (BER)", *columns)
    for tau in (0.35, 0.4, 0.5, 0.6, 0.74, 0.9):
        link = ftnlsd.Link(tau=tau, code="none")
        bits, y = stream_signal(link, 500, 8)
        shared = {"tau": tau, "noise_var": uncoded_noise(8), "taps": link.taps}
        options: list[dict[str, object]] = [{}, {"list_size": 4}, {"detector": "bcjr"}]
        results = race(*(timed(ftnlsd.detect, y, **shared, **each) for each in options))
        cells = (f"{len(y) / seconds / 1e6:.3g} ({ber(llrs, bits)})" for llrs, seconds in results)
        print_row(tau, *cells, make_detector(link, DetectorOptions(detector="bcjr")).states)


def _tails() -> None:
    print_header(
        "µs for one block in a call of its own", "input", "median", "99.9%", "worst", "bounded"
    )
    matrix, _, signal = block_signal(20_000, uncoded_noise(0))
    noise = np.random.default_rng(1).normal(0, 0.5**0.5, signal.shape).astype(np.float32)
    cases = {"0 dB": (signal, 0), "pure noise, as at 0 dB": (noise, 0)}
    cases |= {"pure noise, told 12 dB": (noise, 12), "all zeros, told 0 dB": (0 * noise[:2000], 0)}
    for name, (y, ebn0) in cases.items():
        decoder = ftnlsd.ListSphereDecoder(matrix)
        # The best of three leaves out the operating system's interruptions.
        times = np.min(
            [[timed(decoder.llr, row, uncoded_noise(ebn0))()[1] for row in y] for _ in range(3)], 0
        )
        bounded = decoder.counters["bounded"] / decoder.counters["blocks"]
        print_row(
            name, *(f"{1e6 * t:.0f}" for t in np.quantile(times, [0.5, 0.999, 1])), f"{bounded:.2%}"
        )


def _latency() -> None:
    print_header("Most symbols held back", "receiver", "symbols")
    link = ftnlsd.Link()
    detector = make_detector(link, DetectorOptions())
    for name, receiver in {
        "LLRs": LlrReceiver(detector, 1),
        "turbo": BitReceiver(detector, 8, 1),
    }.items():
        print_row(name, receiver.latency + link.filters.delay // 2)


def _run_measured(program: str, *arguments: object) -> tuple[str, str]:
    command = [sys.executable, "-c", program + _PEAK, *map(str, arguments)]
    seconds, peak = subprocess.run(command, capture_output=True, check=True).stdout.split()
    return f"{float(seconds):.1f}", f"{int(peak) / 1024:.0f}"


def _lengths() -> None:
    print_header("Ten times the length", "case", "size", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        waveform_signal(ftnlsd.Link(), 200, 6)[1].tofile(path := f"{folder}/iq")
        for symbols in (10**7, 10**8):
            name = "receiver flowgraph, torch loaded"
            print_row(name, f"{symbols:.0e} symbols", *_run_measured(_FLOWGRAPH, path, 2 * symbols))
        for size in (300_000, 3_000_000):
            Path(path).write_bytes(np.random.default_rng(1).bytes(size))
            transmit = [
                sys.executable,
                str(_ROOT / "apps/ftn_tx.py"),
                path,
                meta := f"{path}.sigmf-meta",
            ]
            subprocess.run(transmit, check=True, capture_output=True)
            print_row("ftn_rx.py", f"{size:.0e} bytes", *_run_measured(_FILE_RECEIVER, meta, path))


def run() -> None:
    with cores(1):
        _sizes()
        _taus()
        _tails()
    _latency()
    _lengths()
