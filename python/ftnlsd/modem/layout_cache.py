"""Keeps what was set up for the latest modes and lengths, since most traffic has few."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .formats.base import Mode

Kept = TypeVar("Kept")
# Short bursts gain the most, and take the least room. The two kinds are kept apart, so that a run
# of long ones does not drive out the short, and each takes some tens of MB at most.
_SHORT_BYTES, _KEPT_SHORT, _KEPT_LONG = 256, 256, 16


@dataclass
class _Place(Generic[Kept]):
    is_known: bool = False
    kept: Kept | None = None


def kept_for_recent(make: Callable[[Mode, int], Kept]) -> Callable[[Mode, int], Kept]:
    """Only what is asked for twice is kept. So lengths that never recur are all set up in the same
    memory, which stays in the processor's cache."""

    def new_place(mode: Mode, length: int) -> _Place[Kept]:
        return _Place()

    short, long = (functools.lru_cache(count)(new_place) for count in (_KEPT_SHORT, _KEPT_LONG))

    def get(mode: Mode, length: int) -> Kept:
        place = (short if length <= _SHORT_BYTES else long)(mode, length)
        if place.kept is not None:
            return place.kept
        made = make(mode, length)
        place.kept, place.is_known = made if place.is_known else None, True
        return made

    return get
