"""The list sphere decoder as a detector: block by block, or sliding over a stream."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..checks import Array
from ..lattice.geometry import WindowGeometry, geometry_of
from ..lattice.mmse import LONGEST_MEMORY, MAX_REACH, effective_memory
from ..link.description import Link
from ..notices import say_once
from .base import SEARCH_CONTEXT, DetectorOptions
from .list_search import ListSearch
from .rails import RailDetector


class ListDetector(RailDetector):
    uses_list = True

    def __init__(self, link: Link, taps: Array, options: DetectorOptions) -> None:
        super().__init__(link, taps, options)
        self.search = ListSearch(
            geometry_of(link, taps),
            options.detector,
            options.list_size,
            self.counters,
            options.model if options.detector == "dl-lsd" else None,  # lsd stays the baseline
            options.alpha,
        )
        # Symbols near a window's ends lack context, so neighbouring windows decide them.
        memory = effective_memory(taps)
        self._edge = min(memory + 2, link.block_size * 3 // 8)
        if link.framing == "stream" and (memory == LONGEST_MEMORY or self._edge < memory):
            say_once(
                "the interference outlasts the sphere decoder's window, which can leave errors even"
                " without noise; the detector bcjr does better here"
            )

    def check_noise(self, noise_var: float) -> None:
        self.search.check_noise(noise_var)

    def _blocks(self, blocks: Array, noise_var: float, prior: Array | None) -> Array:
        known = None if prior is None else prior[None]
        return self.search.llr(blocks[None], known, noise_var, (0, self.link.block_size))

    def _stream(self, rows: Array, noise_var: float, prior: Array | None) -> Array:
        geometry = self.search.geometry
        assert isinstance(geometry, WindowGeometry)
        estimates = geometry.estimate(rows, noise_var, MAX_REACH)
        symbols = estimates.shape[1] - 2 * SEARCH_CONTEXT
        hop = geometry.columns - 2 * self._edge
        count = -(-symbols // hop)

        def windows(values: Array) -> Array:
            start = SEARCH_CONTEXT - self._edge
            return sliding_window_view(values[:, start:], geometry.columns, 1)[:, ::hop][:, :count]

        known = None
        if prior is not None:
            known = windows(np.pad(prior, ((0, 0), (SEARCH_CONTEXT, SEARCH_CONTEXT))))
        llrs = self.search.llr(windows(estimates), known, noise_var, (self._edge, hop))
        return llrs.reshape(len(rows), -1)[:, :symbols]
