"""What synchronisation costs, and whether noise alone ever makes a frame."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from gnuradio.ftnlsd.detect.base import DetectorOptions
from gnuradio.ftnlsd.detect.registry import make_detector
from gnuradio.ftnlsd.link.waveform import Sampler
from gnuradio.ftnlsd.modem.burst import BurstFormat, BurstModulator, PayloadLayout
from gnuradio.ftnlsd.modem.decoding import PayloadDecoder
from gnuradio.ftnlsd.modem.header import Header
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from gnuradio.ftnlsd.sim.statistics import ebn0_at
from harness import print_header, print_row
from modem import LINK, send
from radio import impair, noise_voltage

OPTIONS = DetectorOptions(detector="bcjr")
BATCH = 100


def told_everything(
    bursts: list[np.ndarray], payloads: list[bytes], voltage: float, seed: int
) -> int:
    """Frames lost by the same decoder given the true header, timing, gain and noise."""
    rng, gain = np.random.default_rng(seed), BurstModulator(LINK).gain
    layout = PayloadLayout(LINK, len(payloads[0]), LINK.modulation, LINK.code_rate)
    decoder = PayloadDecoder(layout, make_detector(LINK, OPTIONS), 8)
    first = BurstFormat(LINK).payload_start + len(LINK.taps) // 2
    noise_vars = np.full(layout.codewords, (voltage / gain) ** 2 / 2)
    lost = 0
    for sequence, (burst, payload) in enumerate(zip(bursts, payloads, strict=True)):
        noise = rng.standard_normal(2 * len(burst), np.float32).view(np.complex64)
        y = Sampler(LINK).push((burst + noise * (voltage / 2**0.5)) / gain)
        bits = decoder.decode(y[first : first + decoder.symbols], noise_vars)
        header = Header(len(payload), LINK.modulation, LINK.code_rate, sequence)
        lost += layout.unpack(header, bits) != payload
    return lost


def losses(ebn0_db: float, frame_bytes: int, seed: int) -> list[int]:
    """Of BATCH frames, those lost: when told everything; then, at the worst carrier and clock
    error, on the first try and after both. The second try, chosen by the CRC, is a second chance
    that the told receiver lacks, so the first try shows the cost of synchronisation."""
    payloads, bursts = send(BATCH, seed, frame_bytes)
    waveform, sign = np.concatenate(bursts), (-1) ** seed
    voltage = noise_voltage(waveform, 8 * BATCH * frame_bytes, ebn0_db)
    errors = {"carrier": sign * 0.01 / LINK.sps, "clock_ppm": 50 * (-1) ** (seed // 2)}
    samples = impair(waveform, voltage, gain_db=-40 + 10 * (seed % 7), seed=seed, **errors)
    receiver = BurstDemodulator(LINK, OPTIONS, 8, 1)
    frames = receiver.push(samples) + receiver.finish()
    lost = (set(payloads) - {f.payload for f in frames if f.tries <= tries} for tries in (1, 2))
    return [told_everything(bursts, payloads, voltage, seed), *map(len, lost)]


def bursts_in_noise(samples: int) -> int:
    rng, receiver = np.random.default_rng(1), BurstDemodulator(LINK, OPTIONS, 8, 1)
    pieces = (rng.standard_normal(500_000, np.float32) for _ in range(samples // 250_000))
    found = sum(len(receiver.push(piece.view(np.complex64))) for piece in pieces)
    return found + len(receiver.finish())


def run() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for frame_bytes, levels, batches in (
            (2048, (4.6, 4.9, 5.2), 40),
            (254, (4.7, 5.0, 5.3), 120),
        ):
            title = f"FER of {batches * BATCH} frames of {frame_bytes} bytes, overhead counted"
            print_header(title, "Eb/N0, dB", "told everything", "first try", "both tries")
            rates = []
            for ebn0 in levels:
                jobs = [pool.submit(losses, ebn0, frame_bytes, seed) for seed in range(batches)]
                rates.append(np.mean([job.result() for job in jobs], axis=0) / BATCH)
                print_row(ebn0, *(f"{rate:.2e}" for rate in rates[-1]))
            crossings = (ebn0_at(1e-2, levels, curve) for curve in np.transpose(rates))
            print_row("FER 1e-2", *(f"{each:.2f} dB" for each in crossings))
    print(f"\nBursts reported in 1e8 samples of noise: {bursts_in_noise(10**8)}")
