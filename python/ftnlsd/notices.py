"""Things that a user should hear, on the "gnuradio.ftnlsd" logger."""

from __future__ import annotations

import functools
import logging

log = logging.getLogger("gnuradio.ftnlsd")


@functools.cache
def say_once(message: str) -> None:
    log.warning("ftnlsd: %s", message)
