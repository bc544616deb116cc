"""The burst receiver's speed, from samples in a file to PDUs."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from chain import run_chain
from gnuradio import blocks, ftnlsd
from gnuradio.ftnlsd.modem.burst import BurstModulator
from harness import cores, print_header, print_row, race
from radio import impair, noise_voltage

LINK = ftnlsd.Link(modulation="qpsk")
FRAME_BYTES = 2048


def send(
    frames: int, seed: int = 1, size: int = FRAME_BYTES
) -> tuple[list[bytes], list[np.ndarray]]:
    rng, modulator = np.random.default_rng(seed), BurstModulator(LINK)
    payloads = [rng.bytes(size) for _ in range(frames)]
    return payloads, [modulator.modulate(payload, k) for k, payload in enumerate(payloads)]


def _receive(samples: np.ndarray, **options: Any) -> tuple[int, float]:
    receiver, store = ftnlsd.BurstReceiver(LINK, **options), blocks.message_debug()
    seconds = run_chain([receiver], [samples], None, [(receiver, "pdus", store, "store")])[1]
    return store.num_messages(), seconds


def run() -> None:
    frames = 100
    waveform = np.concatenate(send(frames)[1])
    columns = ("input", "detector", "1 core", "2 cores", "frames delivered")
    print_header("BurstReceiver in Msample/s; QPSK, tau = 0.6, 2 samples a symbol", *columns)
    for ebn0, detector in ((7, "bcjr"), (5, "bcjr"), (7, "dl-lsd"), (None, "bcjr")):
        voltage = noise_voltage(waveform, 8 * frames * FRAME_BYTES, ebn0 or 0)
        samples = impair(waveform * bool(ebn0), voltage, carrier=0.005, clock_ppm=50)
        speeds = []
        for count in (1, 2):
            with cores(count):
                receive = functools.partial(_receive, samples, detector=detector, threads=count)
                ((delivered, seconds),) = race(receive, runs=3)
            speeds.append(f"{len(samples) / seconds / 1e6:.1f}")
        name = f"bursts back to back, {ebn0} dB" if ebn0 else "noise"
        print_row(name, detector, *speeds, f"{delivered} of {frames * bool(ebn0)}")
