"""PDUs to bursts and back."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks

from ..checks import Array
from ..detect.base import DetectorOptions
from ..link.description import Link
from ..modem.burst import BurstModulator
from ..modem.header import SEQUENCES
from ..modem.receiver import BurstDemodulator, Frame
from ..radius.model import ModelSource
from .shell import Block, PythonPart


class _BurstSource(PythonPart):
    def __init__(self, modulator: BurstModulator) -> None:
        super().__init__("BurstTransmitter", None, [np.complex64])
        self._modulator = modulator
        self._queue: deque[Any] = deque()
        self._burst: Array = np.empty(0, np.complex64)
        self._sequence = 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.enqueue)

    def start(self) -> bool:
        if self.nitems_written(0) == 0:  # a new run: the rest of a broken-off burst is no use
            self._burst = self._burst[:0]
        return True

    def enqueue(self, message: Any) -> None:
        self._queue.append(message)

    def _work(self, inputs: list[Array], output: Array) -> int:
        if not len(self._burst) and self._queue:
            self._begin(self._queue.popleft())
        count = min(len(self._burst), len(output))
        output[:count], self._burst = self._burst[:count], self._burst[count:]
        if count and not len(self._burst):
            self._tag(count - 1, "tx_eob", pmt.PMT_T)
        return count

    def _begin(self, pdu: Any) -> None:
        if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
            raise ValueError("a message is not a PDU of bytes")
        metadata, key = pmt.car(pdu), pmt.intern("sequence")
        if pmt.is_dict(metadata) and pmt.dict_has_key(metadata, key):
            self._sequence = pmt.to_python(pmt.dict_ref(metadata, key, pmt.PMT_NIL))
        payload = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
        self._burst = self._modulator.modulate(payload, self._sequence)
        self._sequence = (self._sequence + 1) % SEQUENCES
        self._tag(0, "tx_sob", pmt.PMT_T)
        self._tag(0, "packet_len", pmt.from_long(len(self._burst)))

    def _tag(self, offset: int, key: str, value: Any) -> None:
        self.add_item_tag(0, self.nitems_written(0) + offset, pmt.intern(key), value)


class BurstTransmitter(Block):
    """In: "pdus" of 1 to 65535 bytes. Out: a burst for each, at RMS `amplitude`, tagged with
    packet_len, tx_sob and tx_eob.

    Bursts are numbered from 0, or on from a PDU's "sequence" entry.
    """

    def __init__(self, link: Link, amplitude: float = 0.2) -> None:
        source = _BurstSource(BurstModulator(link, amplitude))
        super().__init__([], [np.complex64])
        self._worker = source
        self.message_port_register_hier_in("pdus")
        self.connect(source, self)
        self.msg_connect(self, "pdus", source, "pdus")


class _Publishing:
    def __init__(self, demodulator: BurstDemodulator) -> None:
        self._demodulator = demodulator
        self.reset = demodulator.reset
        self.publish: Callable[[str, Any], None] = lambda port, message: None

    def push(self, items: Array) -> Array:
        return self._send(self._demodulator.push(items))

    def finish(self) -> Array:
        return self._send(self._demodulator.finish())

    def _send(self, frames: list[Frame]) -> Array:
        for frame in frames:
            report = pmt.to_pmt(frame.report)
            self.publish("reports", report)
            if frame.payload is not None:
                data = pmt.init_u8vector(len(frame.payload), list(frame.payload))
                self.publish("pdus", pmt.cons(report, data))
        return np.empty(0, np.uint8)


class BurstReceiver(Block):
    """In: complex baseband. Out: "pdus", the payloads whose CRC holds, and "reports", a dict for
    every burst. Modulation and code rate are read from each burst."""

    def __init__(
        self,
        link: Link,
        detector: str = "bcjr",
        *,
        iterations: int = 8,
        list_size: int = 32,
        model: ModelSource | None = None,
        states: int | None = None,
        threads: int = 1,
    ) -> None:
        options = DetectorOptions(
            detector=detector, list_size=list_size, model=model, states=states
        )
        stage = _Publishing(BurstDemodulator(link, options, iterations, threads))
        super().__init__([np.complex64], [])
        # A block with no output would be stopped before it could finish its stream.
        self.connect(self._run_stage(stage, np.complex64, np.uint8), blocks.null_sink(1))
        stage.publish = self._open_ports("pdus", "reports")
