"""A carrier that steps, as it does when a Doppler tracker retunes the radio.

Pilots are too short to count the turns between them, so the unknown symbols must help. A trellis
finds the carrier's rough path, to which the kernel doppler/trajectories.h then fits a trajectory.
"""

from __future__ import annotations

import numpy as np

from ..._kernels import MOST_STEPS, Estimate, PhaseTrajectory, stepping_phases
from ...checks import Array
from ..doppler.phase_likelihood import of_all_symbols
from ..doppler.trellis import BLOCK, likeliest_path
from ..known_burst import Burst, SoftSymbols
from ..phasors import phasors
from . import termination
from .reception import Reception

_JUMP_BINS = 3 * 2 * np.pi / BLOCK**2  # radians a symbol; the trellis bends by less
_PHASE_JUMP = 0.5  # radians; it slips by less
_SAME_PATH = 0.998  # the coherence of two paths that differ by less than 0.06 radians RMS
# A small or late step, or one that leaves the pilots whole turns apart, hardly shows in them. So
# any burst is searched that fails above its threshold. The convolutional code still fails often
# there, so it needs this many times the Es/N0.
_CLEAR_MARGIN = 2


def are_suspected(reception: Reception) -> bool:
    """A step upsets the pilots' phases, or fails a burst that noise would not."""
    burst, estimate = reception.burst, reception.estimate_for_motion
    is_upset = reception.has_steps or estimate.is_at_tracking_limit
    if not is_upset and termination.has_threshold(burst):
        margin = 1 if burst.layout.code.is_iterative else _CLEAR_MARGIN
        is_upset = not termination.is_below_threshold(reception, estimate.snr / margin)
    return is_upset and not (
        termination.has_lost_timing(reception) or termination.is_too_noisy(reception)
    )


def fit(reception: Reception) -> bool:
    # Decisions that were made on a lost carrier would only mislead the first search.
    burst, has_steps = reception.burst, reception.has_steps
    symbols = reception.codewords.soft_symbols() if has_steps else burst.known_symbols()
    if not (stepped := _with_steps(burst, reception.estimate_for_motion, symbols)):
        return False
    # A step within the training has passed for noise and echoes, so the header is acquired anew.
    track = stepped.track
    acquisition = reception.reader.headers.acquirer.derotated(stepped.acquisition, track)
    reception.track_anew(track.samples, acquisition, track.trajectory)
    reception.has_steps, reception.tries = True, max(reception.tries, 2)
    return True


def _with_steps(burst: Burst, estimate: Estimate, symbols: SoftSymbols) -> Estimate | None:
    """None where the carrier's path is that of the track."""
    samples, acquisition = estimate.track.samples, estimate.acquisition
    track = estimate.track.straightened(acquisition.start.frequency)
    likelihood = of_all_symbols(burst, estimate, track, symbols)
    if not np.isfinite(terms := likelihood.terms).all():
        return None
    phases = stepping_phases(likelihood, *_rough_path(terms, likelihood.orders))
    times = np.arange(burst.length)
    phases += track.phase_at(times)
    gaps = phases - estimate.track.phase_at(times)
    if abs(phasors(gaps / (2 * np.pi)).mean()) > _SAME_PATH:
        return None
    trajectory = PhaseTrajectory(track.position_at(times), phases)
    return burst.kernel.track_pilots(samples, acquisition, estimate.channel, trajectory)


def _rough_path(terms: Array, orders: list[int]) -> tuple[Array, list[int]]:
    """(each symbol's phase, the times of the jumps)"""
    starts, rates = likeliest_path(terms, orders)
    slips = (np.diff(starts) - BLOCK * rates[:-1] + np.pi) % (2 * np.pi) - np.pi
    starts = starts[0] + np.concatenate([[0], np.cumsum(BLOCK * rates[:-1] + slips)])
    phases = (starts[:, None] + np.outer(rates, np.arange(BLOCK))).ravel()
    jumps = np.flatnonzero((np.abs(np.diff(rates)) > _JUMP_BINS) | (np.abs(slips) > _PHASE_JUMP))
    return phases[: terms.shape[1]], ((jumps[:MOST_STEPS] + 1) * BLOCK).tolist()
