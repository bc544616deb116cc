"""A carrier that steps, as it does when a Doppler tracker retunes the radio.

Pilots are too short to count the turns between them, so the unknown symbols must help. A trellis
finds the carrier's rough path. Then a parabola is fitted to it, with a break wherever the evidence
asks for one. So few parameters are much more exact than the path.
"""

from __future__ import annotations

import numpy as np

from ..._kernels import Course, Estimate
from ...checks import Array
from ..hope import is_too_noisy
from ..known_burst import Burst, SoftSymbols
from .evidence import Evidence, of_all_symbols
from .trellis import BLOCK, likeliest_path

_CELL = 32  # symbols in each measurement of the fit
_MOST_STEPS = 64  # a second's worth each, in the longest burst at 9600 symbols/s
_SYMBOLS_A_DEGREE, _MOST_DEGREE = 30_000, 12  # of the polynomial, as the drift changes
_STEP_EVIDENCE = 24  # twice the log-likelihood that a step must add
_JUMP_BINS = 3 * 2 * np.pi / BLOCK**2  # radians a symbol; the trellis bends by less
_PHASE_JUMP = 0.5  # radians; it slips by less
_ROUNDS = 3  # of fitting, and placing each step anew
_STEP_REACH = 256  # symbols, by which a step may move in a round
# A step mostly keeps the phase, to within what the fit may get wrong.
_PHASE_DOUBT, _SHARE_THAT_JUMPS = 0.2, 0.02
_LOADING = 1e-9  # keeps a bend that the others already explain from seeming certain
_SAME_PATH = 0.998  # the coherence of two paths that differ by less than 0.06 radians RMS
# Of the tracker's rates of change. A step near the burst's end may show as no more than this,
# but so does an ordinary oscillator, so it counts only where noise does not explain the failure.
_SUSPECT_WANDER = 3


def may_have_steps(burst: Burst, estimate: Estimate) -> bool:
    """A step upsets the pilots' phases, unless it happens to leave them whole turns apart. Then the
    phase still turns within each later pilot."""
    if estimate.track.is_restless:
        return True
    is_suspect = estimate.track.phase_wander >= _SUSPECT_WANDER
    if is_suspect and not is_too_noisy(burst, estimate, is_sure=False):
        return True
    return estimate.turns_within_pilots()


def with_steps(burst: Burst, estimate: Estimate, symbols: SoftSymbols) -> Estimate | None:
    """None where the carrier's path is that of the track."""
    samples, opening = estimate.track.samples, estimate.opening
    track = estimate.track.straightened(opening.start.frequency)
    evidence = of_all_symbols(burst, estimate, track, symbols)
    if not np.isfinite(evidence.terms).all():
        return None
    phases, steps = _rough_path(evidence)
    for _ in range(_ROUNDS):
        model = _Model(*_measured(evidence, phases), steps, burst.length)
        phases, steps = _placed(evidence, model)
    times = np.arange(burst.length)
    phases += track.phase_at(times)
    gaps = phases - estimate.track.phase_at(times)
    if abs(np.exp(1j * gaps).mean()) > _SAME_PATH:
        return None
    course = Course(track.position_at(times), phases)
    return burst.kernel.track_pilots(samples, opening, estimate.channel, course)


def _rough_path(evidence: Evidence) -> tuple[Array, list[int]]:
    """(each symbol's phase, the times of the jumps)"""
    starts, rates = likeliest_path(evidence)
    slips = (np.diff(starts) - BLOCK * rates[:-1] + np.pi) % (2 * np.pi) - np.pi
    starts = starts[0] + np.concatenate([[0], np.cumsum(BLOCK * rates[:-1] + slips)])
    phases = (starts[:, None] + np.outer(rates, np.arange(BLOCK))).ravel()
    jumps = np.flatnonzero((np.abs(np.diff(rates)) > _JUMP_BINS) | (np.abs(slips) > _PHASE_JUMP))
    return phases[: evidence.terms.shape[1]], ((jumps[:_MOST_STEPS] + 1) * BLOCK).tolist()


