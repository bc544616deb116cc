"""A burst's channel at the symbol rate: the link's pulse, along one path or several."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._kernels import convolve_centred
from ..checks import Array
from ..link.description import Link
from ..link.filters import MAX_ECHOED_REACH, delayed

# In symbols, against the path that the burst was found on.
_DELAYS = np.arange(-32, 97) / 4
_MAIN = int(np.flatnonzero(_DELAYS == 0)[0])
_MOST_PATHS = 20
# The log-likelihood that a path must add. By chance one does so in a few bursts of 10,000.
_EVIDENCE = 12.0
_FRACTIONS = 64


class Channel(NamedTuple):
    taps: Array  # real, unless there are echoes
    slope: Array  # how they change with the time of sampling, for each symbol of it

    @property
    def has_echoes(self) -> bool:
        return np.iscomplexobj(self.taps)

    def interference(self, variances: Array) -> Array:
        return convolve_centred(variances, np.abs(self.taps) ** 2).real


class Pulse:
    def __init__(self, link: Link) -> None:
        self.link = link
        receive = link.filters.receive
        times = np.arange(-(len(receive) // 2) - 1, len(receive) // 2 + 2)
        filters = delayed(receive, len(receive) // 2, np.arange(_FRACTIONS) / _FRACTIONS, times)
        self.sampler = _kernels.SymbolSampler(filters, link.sps)
        self.reach = min(len(link.taps) // 2 + int(_DELAYS[-1]) + 4, MAX_ECHOED_REACH)
        # With no interference between symbols, the slope still reaches the neighbours.
        self.direct = Channel(
            link.taps, self._paths(np.zeros(1), max(len(link.taps) // 2, 6), True)[0]
        )

    def _paths(self, delays: Array, reach: int, slope: bool) -> Array:
        sps = self.link.sps
        times = sps * np.arange(-reach, reach + 1)
        return sps**slope * delayed(*self.link.filters.response(sps), sps * delays, times, slope)

    @cached_property
    def path_taps(self) -> Array:
        return self._paths(_DELAYS, self.reach, False).astype(np.complex64)

    @cached_property
    def path_slopes(self) -> Array:
        return self._paths(_DELAYS, self.reach, True)


class Sounding:
    """Estimates a channel from the means of the symbols sent. Each symbol's weight is the inverse
    of the noise around it, in which unknown symbols count.

    Paths are added one by one while the evidence for them lasts. So a channel without echoes costs
    no estimation error, and one with few echoes little.
    """

    def __init__(self, pulse: Pulse, means: Array, weights: Array | float) -> None:
        self._pulse, self._probe = pulse, (means * weights).astype(np.complex64)
        taps = 2 * pulse.reach + 1
        lags = np.correlate(np.pad(means.astype(np.complex64), taps - 1), self._probe, "valid")
        between_taps = lags[taps - 1 + np.arange(taps)[:, None] - np.arange(taps)]
        self._gram = (pulse.path_taps @ between_taps @ pulse.path_taps.T).astype(complex)
        self._main_alone = self._beside([_MAIN])

    def _beside(self, paths: list[int]) -> tuple[Array, Array]:
        """For every path: its fit by these, and the energy that they leave unexplained."""
        gram = self._gram
        shares = gram[:, paths] @ np.linalg.inv(gram[paths][:, paths])
        energies = gram.diagonal().real
        unexplained = np.abs(energies - np.sum(shares * gram[paths].T, axis=1).real)
        return shares, unexplained + 1e-3 * energies

    def channel(self, samples: Array, noise: float = 1) -> Channel:
        """`samples` go pulse.reach past the symbols at each end. `noise` divides the weights."""
        gram, pulse = self._gram, self._pulse
        matches = pulse.path_taps @ np.correlate(samples, self._probe, "valid")
        paths, (shares, unexplained) = [_MAIN], self._main_alone
        for _ in range(_MOST_PATHS):
            evidence = np.abs(matches - shares @ matches[paths]) ** 2 / unexplained
            if not evidence.max() > _EVIDENCE * noise:
                break
            paths.append(int(evidence.argmax()))
            shares, unexplained = self._beside(paths)
        if len(paths) == 1:
            return pulse.direct
        gains = np.linalg.solve(gram[paths][:, paths], matches[paths])
        taps = gains @ pulse.path_taps[paths]
        if not 0.05 < np.vdot(taps, taps).real < 20:  # a ruined burst
            return pulse.direct
        return Channel(taps, gains @ pulse.path_slopes[paths])
