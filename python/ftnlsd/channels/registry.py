"""The channels that sweeps offer. A new one needs only to be named here."""

from __future__ import annotations

from .base import Channel
from .echoes import Echoes

CHANNELS: tuple[type[Channel], ...] = (Echoes,)
