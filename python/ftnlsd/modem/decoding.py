"""From a burst's synchronised samples to its bits, and to soft decisions on its symbols."""

from __future__ import annotations

import numpy as np

from .._kernels import convolve_centred
from ..checks import Array
from ..detect.base import MARGIN, Detector, Equalisation, Noise
from ..detect.turbo import TurboDecoder
from ..link.constellations import label_signs, level_moments
from .burst import PILOT, PayloadLayout

# The samples that decoding needs after the last symbol's own.
TAIL_SYMBOLS = 16
_CERTAIN = 1000.0
_SYMBOLS_AT_ONCE = 40_000
# The convolutional decoder damps its feedback, which soft decisions must undo.
_TRUST = {"cc": 1.6, "ldpc": 1.0}


class PayloadDecoder:
    """Turbo decodes the codewords of one layout, with the pilots as certain priors."""

    def __init__(self, layout: PayloadLayout) -> None:
        self.layout = layout
        constellation, point = layout.link.constellation, complex(layout.pilot_point)
        # A row starts with the pilot before its codeword.
        signs = np.concatenate([PILOT, layout.pilot_signs])
        levels = np.outer(signs, [point.real, point.imag][: constellation.rails])
        labels = label_signs(levels, constellation.rail_bits) * np.abs(signs)[:, None]
        self.known = (_CERTAIN * labels).reshape(-1).astype(np.float32)
        self.data = np.flatnonzero(self.known == 0)
        self._filler = np.resize(layout.pilot, MARGIN)

    def rows(self, samples: Array, front: Array, detector: Detector) -> Array:
        """`samples` run from MARGIN before the first pilot to TAIL_SYMBOLS after the last.

        A detector takes all symbols to be of its constellation, so the header and the silence are
        replaced by such.
        """
        layout, taps = self.layout, detector.taps
        filled = np.zeros(layout.length + 2 * MARGIN, np.complex64)
        filled[: len(samples)] = samples
        change = np.zeros(3 * MARGIN, np.complex64)
        change[:MARGIN], change[2 * MARGIN :] = self._filler - front[-MARGIN:], self._filler
        change = convolve_centred(change, taps)
        filled[: MARGIN + MARGIN // 2] += change[: MARGIN + MARGIN // 2]
        filled[-MARGIN - MARGIN // 2 :] += change[-MARGIN - MARGIN // 2 :]
        if layout.scale != 1:
            filled *= np.complex64(1 / layout.scale)
        shape = (detector.rails, layout.codewords, len(PILOT) + layout.slots + 2 * MARGIN)
        return np.ndarray(shape, np.float32, filled, strides=(4, 8 * layout.slots, 8))


class Codewords:
    """One burst's codewords, over the receiver's tries."""

    def __init__(self, decoder: PayloadDecoder) -> None:
        self._decoder, self._layout = decoder, decoder.layout
        count = self._layout.codewords
        self.bits = np.zeros((count, self._layout.link.info_bits), np.uint8)
        self._is_sure = np.zeros(count, bool)
        self._feedback: dict[int, Array] = {}

    def decode(
        self, rows: Array, noises: Array, detector: Detector, passes: int, is_hasty: bool = False
    ) -> None:
        """`noises` has a complex variance for each codeword. A hasty pass ignores the pilots."""
        link, decoder = self._layout.link, self._decoder
        turbo = TurboDecoder(link, detector.counters, passes)
        # Where all seemed right and the CRC still failed, all are in doubt.
        is_kept = self._is_sure & (link.codec.tells_failure and not self._is_sure.all())
        for part in self._batches(np.flatnonzero(~is_kept), noises):
            noise = Noise(
                float(noises[part].sum()) / len(part) / 2 / abs(self._layout.scale) ** 2, True
            )
            heard = detector.begin(rows.take(part, axis=1), noise, passes)
            framed = _WithPilots(heard, decoder, part, self._feedback, is_hasty)
            self.bits[part], failed = turbo.decode(framed, len(part))
            self._is_sure[part] = ~failed
            if not link.codec.tells_failure and framed.passes == passes > 1:
                self._is_sure[framed.codewords] = False

    def _batches(self, codewords: Array, noises: Array) -> list[Array]:
        """Groups with about the same noise."""
        most, groups = max(_SYMBOLS_AT_ONCE // self._layout.slots, 1), [codewords]
        if noises.max() > 1.5 * noises.min():
            octaves = np.round(np.log2(noises[codewords] / np.median(noises)))
            groups = [codewords[octaves == octave] for octave in np.unique(octaves)]
        return [group[at : at + most] for group in groups for at in range(0, len(group), most)]

    def soft_symbols(self) -> tuple[Array, Array]:
        """The means and variances of the layout's symbols. For a codeword in doubt they are the
        decoder's extrinsic ones, which do not share the noise of their own samples."""
        layout, constellation = self._layout, self._layout.link.constellation
        means = layout.data_symbols(self.bits)
        variances = np.zeros((layout.codewords, layout.slots), np.float32)
        unit = constellation.unit * layout.scale
        for codeword in np.flatnonzero(~self._is_sure):
            llrs = self._feedback.get(codeword, np.zeros(layout.link.coded_bits, np.float32))
            mean, variance = level_moments(llrs * _TRUST[layout.link.code], constellation.rail_bits)
            means[codeword] = unit * (mean.view(np.complex64) if constellation.rails == 2 else mean)
            variance = variance.reshape(-1, constellation.rails).sum(axis=1)
            variances[codeword, layout.data_slots] = abs(unit) ** 2 * variance
        return layout.with_pilots(means), np.concatenate([np.zeros(len(PILOT)), variances.ravel()])


class _WithPilots(Equalisation):
    """Shows the turbo loop only the data bits of its rows, and keeps the latest feedback."""

    def __init__(
        self,
        heard: Equalisation,
        decoder: PayloadDecoder,
        codewords: Array,
        feedback: dict[int, Array],
        is_hasty: bool,
    ) -> None:
        self._heard, self._data, self._feedback = heard, decoder.data, feedback
        self._known = decoder.known[None].repeat(len(codewords), axis=0)
        self._is_hasty = is_hasty
        self.codewords, self.passes = codewords, 0

    def extrinsic(self, prior: Array | None) -> Array:
        self.passes += 1
        if prior is not None:
            self._known[:, self._data] = prior
            self._feedback.update(zip(self.codewords.tolist(), prior, strict=True))
        return self._heard.extrinsic(None if self._is_hasty else self._known).take(
            self._data, axis=1, mode="clip"
        )

    def keep(self, rows: Array) -> None:
        self._heard.keep(rows)
        self._known, self.codewords = self._known[rows], self.codewords[rows]
