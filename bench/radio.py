"""A radio channel made of stock GNU Radio blocks, for the modem's tests and benchmarks."""

from __future__ import annotations

import numpy as np
from chain import run_chain
from gnuradio import analog, blocks, channels, gr


def noise_voltage(waveform: np.ndarray, bits: int, ebn0_db: float) -> float:
    """Eb is all the energy sent, over the bits that the user wanted carried."""
    energy = np.sum(np.abs(waveform) ** 2, dtype=np.float64)
    return float(np.sqrt(energy / bits * 10 ** (-ebn0_db / 10)))


class _Noise(gr.hier_block2):
    """The channel model's own noise replays a small pool, which will not do for error rates."""

    def __init__(self, voltage: float, seed: int) -> None:
        super().__init__("noise", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
        add = blocks.add_cc()
        self.connect(self, add, self)
        self.connect(analog.noise_source_c(analog.GR_GAUSSIAN, voltage, seed), (add, 1))


def impair(
    waveform: np.ndarray,
    voltage: float,
    *,
    gain_db: float = 0,
    carrier: float = 0,
    clock_ppm: float = 0,
    seed: int = 1,
) -> np.ndarray:
    """`carrier` is in cycles a sample. Delay and phase are drawn from the seed."""
    rng = np.random.default_rng(seed)
    padded = np.pad(waveform, (int(rng.integers(5000)), 3000))
    fractional_delay = np.sinc(np.arange(-12, 13) - rng.uniform(-0.5, 0.5)) * np.kaiser(25, 5)
    taps = fractional_delay * np.exp(2j * np.pi * rng.random())
    channel = channels.channel_model(0, carrier, 1 + clock_ppm / 1e6, taps.tolist())
    gain = blocks.multiply_const_cc(10 ** (gain_db / 20))
    return run_chain([channel, _Noise(voltage, seed + 1), gain], [padded], np.complex64)[0]
