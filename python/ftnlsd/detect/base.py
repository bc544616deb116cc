"""The interface that every soft detector shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .. import _kernels, checks
from ..checks import Array
from ..lattice.mmse import MAX_REACH
from ..link.description import Link
from ..link.pulses import convolution_matrix
from ..radius.model import ModelSource
from ..radius.rules import checked_alpha
from .counters import Counters
from .erasures import ENERGY_SHARE, erased_in_blocks, find_erased

# Context that a row of a stream carries on each side: for a filter, then for a search.
SEARCH_CONTEXT = _kernels.MAX_COLUMNS
MARGIN = MAX_REACH + SEARCH_CONTEXT


@dataclass(frozen=True, kw_only=True)
class DetectorOptions:
    """Each detector reads the options that concern it."""

    detector: str = "dl-lsd"
    list_size: int = 32
    model: ModelSource | None = None
    alpha: float | None = None
    states: int | None = None

    def __post_init__(self) -> None:
        checks.integer("list_size", self.list_size, 1, _kernels.MAX_LIST_SIZE)
        checked_alpha(self.alpha)
        if self.states is not None:
            states = checks.integer("states", self.states, 2, 2**_kernels.MAX_TRELLIS_MEMORY)
            if states & (states - 1):
                raise ValueError(f"states must be a power of two, not {states}")


class Detector(ABC):
    """Soft in, soft out, on rows of real samples that are detected independently.

    With stream framing, a row is a sample for each of its symbols and MARGIN more on each side.
    With block framing, it is a run of whole blocks with their guards.
    """

    uses_list = False  # whether list_size concerns it

    def __init__(self, link: Link, taps: Array, options: DetectorOptions) -> None:
        self.link, self.taps = link, taps
        self.counters = Counters()
        self.block_samples = link.block_size + len(taps) - 1

    @abstractmethod
    def _stream(self, rows: Array, noise_var: float, prior: Array | None) -> Array:
        """(rows, symbols + 2 * MARGIN) -> (rows, symbols) a posteriori LLRs"""

    @abstractmethod
    def _blocks(self, blocks: Array, noise_var: float, prior: Array | None) -> Array:
        """(blocks, block_samples) -> (blocks, block_size) a posteriori LLRs"""

    def check_noise(self, noise_var: float) -> None:  # noqa: B027
        """Raises ValueError if the detector was set up for another noise level."""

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
            llrs = np.where(self._erased_symbols(erased), np.float32(0), llrs)
        self.counters.add({"symbols": llrs.size})
        return llrs

    def _erased_symbols(self, erased: Array) -> Array:
        if self.link.framing == "block":
            matrix = convolution_matrix(self.taps, self.link.block_size)
            blocks = erased.reshape(len(erased), -1, self.block_samples)
            return erased_in_blocks(blocks, matrix).reshape(len(erased), -1)
        lost = _kernels.correlate(erased, self.taps**2)[:, MARGIN - len(self.taps) // 2 :]
        return lost[:, : erased.shape[1] - 2 * MARGIN] > ENERGY_SHARE * np.sum(self.taps**2)


def known_neighbours(taps: Array) -> tuple[Array, Array]:
    """What endless +1 symbols before and after a finite run add to its first and last samples.

    Adding them makes the run a piece of an endless stream, so its ends need no special case.
    """
    rising = np.cumsum(taps[:-1])
    return (taps.sum() - rising).astype(np.float32), rising.astype(np.float32)
