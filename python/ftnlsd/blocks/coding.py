"""The code and the interleaver. On a link with no code they only frame and slice, so one
flowgraph serves both. Bits are bytes of 0 or 1."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..checks import Array
from ..link.description import Link
from ..link.frames import codec_of
from . import tag_offsets
from .base import Framed, StageBlock, checked_bits


class Encoder(StageBlock):
    """In: information bits. Out: link.coded_bits for every link.info_bits.

    The last frame of a finite input is filled with zeros.
    """

    def __init__(self, link: Link) -> None:
        codec = codec_of(link)
        stage = Framed(link.info_bits, np.uint8, lambda bits: codec.encode(checked_bits(bits)))
        super().__init__(stage, np.uint8, np.uint8, partial(tag_offsets.coded_bit, link))


class Interleaver(StageBlock):
    """In: coded bits. Out: the same, shuffled within each frame."""

    def __init__(self, link: Link) -> None:
        shuffle = codec_of(link).interleave
        super().__init__(Framed(link.coded_bits, np.uint8, shuffle), np.uint8, np.uint8)


class Deinterleaver(StageBlock):
    """In: LLRs in the order sent. Out: LLRs in the encoder's order."""

    def __init__(self, link: Link) -> None:
        restore = codec_of(link).deinterleave
        super().__init__(Framed(link.coded_bits, np.float32, restore), np.float32, np.float32)


class Decoder(StageBlock):
    """In: LLRs of coded bits. Out: link.info_bits bits for every link.coded_bits.

    A frame that an LDPC code could not decode is counted, and tagged "frame_failed".
    """

    def __init__(self, link: Link) -> None:
        stage = _Decoding(link)
        super().__init__(stage, np.float32, np.uint8, partial(tag_offsets.info_bit, link))
        self._stage = stage
        stage.on_failure = self._failure_tagger(link.info_bits)

    @property
    def counters(self) -> dict[str, int]:
        return dict(self._stage.totals)


class ViterbiDecoder(Decoder):
    """Another name for Decoder."""


class _Decoding(Framed):
    def __init__(self, link: Link) -> None:
        self._codec, self._frames = codec_of(link), 0
        self.totals = {"frames": 0, "failed_frames": 0}
        self.on_failure: Callable[[Array], object] = lambda frames: None
        super().__init__(link.coded_bits, np.float32, self._decode)

    def _decode(self, llrs: Array) -> Array:
        bits, failed = self._codec.decode(llrs)
        self.on_failure(self._frames + np.flatnonzero(failed))
        self._frames += len(bits)
        self.totals["frames"] += len(bits)
        self.totals["failed_frames"] += int(failed.sum())
        return bits

    def reset(self) -> None:
        super().reset()
        self._frames = 0
