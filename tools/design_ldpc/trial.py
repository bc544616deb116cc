"""Tries a table in the real receiver."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from unittest import mock

import numpy as np
from gnuradio import ftnlsd
from gnuradio.ftnlsd.codes.ldpc import Ldpc
from gnuradio.ftnlsd.codes.registry import make_code
from gnuradio.ftnlsd.codes.tables import Table
from gnuradio.ftnlsd.link.frames import shared_codec
from gnuradio.ftnlsd.link.shaping import shaped_code

MODES = {"qpsk": 0.7, "16qam": 0.75, "64qam": 0.78}  # and their tau
_BITS = 800_000


@contextlib.contextmanager
def using(family: type[Ldpc], table: Table) -> Iterator[None]:
    """Links of the family take this table in place of their own."""
    try:
        with mock.patch.object(family, "table", return_value=table):
            _forget_codes()
            yield
    finally:
        _forget_codes()


def _forget_codes() -> None:
    for cached in (make_code, shaped_code, shared_codec):
        cached.cache_clear()


def median_threshold(table: Table, rate: str, length: int, modulation: str) -> float:
    """The Eb/N0 at which half of the frames decode, by bisection on the same bits and noise."""
    with using(Ldpc, table):
        code = {"code": "ldpc", "code_rate": rate, "codeword_bits": length}
        link = ftnlsd.Link(tau=MODES[modulation], modulation=modulation, **code)
        rng = np.random.default_rng(0)
        bits = rng.integers(0, 2, (_BITS // length, link.info_bits))
        clean = np.convolve(ftnlsd.modulate(link, bits), link.taps)
        noise = rng.normal(size=2 * len(clean)).view(complex)
        low, high = 0.0, 16.0
        while high - low > 0.02:
            middle = (low + high) / 2
            noise_var = link.noise_var(middle)
            found = ftnlsd.receive(link, clean + noise_var**0.5 * noise, noise_var)
            low, high = (low, middle) if (found == bits).all(1).mean() >= 0.5 else (middle, high)
    return (low + high) / 2
