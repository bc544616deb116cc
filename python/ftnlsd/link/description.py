"""One frozen description of a link, shared by every block on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from .. import _kernels, checks
from ..checks import Array
from ..codes import convolutional as cc
from .filters import Filters, design_filters
from .pulses import MAX_TAPS, TAU_RANGE

FRAMINGS = ("stream", "block")
MODULATIONS = {"bpsk": 1, "qpsk": 2}
CODES = ("cc", "none")
EBN0_RANGE = (-30.0, 100.0)
MAX_FRAME_BITS = 100_000


@dataclass(frozen=True, kw_only=True)
class Link:
    """Everything that transmitter and receiver must agree on.

    tau: symbol spacing in units of T, 0.35 to 1.
    beta_h, beta_v: roll-offs of the pulse and of the orthonormal pulses that it is built on.
    framing: "stream" has no gaps; "block" follows each block with a guard, as in the paper.
    block_size: symbols in a block, or in the sphere decoder's window on a stream.
    code, code_rate: "cc" is the (171, 133) code, at 1/2, 2/3, 3/4, 5/6 or 7/8; or "none".
    frame_bits: information bits in a frame; 0 stands for 1994 with the code and 4000 without.
    sps: samples of the waveform for each symbol.
    """

    tau: float = 0.6
    beta_h: float = 0.35
    beta_v: float = 0.12
    num_taps: int = 21
    framing: str = "stream"
    block_size: int = 25
    modulation: str = "bpsk"
    code: str = "cc"
    code_rate: str = "1/2"
    frame_bits: int = 0
    interleaver_seed: int = 0
    sps: int = 2

    def __post_init__(self) -> None:
        checks.choice("framing", self.framing, FRAMINGS)
        checks.choice("modulation", self.modulation, MODULATIONS)
        checks.choice("code", self.code, CODES)
        checks.choice("code_rate", self.code_rate, cc.PUNCTURING)
        for name, limits in {"tau": TAU_RANGE, "beta_h": (0, 1), "beta_v": (0, 1)}.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), *limits))
        for name, (low, high) in {
            "num_taps": (1, MAX_TAPS),
            "block_size": (1, _kernels.MAX_COLUMNS),
            "frame_bits": (0, MAX_FRAME_BITS),
            "interleaver_seed": (0, 2**63 - 1),
            "sps": (2, 64),
        }.items():
            object.__setattr__(self, name, checks.integer(name, getattr(self, name), low, high))

    @property
    def filters(self) -> Filters:
        return design_filters(self.tau, self.beta_h, self.beta_v, self.num_taps, self.sps)

    @property
    def signal_model(self) -> str:
        """Either "orthonormal", where Lemma 1 holds, or "classical"."""
        return self.filters.model

    @property
    def taps(self) -> Array:
        """The matched filter puts out convolve(symbols, taps) plus white noise."""
        return self.filters.taps

    @property
    def bits_per_symbol(self) -> int:
        return MODULATIONS[self.modulation]

    @property
    def bits_per_unit(self) -> int:
        """Bits in the least that can be sent: a symbol or, with block framing, a block."""
        return self.bits_per_symbol * (self.block_size if self.framing == "block" else 1)

    @property
    def info_bits(self) -> int:
        """Information bits in a frame."""
        return self.frame_bits or (1994 if self.code == "cc" else 4000)

    @cached_property
    def coded_bits(self) -> int:
        """Bits sent for a frame: the punctured codeword, filled up to whole symbols or blocks."""
        bits = self.info_bits
        if self.code == "cc":
            bits = len(cc.kept_positions(bits, self.code_rate))
        return -(-bits // self.bits_per_unit) * self.bits_per_unit

    @property
    def frame_slots(self) -> int:
        """Intervals of tau T that a frame takes, guards included."""
        symbols = self.coded_bits // self.bits_per_symbol
        if self.framing == "stream":
            return symbols
        return symbols + symbols // self.block_size * (len(self.taps) - 1)

    @property
    def spectral_efficiency(self) -> float:
        """Information bit/s/Hz in the passband (1 + beta_h) / T, with tails and guards counted."""
        return self.info_bits / (self.frame_slots * self.tau * (1 + self.beta_h))

    def noise_var(self, ebn0_db: float) -> float:
        """N0 / 2 at this Eb/N0. Every bit sent has unit energy."""
        return noise_var_at(ebn0_db, self.coded_bits / self.info_bits)


def noise_var_at(ebn0_db: float, bit_energy: float = 1.0) -> float:
    return bit_energy / 2 * 10 ** (-checks.number("Eb/N0 in dB", ebn0_db, *EBN0_RANGE) / 10)


def checked_link(link: object) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be an ftnlsd.Link, not {link!r}")
    return link
