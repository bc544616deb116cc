"""Which mode a channel would bear."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Iterable

import numpy as np

from ..checks import Array
from ..link.description import Link
from .formats.base import Mode
from .gaps import GapModel

_BINS = 32  # across the band, for Shannon's integral
_OVERSAMPLING = 8  # so that the FFT has room for the longest channel
# Shannon's limit is interpolated between these, which is good to 0.03 dB.
_ESN0_DB = np.arange(-20.0, 61.0)
# Gaps are kept for lengths that are rounded down to so many significant bits.
_LENGTH_BITS = 4


def channel_gains(taps: Array) -> Array:
    """|H|^2 across the symbol rate's band."""
    return (np.abs(np.fft.fft(taps, _OVERSAMPLING * _BINS)) ** 2)[::_OVERSAMPLING]


def limits_db(gains: Array, speeds: Array) -> Array:
    """The least Es/N0 at which a channel with these gains can carry so many bits a symbol."""
    capacities = np.log2(1 + np.outer(10 ** (_ESN0_DB / 10), gains)).mean(axis=1)
    return np.interp(speeds, capacities, _ESN0_DB, right=np.inf)


class Thresholds:
    """The Es/N0 in dB that each of some modes needs. They are in order of their speeds."""

    def __init__(self, modes: list[Mode], speeds: list[float], needs_db: Array) -> None:
        self._modes, self._speeds, self._needs_db = modes, speeds, needs_db.tolist()
        # The least among each mode and the faster ones. It never falls, so it can be bisected.
        self._least_db = [*np.minimum.accumulate(needs_db[::-1])[::-1].tolist(), math.inf]

    def fastest(self, esn0_db: float, below: float = math.inf) -> Mode | None:
        """The fastest that holds with fewer bits a symbol than `below`, if any does."""
        end = min(bisect.bisect(self._least_db, esn0_db), bisect.bisect_left(self._speeds, below))
        for index in reversed(range(end)):
            if self._needs_db[index] <= esn0_db:
                return self._modes[index]
        return None

    def needed_db(self, speed: float) -> float:
        """The least Es/N0 at which a mode of at least this speed holds."""
        return self._least_db[bisect.bisect_left(self._speeds, speed)]


class ModeChoice:
    """Among some modes of one family of codes, on the pulse of `link`."""

    def __init__(self, modes: Iterable[Mode], code: str, link: Link) -> None:
        modes = list(modes)
        # Of two modes with one speed, the one that needs less comes last and wins.
        needs = dict(zip(modes, GapModel(modes, code, link).gaps_db(2**16), strict=True))
        self.modes = sorted(modes, key=lambda mode: (mode.bits_a_symbol, -needs[mode]))
        self.model = GapModel(self.modes, code, link)
        self._gaps_db = functools.cache(self.model.gaps_db)
        self._direct_limits = limits_db(channel_gains(link.taps), self.model.speeds)
        self._speeds = self.model.speeds.tolist()
        self._direct: dict[int, Thresholds] = {}

    def thresholds_db(self, length: int, gains: Array | None = None) -> Array:
        """The Es/N0 that each mode needs for payloads of `length` bytes. `gains` are those of a
        channel with echoes."""
        limits = self._direct_limits if gains is None else limits_db(gains, self.model.speeds)
        return limits + self._gaps_db(rounded_length(length))

    def thresholds(self, length: int, gains: Array | None = None) -> Thresholds:
        """The same, to choose by."""
        if gains is not None:
            return Thresholds(self.modes, self._speeds, self.thresholds_db(length, gains))
        if (length := rounded_length(length)) not in self._direct:
            self._direct[length] = Thresholds(self.modes, self._speeds, self.thresholds_db(length))
        return self._direct[length]


@functools.lru_cache(maxsize=32)
def choice_among(modes: tuple[Mode, ...], code: str, link: Link) -> ModeChoice:
    """Receivers share it, with the thresholds that it has found."""
    return ModeChoice(modes, code, link)


def rounded_length(length: int) -> int:
    dropped = max(length.bit_length() - _LENGTH_BITS, 0)
    return length >> dropped << dropped
