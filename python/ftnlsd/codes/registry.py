"""The codes by name. A new one needs a line here, and its name in Companion's menu."""

from __future__ import annotations

import functools

from .base import Code
from .convolutional import Convolutional
from .dvb_s2 import DvbS2
from .ldpc import Ldpc
from .uncoded import Uncoded

CODES: dict[str, type[Code]] = {kind.name: kind for kind in (Convolutional, Uncoded, Ldpc, DvbS2)}


@functools.lru_cache(maxsize=64)
def make_code(name: str, rate: str, frame_bits: int, codeword_bits: int) -> Code:
    return CODES[name](rate, frame_bits, codeword_bits)
