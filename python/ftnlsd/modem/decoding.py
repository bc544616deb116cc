"""From a burst's synchronised samples to its header and payload bits."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernels
from ..checks import Array
from ..detect.base import MARGIN, Detector, Equalisation, Noise
from ..detect.turbo import TurboDecoder
from ..link.frames import to_rails
from ..link.waveform import correlate_complex
from .burst import DIAGONAL, PILOT, BurstFormat, PayloadLayout
from .header import Header

_CERTAIN = 1000.0
_CODEWORDS_AT_ONCE = 16


def header_times(burst: BurstFormat) -> Array:
    """The symbol times whose samples `decode_header` needs."""
    reach = len(burst.link.taps) // 2
    first = len(burst.preamble) - reach
    return np.arange(first, first + burst.header_symbols * burst.hold + len(burst.link.taps) - 1)


def decode_header(burst: BurstFormat, samples: Array) -> Header | None:
    held_pulse = np.convolve(burst.link.taps, np.ones(burst.hold))
    matched = correlate_complex(samples, held_pulse)[:: burst.hold].copy().view(np.float32)
    llrs = np.where(burst.header_scrambler, -matched, matched)
    return Header.parse(np.packbits(_kernels.viterbi(llrs[None])).tobytes())


class PayloadDecoder:
    """Turbo decodes the codewords of one layout, with the pilots as certain priors."""

    def __init__(self, layout: PayloadLayout, detector: Detector, iterations: int) -> None:
        self.layout, self._detector = layout, detector
        self._turbo = TurboDecoder(layout.link, detector.counters, iterations)
        # A row starts with the pilot before its codeword.
        rails = layout.link.constellation.rails
        self._known = np.concatenate([PILOT, layout.pilots]).repeat(rails) * np.float32(_CERTAIN)
        self._data = (rails * (layout.data_slots + len(PILOT))[:, None] + np.arange(rails)).ravel()

    @property
    def symbols(self) -> int:
        """From the first pilot to the end of the burst."""
        return len(PILOT) + self.layout.codewords * self.layout.slots

    def decode(self, samples: Array, noise_vars: Array) -> Array:
        """A sample for each of `symbols`, and a noise variance for each codeword -> their bits"""
        layout = self.layout
        if layout.link.modulation == "bpsk":
            samples, noise_vars = samples / DIAGONAL, noise_vars / 2
        rails = np.pad(
            to_rails(samples, layout.link.constellation.rails), ((0, 0), (MARGIN, MARGIN))
        )
        length = len(PILOT) + layout.slots + 2 * MARGIN
        rows = sliding_window_view(rails, length, 1)[:, :: layout.slots]
        bits = np.empty((layout.codewords, layout.link.info_bits), np.uint8)
        octaves = np.round(np.log2(noise_vars / np.median(noise_vars)))
        for octave in np.unique(octaves):
            alike = np.flatnonzero(octaves == octave)
            for part in np.array_split(alike, -(-len(alike) // _CODEWORDS_AT_ONCE)):
                noise = Noise(float(noise_vars[part].mean()))
                heard = self._detector.begin(rows[:, part], noise, self._turbo.passes)
                with_pilots = _WithPilots(heard, np.tile(self._known, (len(part), 1)), self._data)
                bits[part] = self._turbo.decode(with_pilots, len(part))[0]
        return bits


class _WithPilots(Equalisation):
    """Shows the turbo loop only the `data` bits of rows whose other bits are `known`."""

    def __init__(self, heard: Equalisation, known: Array, data: Array) -> None:
        self._heard, self._known, self._data = heard, known, data

    def extrinsic(self, prior: Array | None) -> Array:
        if prior is not None:
            self._known[:, self._data] = prior
        return self._heard.extrinsic(self._known).take(self._data, axis=1)

    def keep(self, rows: Array) -> None:
        self._heard.keep(rows)
        self._known = self._known[rows]
