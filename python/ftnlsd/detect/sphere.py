"""List sphere decoding of y = Ha + w for any H."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..checks import Array
from ..lattice.geometry import BlockGeometry, recognise_tau
from ..link.alphabet import Alphabet
from ..link.description import Link
from ..radius.model import ModelSource, load_model
from .counters import Counters
from .erasures import erased_in_blocks, find_erased
from .list_search import ListSearch
from .parallel import Threads

_BLOCKS_A_JOB = 8192  # some milliseconds of work, beside which a call costs nothing
_LEVELS = (2, 4, 8, 16)
_SURE = 1e9  # an infinite prior counts as this


class SearchResult(NamedTuple):
    symbols: Array  # (blocks, list_size, columns)
    distances: Array  # (blocks, list_size), ascending |y - Ha|^2


class ListSphereDecoder:
    """Finds the `list_size` vectors a with Ha closest to y, and LLRs from them.

    H: (rows, columns), with rows >= columns and at most 64 columns, or 32 if it is complex. It may
        be rank-deficient.
    levels: 2, 4, 8 or 16, for +-1, +-3 and so on in Gray code. A complex H has them on I and on Q.
    method: "dl-lsd" is breadth-first with a learned radius. The depth-first baselines are "lsd",
        with the fixed radius r^2 = alpha * rows * noise_var, and "schnorr-euchner".
    model: a radius model's path; by default a shipped model, or else a self-calibrated radius.

    All methods and models give the same list. `counters` totals the work done.
    """

    def __init__(
        self,
        H: ArrayLike,
        list_size: int = 32,
        *,
        levels: int = 2,
        method: str = "dl-lsd",
        model: ModelSource | None = None,
        alpha: float | None = None,
        threads: int = 1,
    ) -> None:
        self._matrix, self._is_complex = _real_matrix(H)
        if checks.integer("levels", levels, 2, 16) not in _LEVELS:
            raise ValueError(f"levels must be 2, 4, 8 or 16, not {levels}")
        self._bits = _LEVELS.index(levels) + 1
        model = None if model is None else load_model(model)
        # Radius rules expect columns of about unit energy. A power of two scales without rounding.
        peak = np.abs(self._matrix).max() or 1.0
        energy = np.mean(np.sum((self._matrix / peak) ** 2, axis=0)) or 1.0
        self._scale = 2.0 ** -round(np.log2(peak) + np.log2(energy) / 2)
        geometry = BlockGeometry(self._matrix * self._scale, Alphabet(self._bits))
        beta_h = model.trained_for.beta_h if model and model.trained_for else Link.beta_h
        if geometry.taps is not None and (tau := recognise_tau(geometry.taps, beta_h)):
            geometry.pulse = (tau, beta_h)
        self._counters = Counters()
        self._search = ListSearch(
            geometry, method, list_size, self._counters, model, alpha, sums=True
        )
        self._threads = Threads(threads)

    @property
    def counters(self) -> dict[str, int]:
        return self._counters.totals()

    def search(self, y: ArrayLike, noise_var: float) -> SearchResult:
        """y: (blocks, rows). An erased sample counts as zero."""
        samples, leading = self._samples(y)
        noise_var = self._scaled_noise(noise_var)
        columns, size = self._matrix.shape[1], self._search.list_size
        symbols = np.empty((len(samples), size, columns), np.int8)
        distances = np.empty((len(samples), size))

        def search_part(part: slice) -> None:
            scaled, erased = self._scaled(samples[part])
            ranks = self._search.paths(scaled[None], noise_var)[0]
            found = 2 * ranks.view(np.int8) - np.int8(2**self._bits - 1)
            # The kernel's metrics are single precision and lack a constant.
            exact = samples[part] if erased is None else np.where(erased, 0, samples[part])
            metric = np.sum((exact[:, None] - found @ self._matrix.T) ** 2, axis=-1)
            order = np.argsort(metric, axis=1, kind="stable")
            symbols[part] = np.take_along_axis(found, order[..., None], axis=1)
            distances[part] = np.take_along_axis(metric, order, axis=1)

        self._threads.map(search_part, self._threads.split(len(samples), 16384 // size))
        if self._is_complex:
            symbols = symbols.astype(np.float32).view(np.complex64)
        return SearchResult(
            symbols.reshape(*leading, *symbols.shape[1:]), distances.reshape(*leading, size)
        )

    def llr(self, y: ArrayLike, noise_var: float, prior: ArrayLike | None = None) -> Array:
        """y: (blocks, rows); prior: (blocks, bits) LLRs -> (blocks, bits) a posteriori LLRs.

        Each column has log2(levels) bits, or with a complex H that many for I and then for Q.
        Priors take part in the search, so the list holds the likeliest points.
        """
        samples, leading = self._samples(y)
        noise_var = self._scaled_noise(noise_var)
        columns = self._matrix.shape[1]
        priors = None if prior is None else self._priors(prior, leading)
        llrs = np.empty((len(samples), columns * self._bits), np.float32)

        def llr_part(part: slice) -> None:
            scaled, erased = self._scaled(samples[part])
            known = None if priors is None else priors[None, part]
            llrs[part] = self._search.llr(scaled[None], known, noise_var, (0, columns))
            if erased is not None:
                lost = erased_in_blocks(erased, self._matrix).repeat(self._bits, axis=1)
                llrs[part][lost] = 0 if known is None else known[0][lost]

        self._threads.map(llr_part, self._threads.split(len(samples), _BLOCKS_A_JOB))
        return llrs.reshape(*leading, llrs.shape[1])

    def _samples(self, y: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        if not self._is_complex:
            return checks.rows("y", checks.real_array("y", y), "blocks", len(self._matrix))
        samples, leading = checks.rows(
            "y", checks.number_array("y", y), "blocks", len(self._matrix) // 2
        )
        return np.ascontiguousarray(samples, complex).view(float), leading

    def _priors(self, prior: ArrayLike, leading: tuple[int, ...]) -> Array:
        length = self._matrix.shape[1] * self._bits
        priors, given = checks.rows("prior", checks.real_array("prior", prior), "blocks", length)
        if given not in (leading, ()):
            raise ValueError(f"prior is for {given} blocks, but y has {leading}")
        priors = np.nan_to_num(np.clip(checks.as_float32(priors), -_SURE, _SURE))
        return np.broadcast_to(priors, (int(np.prod(leading)), priors.shape[1]))

    def _scaled(self, samples: Array) -> tuple[Array, Array | None]:
        with np.errstate(over="ignore"):
            scaled = checks.as_float32(samples if self._scale == 1 else samples * self._scale)
        if (erased := find_erased(scaled)) is not None:
            self._counters.add({"erasures": erased.sum()})
            scaled = np.where(erased, np.float32(0), scaled)
        return scaled, erased

    def _scaled_noise(self, noise_var: float) -> float:
        given = checks.number("noise_var", noise_var, 0, 1e300)
        scaled = checks.noise_variance(given * self._scale**2)
        self._search.check_noise(scaled)
        return scaled


def _real_matrix(values: ArrayLike) -> tuple[Array, bool]:
    """(H, whether it was complex). A complex H becomes a real one, with I and Q in turn."""
    matrix = checks.number_array("H", values)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"H must have shape (rows, columns), not {matrix.shape}")
    (rows, columns), is_complex = matrix.shape, np.iscomplexobj(matrix)
    if columns > (most := _kernels.MAX_COLUMNS // (2 if is_complex else 1)):
        kind = " for a complex H" if is_complex else ""
        raise ValueError(f"H has {columns} columns; the limit{kind} is {most}")
    if rows < columns:
        raise ValueError(f"H has fewer rows ({rows}) than columns ({columns})")
    if not np.all(np.abs(matrix.astype(complex)) < 1e100):
        raise ValueError("H must be finite, with no NaN and nothing beyond 1e100")
    if is_complex:
        matrix = np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, -1], [1, 0]])
    return matrix.astype(np.float64), is_complex
