"""From a burst's synchronised samples to its bits, and to soft decisions on its symbols."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels import Ending, EpRows
from ..checks import Array
from ..codes.base import DecoderFactory, SoftDecoder
from ..codes.layered import LayeredDecoder
from ..detect.base import Detector, Equalisation, Noise
from ..detect.counters import Counters
from ..detect.turbo import TurboDecoder
from ..link.constellations import Constellation
from .formats.base import Header, Verdict
from .formats.payload import PILOT, PayloadLayout, pilot_point

_CERTAIN = 1000.0  # a pilot's LLR, which no sample can outweigh
_SYMBOLS_AT_ONCE = 40_000  # bounds the detector's memory
# A detector takes one noise variance for its rows, which will do while they differ by less.
_ALIKE_NOISES = 1.5
_NO_VERDICT = Verdict(None)


class Effort(NamedTuple):
    """For one try. After `least_passes` with the detector ep, an LDPC codeword is given up if its
    LLRs will not carry the `needed_information`, in bits. The last try has neither."""

    passes: int
    least_passes: int | None = None
    needed_information: float = 0


@functools.lru_cache(maxsize=256)
def _pilot_llrs(constellation: Constellation) -> Array:
    point = pilot_point(constellation)
    levels = np.outer(PILOT, [point.real, point.imag][: constellation.rails])
    return (constellation.alphabet.label_signs(levels) * _CERTAIN).astype(np.float32).ravel()


class PayloadDecoder:
    """Turbo decodes the codewords of one layout, with the pilots as certain priors. A row starts
    with the pilot before its codeword."""

    def __init__(self, layout: PayloadLayout) -> None:
        self.layout = layout
        self.pilot_llrs = _pilot_llrs(layout.constellation)
        self.pilot_starts = [0] + [at + len(PILOT) for at in layout.pilot_starts.tolist()]
        self._decoders: DecoderFactory | None = None
        self._layered: dict[int, LayeredDecoder] = {}

    def decoders(self, passes: int) -> SoftDecoder:
        if self._decoders is None:  # only now, since a header may have nothing behind it
            # To the code's decoder, the pilots only fill the frame.
            order = self.layout.codec.order.astype(np.int32, copy=False)
            filling = np.empty(len(self.pilot_llrs), np.int32)
            filling.fill(len(order))
            self._decoders = self.layout.link.codec.decoders(self._between(order, filling))
        return self._decoders(passes)

    def layered(self, passes: int) -> LayeredDecoder:
        """For whole turbo loops in the kernel, which leave no state in it."""
        if (decoder := self._layered.get(passes)) is None:
            made = self.decoders(passes)
            assert isinstance(made, LayeredDecoder)
            decoder = self._layered[passes] = made
        return decoder

    def _between(self, data: Array, pilot: Array) -> Array:
        """A row, from values for the bits of its codeword and for those of a pilot."""
        ends = self.layout.pilot_starts - len(PILOT) * np.arange(len(self.layout.pilot_starts))
        runs = np.split(data, ends[:-1] * (len(pilot) // len(PILOT)))
        return np.concatenate([pilot, *(part for run in runs for part in (run, pilot))])

    @functools.cached_property
    def known(self) -> Array:
        """A row's priors before any feedback."""
        return self._between(np.zeros(self.layout.link.coded_bits, np.float32), self.pilot_llrs)

    @functools.cached_property
    def data(self) -> Array:
        return (self.known == 0).nonzero()[0]

    def rows(self, samples: Array, front: Array, detector: Detector) -> Array:
        return self.rows_through(samples, front, detector.taps, detector.rails)

    def rows_through(self, samples: Array, front: Array, taps: Array, rails: int) -> Array:
        """`samples` run from MARGIN before the first pilot to TAIL_SYMBOLS after the last.

        A detector takes all symbols to be of its constellation, so the header and the silence are
        replaced by such.
        """
        return self.layout.kernel.rows(samples, front, taps, rails, [*range(self.layout.codewords)])


