"""The soft detector and the turbo receiver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ..checks import Array
from ..detect.base import DetectorOptions
from ..detect.receiver import BitReceiver, LlrReceiver, Receiver
from ..detect.registry import make_detector
from ..link.description import Link
from ..link.frames import to_rails
from ..radius.model import ModelSource
from .shell import Block

_PORT = "counters"
_REPORT_SYMBOLS = 100_000


class _Reporting:
    """Feeds complex samples to a receiver, and reports now and then and at the end."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._unreported = 0
        self.publish: Callable[[str, Any], None] = lambda port, message: None

    def push(self, items: Array) -> Array:
        output = self._receiver.push(to_rails(items, self._receiver.detector.link.bits_per_symbol))
        self._unreported += len(items)
        if self._unreported >= _REPORT_SYMBOLS:
            self._report()
        return output

    def finish(self) -> Array:
        output = self._receiver.finish()
        self._report()
        return output

    def reset(self) -> None:
        self._receiver.reset()

    def _report(self) -> None:
        self._unreported = 0
        totals = self._receiver.detector.counters.totals()
        report = totals | {"noise_var": self._receiver.noise_var or 0.0}
        self.publish(_PORT, pmt.to_pmt(report))


class _ReceiverBlock(Block):
    def __init__(self, receiver: Receiver) -> None:
        super().__init__([np.complex64], [receiver.dtype])
        self._receiver = receiver
        stage = _Reporting(receiver)
        self.connect(self._run_stage(stage, np.complex64, receiver.dtype), self)
        stage.publish = self._open_ports(_PORT)

    @property
    def counters(self) -> dict[str, int]:
        return self._receiver.detector.counters.totals()

    def set_noise_var(self, noise_var: float | None) -> None:
        self._receiver.set_noise_var(noise_var)


class SoftDetector(_ReceiverBlock):
    """In: the matched filter's samples. Out: an LLR for each bit sent.

    With no `noise_var` it is estimated. The "counters" port carries a dict of running totals.
    """

    def __init__(
        self,
        link: Link,
        detector: str = "dl-lsd",
        noise_var: float | None = None,
        *,
        list_size: int = 32,
        model: ModelSource | None = None,
        alpha: float | None = None,
        states: int | None = None,
        threads: int = 1,
    ) -> None:
        options = DetectorOptions(
            detector=detector, list_size=list_size, model=model, alpha=alpha, states=states
        )
        super().__init__(LlrReceiver(make_detector(link, options), noise_var, threads))


class TurboReceiver(_ReceiverBlock):
    """In: the matched filter's samples. Out: information bits.

    Detector, de-interleaver and decoder in one block, with up to `iterations` passes a frame. The
    other arguments and the "counters" port are the SoftDetector's.
    """

    def __init__(
        self,
        link: Link,
        detector: str = "bcjr",
        noise_var: float | None = None,
        *,
        iterations: int = 8,
        list_size: int = 32,
        model: ModelSource | None = None,
        alpha: float | None = None,
        states: int | None = None,
        threads: int = 1,
    ) -> None:
        options = DetectorOptions(
            detector=detector, list_size=list_size, model=model, alpha=alpha, states=states
        )
        super().__init__(BitReceiver(make_detector(link, options), iterations, noise_var, threads))
