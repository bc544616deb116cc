"""Turbo equalisation: a detector and the code's decoder exchange extrinsic LLRs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import _kernels, checks
from ..checks import Array
from ..link.description import Link
from ..link.frames import FrameCodec, from_rails
from .counters import Counters

# Detector.extrinsic, or something that stands in for it.
Detect = Callable[[Array, float, Array | None], Array]

MAX_ITERATIONS = 100
_LARGEST_PRIOR = 30.0
# Max-log LLRs are too sure of themselves; damping them speeds convergence.
_DAMPING = np.float32(0.5)
# A frame is settled when a pass changes no decision, or when no rival codeword comes within this
# log-likelihood of the best. At 8, frames that stop too soon make a floor near 1e-7.
_SETTLED = 20.0


class TurboDecoder:
    """`iterations` is the most detector passes that a frame gets; 1 is no feedback at all."""

    def __init__(self, link: Link, detect: Detect, counters: Counters, iterations: int) -> None:
        self._link, self._detect, self._counters = link, detect, counters
        self._iterations = checks.integer("iterations", iterations, 1, MAX_ITERATIONS)
        if self._iterations > 1 and link.code == "none":
            raise ValueError(f"{iterations} iterations need a code, but the link has none")
        self._codec = FrameCodec(link)

    def decode(self, rows: Array, noise_var: float) -> Array:
        """(rails, frames, row length), a frame to a row -> (frames, info_bits)"""
        codec = self._codec
        rails, frames = rows.shape[:2]
        self._counters.add({"frames": frames})
        bits = np.empty((frames, self._link.info_bits), np.uint8)
        active = np.arange(frames)
        prior: Array | None = None
        decisions: Array | None = None
        for remaining in reversed(range(self._iterations)):
            self._counters.add({"iterations": len(active)})
            heard = self._detect(rows.reshape(-1, rows.shape[-1]), noise_var, prior)
            llrs = codec.deinterleave(from_rails(heard.reshape(rails, len(active), -1)))
            if not remaining:
                bits[active] = codec.decode(llrs)
                break
            mother = codec.depuncture(llrs)
            feedback = _kernels.code_extrinsic(mother)
            posterior = feedback + mother
            previous, decisions = decisions, posterior > 0
            settled = np.abs(posterior, out=posterior).min(axis=1) > _SETTLED
            if previous is not None:
                settled |= (decisions == previous).all(axis=1)
            if settled.any():
                bits[active[settled]] = _kernels.viterbi(mother[settled])
                if settled.all():
                    break
                going = ~settled
                active, rows = active[going], rows[:, going]
                feedback, decisions = feedback[going], decisions[going]
            feedback *= _DAMPING
            np.clip(feedback, -_LARGEST_PRIOR, _LARGEST_PRIOR, out=feedback)
            sent = codec.interleave(codec.puncture(feedback))
            prior = np.moveaxis(sent.reshape(len(active), -1, rails), 2, 0)
            prior = prior.reshape(rails * len(active), -1)
        return bits
