"""The interface that every channel shares. White noise is added after it, by whoever simulates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from .. import _kernels
from ..checks import Array
from ..link.description import Link
from ..link.frames import to_rails


class Realisation(Protocol):
    """One state of a channel, for one run of symbols.

    What comes out is the matched filter's output with no noise, as float32 (rails, samples). It has
    a rail for Q if the symbols or the taps are complex.
    """

    taps: Array  # what the receiver is given

    def push(self, symbols: Array) -> Array:
        """Takes complex symbols, in pieces of any size."""

    def finish(self) -> Array:
        """The rest: on a stream, len(taps) - 1 samples in all beyond one for each symbol."""


class Channel(ABC):
    """A frozen dataclass that describes a channel. It travels to the workers of a sweep."""

    name: ClassVar[str]  # of its setting in sweeps
    help: ClassVar[str]
    result_format: ClassVar[int]  # the first format of result files that has it
    engines: ClassVar[tuple[str, ...]] = ("symbol",)
    framings: ClassVar[tuple[str, ...]] = ("stream",)
    varies_by_frame: ClassVar[bool] = False  # whether each frame gets a realisation of its own

    @classmethod
    @abstractmethod
    def read(cls, given: Any) -> Channel | None:
        """From a flag, a sweep file or Python. None if that asks for no channel."""

    @abstractmethod
    def describe(self) -> str:
        """Text that tells it from all others of its kind, for result files and legends."""

    def taps(self, link: Link) -> Array:
        """Those of a typical realisation. They choose the default detector and check the others."""
        return link.taps

    def realise(self, link: Link, rng: np.random.Generator) -> Realisation:
        return Convolution(link, self.taps(link))


@dataclass(frozen=True)
class NoiseOnly(Channel):
    """Adds nothing to the link's own interference."""

    name = "white noise"
    engines = ("flowgraph", "symbol")
    framings = ("stream", "block")

    @classmethod
    def read(cls, given: Any) -> None:
        return None

    def describe(self) -> str:
        return self.name


class Convolution:
    """The realisation of any linear channel."""

    def __init__(self, link: Link, taps: Array) -> None:
        self.taps, self._is_complex = taps, np.iscomplexobj(taps)
        self._has_guards = link.framing == "block"
        rails = 2 if self._is_complex else link.constellation.rails
        self._recent = np.zeros((rails, len(taps) - 1), np.float32)

    def push(self, symbols: Array) -> Array:
        joined = np.concatenate([self._recent, to_rails(symbols, len(self._recent))], axis=1)
        self._recent = joined[:, len(symbols) :]
        if not len(symbols):
            return joined[:, :0]
        samples = _kernels.correlate(joined, self.taps.real[::-1])
        if self._is_complex:
            crossed = _kernels.correlate(joined[::-1], self.taps.imag[::-1])
            samples += crossed * np.array([[-1], [1]], np.float32)
        return samples

    def finish(self) -> Array:
        return self.push(np.zeros(0 if self._has_guards else len(self.taps) - 1, np.complex64))
