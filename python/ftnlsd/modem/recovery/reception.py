"""One burst on its way through the stages."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

from ... import _kernels
from ..._kernels import Acquisition, Estimate, PhaseTrajectory
from ...checks import Array
from ..codewords import Codewords, Effort
from ..formats.base import NO_VERDICT, Verdict
from ..known_burst import Burst
from ..payload_reader import PayloadReader


@dataclass(slots=True)
class Outcome:
    estimate: Estimate
    tries: int = 0  # also where one pass with no feedback was enough
    verdict: Verdict = NO_VERDICT
    decoded: _kernels.Codewords | None = None  # None where it failed


class Reception:
    """The stages improve its `estimate`, and decode with that."""

    def __init__(self, reader: PayloadReader, burst: Burst, estimate: Estimate) -> None:
        self.reader, self.burst, self.estimate = reader, burst, estimate
        self.first_tried: Estimate | None = None  # the estimate of the first try
        self.codewords = Codewords(burst)
        self.tries, self.refinements, self.is_decoded = 0, 0, False
        self.row = 0  # the next in the table of stages
        self.runs: list[int] = []  # the rows that have run
        self._stage_work = 0.0
        self.has_steps = False
        self.is_broken = False  # Its pilots stop, but no other burst has cut it off.
        self.answers: dict[object, tuple[Estimate, bool]] = {}  # of once_an_estimate

    def spend(self, cost: float) -> bool:
        """False if the budget does not cover it. Work is counted in turbo passes over the burst."""
        if cost and self.work + cost > self.reader.budget:
            return False
        self._stage_work += cost
        return True

    @property
    def work(self) -> float:
        return self._stage_work + self.codewords.passes / self.burst.layout.codewords

    @property
    def estimate_for_motion(self) -> Estimate:
        """Fading and steps feign faint tones, so a search for them starts before those went."""
        return self.estimate if self.has_steps else self.first_tried or self.estimate

    def decode(
        self, effort: Effort, estimate: Estimate | None = None, uses_pilots: bool = True
    ) -> None:
        """Another `estimate` replaces the reception's only if the burst decodes with it."""
        estimate = estimate or self.estimate
        detector = self.reader.detector(self.burst, estimate)
        before = self.codewords.passes
        if self.codewords.decode(estimate, detector, effort, uses_pilots) is not None:
            self.estimate, self.is_decoded = estimate, True
        else:  # `work` counts each pass once, but a costly detector's count for more
            passes = (self.codewords.passes - before) / self.burst.layout.codewords
            self._stage_work += passes * (self.reader.pass_cost(self.burst, estimate) - 1)

    def track_anew(
        self, samples: Array, acquisition: Acquisition, trajectory: PhaseTrajectory | None = None
    ) -> None:
        kernel = self.burst.kernel
        self.estimate = kernel.track_pilots(samples, acquisition, acquisition.channel, trajectory)

    def outcome(self) -> Outcome:
        verdict = self.codewords.verdict
        if self.is_decoded:
            return Outcome(self.estimate, self.tries, verdict, self.codewords.kernel)
        # An untried burst's track is one of noise, so the report tells what the training showed.
        estimate = self.estimate if self.tries else self.estimate.of_training()
        return Outcome(estimate, self.tries, verdict)


def once_an_estimate(test: Callable[[Reception], bool]) -> Callable[[Reception], bool]:
    """For a test of the estimate alone, which several triggers share."""

    @functools.wraps(test)
    def kept(reception: Reception) -> bool:
        estimate, answer = reception.answers.get(test, (None, False))
        if estimate is not reception.estimate:
            reception.answers[test] = reception.estimate, (answer := test(reception))
        return answer

    return kept
