"""What every block here shares: large buffers, an end to finite streams, and safe failure."""

from __future__ import annotations

import inspect
import sys
import weakref
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..checks import Array

# Python blocks share the GIL, so each call should carry many items.
BUFFER_ITEMS = 1 << 18
WORK_DONE = -1
_FAILED = "frame_failed"


class Stage(Protocol):
    """Signal processing that knows nothing of the scheduler."""

    def push(self, items: Array) -> Array: ...

    def finish(self) -> Array: ...

    def reset(self) -> None: ...


class Framed:
    """Applies (count, size) -> array to whole groups of items, and zero-fills the last group."""

    def __init__(self, size: int, dtype: type, apply: Callable[[Array], Array]) -> None:
        self._size, self._apply = size, apply
        self._held: Array = np.empty(0, dtype)

    def push(self, items: Array) -> Array:
        items = np.concatenate([self._held, items])
        whole = len(items) // self._size * self._size
        self._held = items[whole:].copy()
        return self._apply(items[:whole].reshape(-1, self._size)).reshape(-1)

    def finish(self) -> Array:
        return self.push(np.zeros(-len(self._held) % self._size, self._held.dtype))

    def reset(self) -> None:
        self._held = self._held[:0]


def checked_bits(items: Array) -> Array:
    if items.size and items.max() > 1:
        raise ValueError(
            f"the input must be one bit to a byte, but holds {items.max()}; put Unpack K Bits first"
        )
    return items


class PythonPart(gr.basic_block):
    """The part of a block whose work is done in Python, by `_work`."""

    error: Exception | None = None
    graph: Callable[[], Any] = staticmethod(lambda: None)

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        # An exception that left this method would kill its thread and hang the graph.
        try:
            return self._work(input_items, output_items[0])
        except Exception as error:
            self.error = error
            print(f"ftnlsd: {self.name()} stopped the flowgraph: {error}", file=sys.stderr)
            # Ending stops the blocks that stream to or from this one, but not the others.
            if isinstance(graph := self.graph(), gr.top_block):
                graph.stop()
            return WORK_DONE

    def _work(self, inputs: list[Array], output: Array) -> int:
        raise NotImplementedError


class Worker(PythonPart):
    """Runs a Stage. Python cannot ask an input whether it has ended, so this asks `feeder`, the
    block that writes to it."""

    def __init__(self, name: str, stage: Stage, feeder: Any, source: type, sink: type) -> None:
        super().__init__(name, [source], [sink])
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        # Not a limit on what it writes: a starved scheduler halves its offer down to this, and
        # calls forecast() at every step.
        self.set_output_multiple(BUFFER_ITEMS // 4)
        self.set_tag_propagation_policy(gr.TPP_DONT)  # offsets mean nothing across a stage
        feeder.set_min_output_buffer(0, BUFFER_ITEMS)
        self._stage, self._feeder = stage, feeder
        # Tags still to be set: (place in the stage's output since its reset, key).
        self.marks: list[tuple[int, str]] = []
        self._restart()

    def _restart(self) -> None:
        self._stage.reset()
        self._ready: Array = np.empty(0)
        self.marks.clear()
        self._given = 0
        self._finished = False
        self.error = None

    def start(self) -> bool:
        # A new run has new buffers. unlock() calls this too, but there the stream goes on.
        if self.nitems_read(0) == 0:
            self._restart()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        must_finish = not self._finished and self._feeder.detail().done()
        return [0 if len(self._ready) or must_finish else 1]

    def _work(self, inputs: list[Array], output: Array) -> int:
        if not len(self._ready):
            self._refill(inputs[0])
        count = min(len(self._ready), len(output))
        output[:count], self._ready = self._ready[:count], self._ready[count:]
        if self.marks:
            self._tag(count)
        self._given += count
        return count

    def _tag(self, count: int) -> None:
        self.marks.sort()
        while self.marks and (ahead := self.marks[0][0] - self._given) < count:
            key = pmt.intern(self.marks.pop(0)[1])
            self.add_item_tag(0, self.nitems_written(0) + ahead, key, pmt.PMT_T)

    def _refill(self, items: Array) -> None:
        if len(items):
            ready = self._stage.push(items)
            self._ready = ready.copy() if np.may_share_memory(ready, items) else ready
            self.gateway.consume(0, len(items))
        elif self._feeder.detail().done() and self._feeder.nitems_written(0) == self.nitems_read(0):
            self._ready, self._finished = self._stage.finish(), True


def _signature(types: list[type]) -> Any:
    sizes = [np.dtype(each).itemsize for each in types]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes or [0])


class Block(gr.hier_block2):
    """A hierarchical block whose Python parts live as long as the graph that holds it."""

    def __init__(self, inputs: list[type], outputs: list[type]) -> None:
        super().__init__(type(self).__name__, _signature(inputs), _signature(outputs))
        self._worker: Any = None

    @property
    def error(self) -> Exception | None:
        """What made this block stop the graph, if it did."""
        return self._worker.error if self._worker else None

    def _run_stage(self, stage: Stage, source: type, sink: type) -> Any:
        """Connects the input to a worker for `stage`, and returns the worker."""
        feeder = blocks.copy(np.dtype(source).itemsize)
        self._worker = Worker(type(self).__name__, stage, feeder, source, sink)
        self.connect(self, feeder, self._worker)
        return self._worker

    def _open_ports(self, *names: str) -> Callable[[str, Any], None]:
        """Gives the worker message outputs, and returns the function that publishes on them."""
        for name in names:
            self._worker.message_port_register_out(pmt.intern(name))
            self.message_port_register_hier_out(name)
            self.msg_connect(self._worker, name, self, name)
        publish = self._worker.message_port_pub
        return lambda name, message: publish(pmt.intern(name), message)

    def _failure_tagger(self, frame_items: int) -> Callable[[Array], None]:
        """Returns the function that tags the first item of the frames with these numbers."""
        marks = self._worker.marks
        return lambda frames: marks.extend((int(each) * frame_items, _FAILED) for each in frames)

    def to_basic_block(self) -> Any:
        # connect() keeps only the C++ half of a block, and GNU Radio crashes once the Python half
        # is collected. So the graph that is connecting this block is given a reference to it.
        frame = inspect.currentframe()
        for _ in range(4):
            frame = frame and frame.f_back
            graph = frame.f_locals.get("self") if frame else None
            if graph is not self and isinstance(graph, gr.top_block | gr.hier_block2):
                vars(graph).setdefault("_ftnlsd_blocks", {})[id(self)] = self
                self._worker.graph = weakref.ref(graph)
                break
        return self._impl.to_basic_block()


class StageBlock(Block):
    def __init__(self, stage: Stage, source: type, sink: type) -> None:
        super().__init__([source], [sink])
        self.connect(self._run_stage(stage, source, sink), self)
