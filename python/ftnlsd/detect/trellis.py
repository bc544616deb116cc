"""Max-log BCJR detection on a shortened channel."""

from __future__ import annotations

import functools

import numpy as np

from .. import _kernels
from ..checks import Array
from ..lattice.mmse import MmseDesign, apply_centred, effective_memory, loading_for
from ..link.description import Link
from .base import MARGIN, SEARCH_CONTEXT, DetectorOptions, known_neighbours
from .rails import RailDetector

_CERTAIN = 1e3


class TrellisDetector(RailDetector):
    def __init__(self, link: Link, taps: Array, options: DetectorOptions) -> None:
        super().__init__(link, taps, options)
        # Eight states cost hardly more than two.
        self.states = int(options.states or max(2 ** effective_memory(taps), 8))
        memory = self.states.bit_length() - 1
        self._warmup = min(8 + 5 * memory, SEARCH_CONTEXT)
        self._design = functools.cache(lambda loading: MmseDesign(taps, loading).shortened(memory))

    def _stream(self, rows: Array, noise_var: float, prior: Array | None) -> Array:
        known = None if prior is None else np.pad(prior, ((0, 0), (MARGIN, MARGIN)))
        return self._posterior(rows, noise_var, known)

    def _blocks(self, blocks: Array, noise_var: float, prior: Array | None) -> Array:
        """Surrounds each block with known symbols, which makes it a piece of a stream."""
        size, centre = self.link.block_size, len(self.taps) // 2
        before, after = (each.astype(np.float32) for each in known_neighbours(self.taps))
        rows = np.full((len(blocks), size + 2 * MARGIN), self.taps.sum(), np.float32)
        received = rows[:, MARGIN - centre : MARGIN - centre + self.block_samples]
        received[:] = blocks
        received[:, : len(before)] += before
        received[:, size:] += after
        known = np.full(rows.shape, _CERTAIN / min(noise_var, 1), np.float32)
        known[:, MARGIN:-MARGIN] = 0 if prior is None else prior
        return self._posterior(rows, noise_var, known)

    def _posterior(self, rows: Array, noise_var: float, prior: Array | None) -> Array:
        """`prior` covers the margins too."""
        from_samples, from_means, coupling = self._design(loading_for(noise_var))
        skip = MARGIN - self._warmup
        drive = apply_centred(rows, from_samples / np.float32(noise_var), skip)
        if prior is not None:
            half = prior * np.float32(0.5)
            drive += half[:, skip:-skip]
            drive += apply_centred(np.tanh(half), from_means / np.float32(noise_var), skip)
        return _kernels.trellis_llr(drive, coupling / noise_var, self._warmup)
