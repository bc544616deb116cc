"""The burst transmitter: payloads in, samples out."""

from __future__ import annotations

import functools
import math

import numpy as np

from .. import checks
from ..checks import Array
from ..link.description import Link
from ..link.waveform import PulseShaper
from .formats.base import Mode
from .formats.front import BurstFormat
from .formats.payload import SYMBOL_ENERGY, PayloadLayout
from .formats.registry import version_for

# A layout takes longer to set up than a burst to make, and most traffic has few lengths.
CACHED_LAYOUTS = 16


class BurstModulator:
    """Payloads to waveforms of the given RMS amplitude. Each ends in a short silence."""

    def __init__(self, link: Link, amplitude: float = 0.2) -> None:
        self.link, self.version = link, version_for(link)
        self.mode = self.version.mode_of(link)
        self._format = BurstFormat(self.version, link)
        self._shaper = PulseShaper(self._format.link)
        amplitude = checks.number("amplitude", amplitude, 1e-6, 1000)
        self.gain = amplitude * math.sqrt(link.sps / SYMBOL_ENERGY)
        decay = len(link.filters.transmit) // link.sps
        self._silence = np.zeros(decay + self.version.silent_symbols, np.complex64)
        self._layout_for = functools.lru_cache(CACHED_LAYOUTS)(
            functools.partial(PayloadLayout, self._format)
        )

    def samples_for(self, length: int) -> int:
        """In the burst of a payload of so many bytes, in the link's mode."""
        layout = self._layout_for(self.mode, length)
        return (self._format.payload_start + layout.length + len(self._silence)) * self.link.sps

    def mode_named(self, modulation: str | None = None, code_rate: str | None = None) -> Mode:
        """What is left out is the link's."""
        if not (modulation or code_rate):
            return self.mode
        return Mode(modulation or self.link.modulation, code_rate or self.link.code_rate)

    def modulate(
        self,
        payload: bytes,
        sequence: int,
        modulation: str | None = None,
        code_rate: str | None = None,
    ) -> Array:
        """The mode is the link's, unless another is named."""
        mode = self.mode_named(modulation, code_rate)
        header = self.version.header(mode, len(payload), sequence)
        layout = self._layout_for(mode, len(payload))
        body = layout.with_pilots(layout.data_symbols(layout.pack(header, payload)))
        symbols = np.concatenate([self._format.front(header), body, self._silence])
        return self._shaper.push(symbols * np.float32(self.gain))
