"""Detectors of +-1 symbols behind real taps, where I and Q are two problems of one kind."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ..checks import Array
from ..link.description import Link
from ..link.frames import from_rails
from .base import Detector, DetectorOptions, Equalisation, Noise
from .erasures import find_erased


class RailDetector(Detector):
    """A subclass sees rows of real samples, and nothing of frames, rails or erasures."""

    def __init__(self, link: Link, taps: Array, options: DetectorOptions) -> None:
        if not link.constellation.is_binary:
            raise ValueError(
                f"detector {options.detector} takes BPSK and QPSK; {link.modulation} needs the"
                " detector ep"
            )
        if np.iscomplexobj(taps):
            raise ValueError(
                f"detector {options.detector} takes real taps; complex ones need the detector ep"
            )
        super().__init__(link, taps, options)

    @abstractmethod
    def _stream(self, rows: Array, noise_var: float, prior: Array | None) -> Array:
        """(rows, symbols + 2 * MARGIN) -> (rows, symbols) a posteriori LLRs"""

    @abstractmethod
    def _blocks(self, blocks: Array, noise_var: float, prior: Array | None) -> Array:
        """(blocks, block_samples) -> (blocks, block_size) a posteriori LLRs"""

    def begin(self, rows: Array, noise: Noise, passes: int) -> Equalisation:
        return _Afresh(self, rows, noise.variance)

    def extrinsic(self, rows: Array, noise_var: float, prior: Array | None = None) -> Array:
        """What the samples say about each symbol, beyond its own prior LLR."""
        if (erased := find_erased(rows)) is not None:
            rows = np.where(erased, np.float32(0), rows)
        if self.link.framing == "stream":
            llrs = self._stream(rows, noise_var, prior)
        else:
            known = None if prior is None else prior.reshape(-1, self.link.block_size)
            blocks = rows.reshape(-1, self.block_samples)
            llrs = self._blocks(blocks, noise_var, known).reshape(len(rows), -1)
        if prior is not None:
            llrs = llrs - prior
        if erased is not None:
            llrs = np.where(self.erased_symbols(erased), np.float32(0), llrs)
        self.counters.add({"symbols": llrs.size})
        return llrs


class _Afresh(Equalisation):
    """Keeps nothing between passes but the samples."""

    def __init__(self, detector: RailDetector, rows: Array, noise_var: float) -> None:
        self._detector, self._rows, self._noise_var = detector, rows, noise_var

    def extrinsic(self, prior: Array | None) -> Array:
        rails, count, length = self._rows.shape
        if prior is not None:
            prior = np.moveaxis(prior.reshape(count, -1, rails), 2, 0).reshape(rails * count, -1)
        llrs = self._detector.extrinsic(self._rows.reshape(-1, length), self._noise_var, prior)
        return from_rails(llrs.reshape(rails, count, -1))

    def keep(self, rows: Array) -> None:
        self._rows = self._rows[:, rows]
