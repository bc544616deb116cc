"""From a burst's synchronised samples to its bits, and to soft decisions on its symbols."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._kernels import convolve_centred
from ..checks import Array
from ..codes.base import FILLING_ONE
from ..detect.base import MARGIN, Detector, Equalisation, Noise
from ..detect.counters import Counters
from ..detect.turbo import TurboDecoder
from .formats.base import Header, Verdict
from .formats.payload import PILOT, PayloadLayout, pilot_point

# The samples that decoding needs after the last symbol's own.
TAIL_SYMBOLS = 16
_CERTAIN = 1000.0  # a pilot's LLR, which no sample can outweigh
_SYMBOLS_AT_ONCE = 40_000  # bounds the detector's memory
# A detector takes one noise variance for its rows, which will do while they differ by less.
_ALIKE_NOISES = 1.5


class PayloadDecoder:
    """Turbo decodes the codewords of one layout, with the pilots as certain priors."""

    def __init__(self, layout: PayloadLayout) -> None:
        self.layout = layout
        constellation, point = layout.link.constellation, pilot_point(layout.link.constellation)
        # A row starts with the pilot before its codeword.
        signs = np.concatenate([PILOT, layout.pilot_signs]).astype(int)
        levels = np.outer([-1, 0, 1], [point.real, point.imag][: constellation.rails])
        priors = constellation.alphabet.label_signs(levels) * [[_CERTAIN], [0], [_CERTAIN]]
        self.known = priors.astype(np.float32).take(signs + 1, axis=0).reshape(-1)
        self.data = np.flatnonzero(self.known == 0)
        self.pilot_starts = [0, *(layout.pilot_starts + len(PILOT)).tolist()]
        self._filler = np.resize(layout.pilot, MARGIN)
        # To the code's decoder, the pilots only fill the frame.
        order = np.full(
            len(self.known), FILLING_ONE if layout.link.shaping else layout.link.coded_bits
        )
        order[self.data] = layout.codec.order
        self.decoders = layout.link.codec.decoders(order)

    def rows(self, samples: Array, front: Array, detector: Detector) -> Array:
        return self.rows_through(samples, front, detector.taps, detector.rails)

    def rows_through(self, samples: Array, front: Array, taps: Array, rails: int) -> Array:
        """`samples` run from MARGIN before the first pilot to TAIL_SYMBOLS after the last.

        A detector takes all symbols to be of its constellation, so the header and the silence are
        replaced by such.
        """
        layout = self.layout
        filled = np.zeros(layout.length + 2 * MARGIN, np.complex64)
        filled[: len(samples)] = samples
        change = np.zeros(3 * MARGIN, np.complex64)
        change[:MARGIN], change[2 * MARGIN :] = self._filler - front[-MARGIN:], self._filler
        change = convolve_centred(change, taps)
        filled[: MARGIN + MARGIN // 2] += change[: MARGIN + MARGIN // 2]
        filled[-MARGIN - MARGIN // 2 :] += change[-MARGIN - MARGIN // 2 :]
        if layout.scale != 1:
            filled *= np.complex64(1 / layout.scale)
        shape = (rails, layout.codewords, len(PILOT) + layout.slots + 2 * MARGIN)
        return np.ndarray(shape, np.float32, filled, strides=(4, 8 * layout.slots, 8))


class Codewords:
    """One burst's codewords, over the receiver's tries."""

    def __init__(self, decoder: PayloadDecoder) -> None:
        self.decoder, self._layout = decoder, decoder.layout
        count = self._layout.codewords
        self.bits = np.zeros((count, self._layout.link.info_bits), np.uint8)
        self._is_sure = np.zeros(count, bool)
        self.verdict = Verdict(None)
        self._feedback: dict[int, Array] = {}

    def decode(
        self, rows: Array, noises: Array, detector: Detector, passes: int, uses_pilots: bool = True
    ) -> None:
        """`noises` has a complex variance for each codeword."""

        def begin(part: Array) -> Equalisation:
            variance = sum(noises[part].tolist()) / len(part) / 2 / abs(self._layout.scale) ** 2
            own = rows if len(part) == len(noises) else rows[:, part]
            return detector.begin(np.ascontiguousarray(own), Noise(variance, True), passes)

        self.decode_with(begin, noises, detector.counters, passes, uses_pilots)

    def decode_with(
        self,
        begin: Callable[[Array], Equalisation],
        noises: Array,
        counters: Counters,
        passes: int,
        uses_pilots: bool = True,
    ) -> None:
        """`begin` starts the detection of the codewords with these numbers."""
        link, decoder = self._layout.link, self.decoder
        turbo = TurboDecoder(link, counters, passes, decoder.decoders)
        is_checked = self.verdict.passed is not None or link.codec.tells_failure
        # Where all seemed right and the CRC still failed, all are in doubt.
        is_kept = self._is_sure & (is_checked and not self._is_sure.all())
        for part in self._batches(np.flatnonzero(~is_kept), noises):
            equalisation = begin(part)
            if uses_pilots and (kernel := equalisation.in_kernel()):
                kernel[0].know(decoder.pilot_starts, len(PILOT))
            framed = _WithPilots(
                equalisation, decoder.known if uses_pilots else None, part, self._feedback
            )
            self.bits[part], failed = turbo.decode(framed, len(part))
            self._is_sure[part] = ~failed
            if not link.codec.tells_failure and framed.passes == passes > 1:
                self._is_sure[framed.codewords] = False

    def payload(self, header: Header) -> bytes | None:
        """None unless the checksums hold. Where each codeword has one, those that pass are kept."""
        self.verdict = verdict = self._layout.unpack(header, self.bits)
        if verdict.passed is not None:
            self._is_sure = verdict.passed.copy()
        return verdict.payload

    def _batches(self, codewords: Array, noises: Array) -> list[Array]:
        """Groups with about the same noise."""
        most, groups = max(_SYMBOLS_AT_ONCE // self._layout.slots, 1), [codewords]
        if max(levels := noises.tolist()) > _ALIKE_NOISES * min(levels):
            octaves = np.round(np.log2(noises[codewords] / np.median(noises)))
            groups = [codewords[octaves == octave] for octave in np.unique(octaves)]
        return [group[at : at + most] for group in groups for at in range(0, len(group), most)]

    def soft_symbols(self) -> tuple[Array, Array]:
        """The means and variances of the layout's symbols. For a codeword in doubt they are the
        decoder's extrinsic ones, which do not share the noise of their own samples."""
        layout, constellation = self._layout, self._layout.link.constellation
        means = layout.data_symbols(self.bits)
        variances = np.zeros((layout.codewords, layout.slots), np.float32)
        unit, feedback_gain = (
            constellation.unit * layout.scale,
            layout.version.decoding.feedback_gain,
        )
        for codeword in np.flatnonzero(~self._is_sure):
            llrs = self._feedback.get(codeword, self.decoder.known)[self.decoder.data]
            mean, variance = constellation.alphabet.moments(llrs * feedback_gain)
            means[codeword] = unit * (mean.view(np.complex64) if constellation.rails == 2 else mean)
            variance = variance.reshape(-1, constellation.rails).sum(axis=1)
            variances[codeword, layout.data_slots] = abs(unit) ** 2 * variance
        return layout.with_pilots(means), np.concatenate([np.zeros(len(PILOT)), variances.ravel()])


class _WithPilots(Equalisation):
    """Adds the pilots' priors, if any are `known`, and keeps the latest feedback."""

    def __init__(
        self,
        equalisation: Equalisation,
        known: Array | None,
        codewords: Array,
        feedback: dict[int, Array],
    ) -> None:
        self._equalisation, self._known, self._feedback = equalisation, known, feedback
        self.codewords, self.passes = codewords, 0

    def extrinsic(self, prior: Array | None) -> Array:
        self.passes += 1
        if prior is not None:
            self._feedback.update(zip(self.codewords.tolist(), prior, strict=True))
            return self._equalisation.extrinsic(prior + self._known)
        if self._known is None:
            return self._equalisation.extrinsic(None)
        return self._equalisation.extrinsic(self._known[None].repeat(len(self.codewords), axis=0))

    def keep(self, rows: Array) -> None:
        self._equalisation.keep(rows)
        self.codewords = self.codewords[rows]
