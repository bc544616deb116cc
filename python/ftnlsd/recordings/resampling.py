"""Brings a recording to the link's sample rate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..checks import Array
from ..detect.erasures import find_erased
from ..notices import say_once


def resampled(pieces: Iterable[Array], from_rate: float, to_rate: float) -> Iterator[Array]:
    import soxr

    stream = soxr.ResampleStream(from_rate, to_rate, 2, dtype="float32", quality="MQ")
    for piece in pieces:
        # One NaN would spread over the resampler's whole block.
        pairs: Array = piece.view(np.float32).reshape(-1, 2)
        if (erased := find_erased(pairs)) is not None:
            say_once("NaN or infinite samples were set to zero before resampling")
            pairs = np.where(erased, np.float32(0), pairs)
        yield stream.resample_chunk(pairs).reshape(-1).view(np.complex64)
    yield stream.resample_chunk(np.empty((0, 2), np.float32), True).reshape(-1).view(np.complex64)
