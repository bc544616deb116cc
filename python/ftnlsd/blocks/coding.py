"""The code and the interleaver. On a link with no code they only frame and slice, so one
flowgraph serves both. Bits are bytes of 0 or 1."""

from __future__ import annotations

import numpy as np

from ..link.description import Link
from ..link.frames import FrameCodec
from .shell import Framed, StageBlock, checked_bits


class Encoder(StageBlock):
    """In: information bits. Out: link.coded_bits for every link.info_bits.

    The last frame of a finite input is filled with zeros.
    """

    def __init__(self, link: Link) -> None:
        codec = FrameCodec(link)
        stage = Framed(link.info_bits, np.uint8, lambda bits: codec.encode(checked_bits(bits)))
        super().__init__(stage, np.uint8, np.uint8)


class Interleaver(StageBlock):
    """In: coded bits. Out: the same, shuffled within each frame."""

    def __init__(self, link: Link) -> None:
        shuffle = FrameCodec(link).interleave
        super().__init__(Framed(link.coded_bits, np.uint8, shuffle), np.uint8, np.uint8)


class Deinterleaver(StageBlock):
    """In: LLRs in the order sent. Out: LLRs in the encoder's order."""

    def __init__(self, link: Link) -> None:
        restore = FrameCodec(link).deinterleave
        super().__init__(Framed(link.coded_bits, np.float32, restore), np.float32, np.float32)


class ViterbiDecoder(StageBlock):
    """In: LLRs of coded bits. Out: link.info_bits bits for every link.coded_bits."""

    def __init__(self, link: Link) -> None:
        decode = FrameCodec(link).decode
        super().__init__(Framed(link.coded_bits, np.float32, decode), np.float32, np.uint8)