class Codewords:
    """One burst's codewords, over the receiver's tries."""

    def __init__(self, decoder: PayloadDecoder) -> None:
        self.decoder, self._layout = decoder, decoder.layout
        count = self._layout.codewords
        self.bits = np.zeros((count, self._layout.link.info_bits), np.uint8)
        self._is_sure = [False] * count
        self.verdict = _NO_VERDICT
        self.endings: set[Ending] = set()  # of the codewords in the latest try
        self._last_row: Array | None = None  # its a posteriori LLRs, if the kernel solved it
        self._feedback: dict[int, Array] = {}

    def decode(
        self,
        rows: Array,
        noises: Array,
        detector: Detector,
        effort: Effort,
        uses_pilots: bool = True,
    ) -> None:
        """`noises` has a complex variance for each codeword."""
        levels = noises.tolist()

        def begin(part: list[int]) -> Equalisation:
            variance = sum([levels[k] for k in part]) / len(part) / 2 / abs(self._layout.scale) ** 2
            own = rows if len(part) == len(levels) else rows.take(part, axis=1)
            return detector.begin(own, Noise(variance, True), effort.passes)

        self.decode_with(begin, noises, detector.counters, effort, uses_pilots)

    def decode_with(
        self,
        begin: Callable[[list[int]], Equalisation],
        noises: Array,
        counters: Counters,
        effort: Effort,
        uses_pilots: bool = True,
    ) -> None:
        """`begin` starts the detection of the codewords with these numbers."""
        link, decoder = self._layout.link, self.decoder
        tells_failure = link.codec.tells_failure
        is_checked = self.verdict.passed is not None or tells_failure
        # Where all seemed right and the CRC still failed, all are in doubt.
        keeps_sure = is_checked and not all(self._is_sure)
        doubted = [k for k, is_sure in enumerate(self._is_sure) if not (is_sure and keeps_sure)]
        self.endings = set()
        for part in self._batches(doubted, noises):
            equalisation = begin(part)
            if part[-1] == len(self._is_sure) - 1:
                self._last_row = None
            if tells_failure and (kernel := equalisation.in_kernel()):
                self._decode_in_kernel(*kernel, part, effort)
                continue
            framed = _WithPilots(
                equalisation, decoder.known if uses_pilots else None, part, self._feedback
            )
            turbo = TurboDecoder(link, counters, effort.passes, decoder.decoders)
            self._take(part, *turbo.decode(framed, len(part)))
            self.endings.add(Ending.UNSOLVED)
            if not tells_failure and framed.passes == effort.passes > 1:
                for codeword in framed.codewords:
                    self._is_sure[codeword] = False

    def _take(self, part: list[int], bits: Array, failed: Array) -> None:
        self.bits[part if len(part) < len(self.bits) else slice(None)] = bits
        for codeword, has_failed in zip(part, failed.tolist(), strict=True):
            self._is_sure[codeword] = not has_failed

    def _decode_in_kernel(self, rows: EpRows, rounds: int, part: list[int], effort: Effort) -> None:
        decoder, (passes, least_passes, needed) = self.decoder, effort
        # A try that is followed by others need not crowd its iterations into its own passes.
        soft = decoder.layered(self._layout.link.codec.passes if least_passes else passes)
        pilots = decoder.pilot_starts, len(PILOT), decoder.pilot_llrs
        bits, endings, feedback = soft.frames.run_with_pilots(
            rows, rounds, *pilots, least_passes or passes, passes, needed
        )
        unsolved = [each != Ending.SOLVED for each in endings]
        self._take(part, *soft.information(bits, np.array(unsolved)))
        for row, codeword in enumerate(part):
            if unsolved[row]:
                self._feedback[codeword] = feedback[row]
            elif codeword == self._layout.codewords - 1:
                self._last_row = feedback[row]
        self.endings.update(endings)

    def payload(self, header: Header) -> bytes | None:
        """None unless the checksums hold. Where each codeword has one, those that pass are kept."""
        self.verdict = verdict = self._layout.unpack(header, self.bits)
        if verdict.passed is not None:
            self._is_sure = verdict.passed.tolist()
        return verdict.payload

    def _batches(self, codewords: list[int], noises: Array) -> list[list[int]]:
        """Groups with about the same noise."""
        most, groups = max(_SYMBOLS_AT_ONCE // self._layout.slots, 1), [codewords]
        if max(levels := noises.tolist()) > _ALIKE_NOISES * min(levels):
            octaves = np.round(np.log2(noises[codewords] / np.median(noises)))
            groups = [
                np.compress(octaves == each, codewords).tolist() for each in np.unique(octaves)
            ]
        return [group[at : at + most] for group in groups for at in range(0, len(group), most)]

    def last_symbols(self, count: int) -> Array:
        """Of a burst that is decoded, with the pilots: about so many, or all that it has."""
        layout = self._layout
        if self._last_row is not None and (layout.codewords == 1 or layout.slots >= count):
            bits = self._last_row[-count * layout.constellation.bits :] > 0
            return layout.constellation.symbols(bits.view(np.uint8)) * np.complex64(layout.scale)
        codewords = max(round(count / layout.slots), 1)
        return layout.with_pilots(layout.data_symbols(self.bits[-codewords:]))

    def soft_symbols(self) -> tuple[Array, Array]:
        """The means and variances of the layout's symbols. For a codeword in doubt they are the
        decoder's extrinsic ones, which do not share the noise of their own samples."""
        layout, constellation = self._layout, self._layout.constellation
        means = np.empty((layout.codewords, layout.link.frame_slots), np.complex64)
        is_sure = np.array(self._is_sure)
        if is_sure.any():
            means[is_sure] = layout.data_symbols(self.bits[is_sure])
        variances = np.zeros((layout.codewords, layout.slots), np.float32)
        unit, feedback_gain = (
            constellation.unit * layout.scale,
            layout.version.decoding.feedback_gain,
        )
        for codeword in np.flatnonzero(~is_sure):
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
        codewords: list[int],
        feedback: dict[int, Array],
    ) -> None:
        self._equalisation, self._known, self._feedback = equalisation, known, feedback
        self.codewords, self.passes = codewords, 0

    def extrinsic(self, prior: Array | None) -> Array:
        self.passes += 1
        if prior is not None:
            self._feedback.update(zip(self.codewords, prior, strict=True))
            return self._equalisation.extrinsic(prior + self._known)
        if self._known is None:
            return self._equalisation.extrinsic(None)
        return self._equalisation.extrinsic(self._known[None].repeat(len(self.codewords), axis=0))

    def keep(self, rows: Array) -> None:
        self._equalisation.keep(rows)
        self.codewords = list(itertools.compress(self.codewords, rows))
