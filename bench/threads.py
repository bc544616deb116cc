"""Two cores against one, for the detectors' threads and the sweep's workers."""

from __future__ import annotations

from typing import Any

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.measure.limits import band_limit
from gnuradio.ftnlsd.sim.running.workers import local_workers
from gnuradio.ftnlsd.sim.thresholds import measure
from harness import (
    block_signal,
    ldpc_link,
    link_signal,
    print_header,
    print_row,
    race,
    stream_signal,
    timed,
    uncoded_noise,
)


def _report(name: str, results: list[tuple[Any, float]]) -> None:
    (one, one_time), (two, two_time) = results
    print_row(name, f"{one_time / two_time:.2f}×", "yes" if np.array_equal(one, two) else "NO")


def _sweep_errors(workers: Any, engine: str, bits: float) -> int:
    settings = {"ebn0": 6, "min_errors": 10**9, "max_bits": bits, "engine": engine}
    return measure(workers, **settings)[0]["bit_errors"]


def run() -> None:
    print_header("Two threads or workers against one", "case", "speed-up", "identical output")
    noise_var = uncoded_noise(8)
    matrix, _, y = block_signal(200_000, noise_var)
    decoders = [ftnlsd.ListSphereDecoder(matrix, threads=count) for count in (1, 2)]
    _report("block DL-LSD", race(*(timed(each.llr, y, noise_var) for each in decoders), runs=15))
    for detector, frames in (("dl-lsd", 1000), ("bcjr", 5000)):
        y = stream_signal(ftnlsd.Link(code="none"), frames, 8)[1]
        runs = (
            timed(ftnlsd.detect, y, 0.6, noise_var, detector, threads=count) for count in (1, 2)
        )
        _report(f"stream {detector}", race(*runs, runs=15))
    for name, link, ebn0_db in (
        ("16-QAM 3/4 LDPC", ldpc_link("16qam", "3/4", 0.75), 6.5),
        *((f"best_link({x})", ftnlsd.best_link(x), band_limit(x) + 1.5) for x in (1, 3, 5)),
    ):
        y, noise_var = link_signal(link, 200, ebn0_db)[1], link.noise_var(ebn0_db)
        runs = (timed(ftnlsd.receive, link, y, noise_var, threads=count) for count in (1, 2))
        _report(f"receive, {name}", race(*runs, runs=15))
    with local_workers(1) as one, local_workers(2) as two:
        for engine, bits in (("symbol", 5e7), ("flowgraph", 1e7)):
            runs = (timed(_sweep_errors, workers, engine, bits) for workers in (one, two))
            _report(f"sweep, {engine} engine", race(*runs, runs=3))
