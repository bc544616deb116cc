"""The soft detector and the turbo receiver."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np
import pmt

from ..checks import Array
from ..detect.base import DetectorChoice, DetectorOptions
from ..detect.receiver import BitReceiver, LlrReceiver, Receiver
from ..detect.registry import TURBO, make_detector
from ..link.description import Link
from ..link.frames import to_rails
from ..radius.model import ModelSource
from . import tag_offsets
from .base import StageBlock

_PORT, _SYMBOLS_PORT = "counters", "symbols"
# Eight for each point of 256-QAM, and few enough for a display to draw them at once.
_SHOWN_SYMBOLS = 2048
# A report every few seconds at audio rates, and at full speed too few to cost any.
_REPORT_SYMBOLS = 100_000


class _Reporting:
    """Feeds complex samples to a receiver, and reports now and then and at the end."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._unreported = 0
        self.worker: Any = None

    def push(self, items: Array) -> Array:
        output = self._receiver.push(to_rails(items, self._receiver.detector.rails))
        if len(output):
            self._show_symbols()
        self._unreported += len(items)
        if self._unreported >= _REPORT_SYMBOLS:
            self._report()
        return output

    def finish(self) -> Array:
        output = self._receiver.finish()
        if len(output):
            self._show_symbols()
        self._report()
        return output

    def reset(self) -> None:
        self._receiver.reset()

    def _report(self) -> None:
        self._unreported = 0
        totals = self._receiver.detector.counters.totals()
        report = totals | {"noise_var": self._receiver.noise_var or 0.0}
        self.worker.publish(_PORT, pmt.to_pmt(report))

    def _show_symbols(self) -> None:
        if _SYMBOLS_PORT in self.worker.connected_ports and isinstance(self._receiver, BitReceiver):
            symbols = self._receiver.equalised(_SHOWN_SYMBOLS).tolist()
            pdu = pmt.cons(pmt.make_dict(), pmt.init_c32vector(len(symbols), symbols))
            self.worker.publish(_SYMBOLS_PORT, pdu)


class _ReceiverBlock(StageBlock):
    def __init__(self, receiver: Receiver, *more_ports: str) -> None:
        link, stage = receiver.detector.link, _Reporting(receiver)

        def output_offset(slot: int) -> int:
            bit = tag_offsets.bit_of_slot(link, slot)
            return tag_offsets.info_bit(link, bit) if isinstance(receiver, BitReceiver) else bit

        super().__init__(stage, np.complex64, receiver.dtype, output_offset, (_PORT, *more_ports))
        self._receiver = receiver
        stage.worker = weakref.proxy(self._worker)

    @property
    def counters(self) -> dict[str, int]:
        return self._receiver.detector.counters.totals()

    def set_noise_var(self, noise_var: float | None) -> None:
        self._receiver.set_noise_var(noise_var)


class SoftDetector(_ReceiverBlock):
    """In: the matched filter's samples. Out: an LLR for each bit sent.

    The default detector suits the link. With no `noise_var` it is estimated.
    The "counters" port carries a dict of running totals.
    """

    def __init__(
        self,
        link: Link,
        detector: DetectorChoice | None = None,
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
    other arguments and the "counters" port are the SoftDetector's. A frame that an LDPC code could
    not decode is tagged "frame_failed". The "symbols" port carries PDUs of equalised symbols.
    """

    def __init__(
        self,
        link: Link,
        detector: DetectorChoice | None = None,
        noise_var: float | None = None,
        *,
        iterations: int | None = None,
        list_size: int = 32,
        model: ModelSource | None = None,
        alpha: float | None = None,
        states: int | None = None,
        threads: int = 1,
    ) -> None:
        options = DetectorOptions(
            detector=detector, list_size=list_size, model=model, alpha=alpha, states=states
        )
        receiver = BitReceiver(
            make_detector(link, options, defaults=TURBO), iterations, noise_var, threads
        )
        super().__init__(receiver, _SYMBOLS_PORT)
        receiver.on_failure = self._failure_tagger(link.info_bits)