def _measured(evidence: Evidence, phases: Array) -> tuple[Array, Array, Array]:
    times, errors, weights = evidence.measured(phases, _CELL)
    return times, np.interp(times, np.arange(len(phases)), phases) + errors, weights


class _Model:
    """A polynomial, with a new phase and frequency from each step on. It adds the steps that the
    measurements ask for."""

    def __init__(
        self, times: Array, phases: Array, weights: Array, steps: list[int], length: int
    ) -> None:
        self.length, self.steps = length, list(steps)
        degree = min(2 + length // _SYMBOLS_A_DEGREE, _MOST_DEGREE)
        roots, places = np.sqrt(weights), times / length
        columns = [*np.polynomial.legendre.legvander(2 * places - 1, degree).T]

        def after(step: int) -> list[Array]:
            return [1.0 * (times >= step), np.maximum(places - step / length, 0)]

        for step in steps:
            columns += after(step)
        while True:
            weighted = np.transpose(columns) * roots[:, None]
            basis = np.linalg.qr(weighted)[0]
            residual = phases * roots - basis @ (basis.T @ (phases * roots))
            gains = _bend_gains(places, roots, basis, residual)
            if not gains.max() > _STEP_EVIDENCE or len(self.steps) >= _MOST_STEPS:
                break
            self.steps.append(int(times[gains.argmax()]))
            columns += after(self.steps[-1])
        fitted = np.linalg.lstsq(weighted, phases * roots, rcond=None)[0]
        self._smooth = fitted[: degree + 1]
        order = np.argsort(self.steps)
        self.steps = sorted(self.steps)
        jumps, bends = fitted[degree + 1 :].reshape(-1, 2)[order].T
        # The straight line that is added before the first step, and after each.
        self._slopes = np.cumsum([0, *bends / length])
        self._levels = np.cumsum([0, *jumps - bends * self.steps / length])

    def phases(self, times: Array, pieces: Array | int) -> Array:
        smooth = np.polynomial.legendre.legval(2 * times / self.length - 1, self._smooth)
        return smooth + self._levels[pieces] + self._slopes[pieces] * times


def _bend_gains(places: Array, roots: Array, basis: Array, residual: Array) -> Array:
    """By how much a bend at each place would lower the weighted squares of the residual."""

    def later(values: Array) -> Array:
        return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]

    def with_bends(values: Array) -> Array:
        return later(values * roots * places) - places * later(values * roots)

    energies: Array = with_bends(roots * places) - places * with_bends(roots)
    new = energies - (with_bends(basis.T) ** 2).sum(axis=0)
    return with_bends(residual) ** 2 / (np.abs(new) + _LOADING * energies + 1e-12)


def _placed(evidence: Evidence, model: _Model) -> tuple[Array, list[int]]:
    """Each symbol's phase, and the steps, each at its likeliest symbol."""
    steps: list[int] = []
    for piece, step in enumerate(model.steps):
        first = max(step - _STEP_REACH, steps[-1] if steps else 0)
        later = model.steps[piece + 1] if piece + 1 < len(model.steps) else model.length
        times = np.arange(first, max(min(step + _STEP_REACH, later), first + 1))
        before, after = model.phases(times, piece), model.phases(times, piece + 1)
        gains = evidence.likelihoods(before, first) - evidence.likelihoods(after, first)
        jumps = (after - before + np.pi) % (2 * np.pi) - np.pi
        prior = np.log(_SHARE_THAT_JUMPS + np.exp(-((jumps / _PHASE_DOUBT) ** 2) / 2))
        steps.append(first + int((np.cumsum(gains) - gains + prior).argmax()))
    times = np.arange(model.length)
    return np.unwrap(model.phases(times, np.searchsorted(steps, times, "right"))), steps
