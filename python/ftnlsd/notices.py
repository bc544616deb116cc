"""Things that a user should hear, on the "gnuradio.ftnlsd" logger."""

from __future__ import annotations

import functools
import logging

log = logging.getLogger("gnuradio.ftnlsd")


def print_notices() -> None:
    """To standard error. Once the blocks are loaded, they would go to GNU Radio's log."""
    if not log.hasHandlers():
        log.addHandler(logging.lastResort or logging.StreamHandler())


@functools.cache
def say_once(message: str) -> None:
    log.warning("ftnlsd: %s", message)
