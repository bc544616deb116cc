"""Blocks live as long as GNU Radio holds them, whatever is done to their graph."""

import gc
import os
import random
import subprocess
import sys
import weakref

import psutil
import pytest
from gnuradio import analog, blocks, ftnlsd, gr
from support import post, wait_until

LINK = ftnlsd.Link(modulation="qpsk")
MAKERS = {
    "Encoder": lambda: ftnlsd.Encoder(LINK),
    "Interleaver": lambda: ftnlsd.Interleaver(LINK),
    "Transmitter": lambda: ftnlsd.Transmitter(LINK),
    "AwgnChannel": lambda: ftnlsd.AwgnChannel(LINK, 20),
    "MatchedFilter": lambda: ftnlsd.MatchedFilter(LINK),
    "SoftDetector": lambda: ftnlsd.SoftDetector(LINK, "bcjr", 0.01, threads=2),
    "Deinterleaver": lambda: ftnlsd.Deinterleaver(LINK),
    "Decoder": lambda: ftnlsd.Decoder(LINK),
    "TurboReceiver": lambda: ftnlsd.TurboReceiver(LINK),
    "BerCounter": lambda: ftnlsd.BerCounter(LINK),
    "BurstTransmitter": lambda: ftnlsd.BurstTransmitter(LINK),
    "BurstReceiver": lambda: ftnlsd.BurstReceiver(LINK),
}
CHAIN = list(MAKERS)[:8]


def all_freed(references):
    gc.collect()
    return not any(reference() for reference in references)


@pytest.mark.parametrize("name", MAKERS)
def test_a_block_lives_exactly_as_long_as_its_graph(name):
    graph, block, heads = gr.top_block(), MAKERS[name](), []
    for port in range(block.input_signature().max_streams()):
        size = block.input_signature().sizeof_stream_item(port)
        heads.append(blocks.head(size, 20_000))
        graph.connect(blocks.null_source(size), heads[-1], (block, port))
    if block.output_signature().max_streams():
        graph.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    worker = weakref.ref(block._worker)
    del block
    assert not all_freed([worker])
    graph.start()
    wait_until(lambda: worker()._alias and all(head.nitems_written(0) for head in heads))
    assert worker().error is None
    del graph
    wait_until(lambda: all_freed([worker]))


class Wrapped(gr.hier_block2):
    def __init__(self):
        super().__init__("wrapped", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
        self.connect(self, ftnlsd.Encoder(LINK), ftnlsd.Interleaver(LINK), self)


def test_temporaries_in_a_temporary_hierarchical_block():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b([1] * 1994), Wrapped(), sink)
    gc.collect()
    graph.run()
    assert len(sink.data()) == 4000


def test_a_hierarchical_block_may_lock_the_graph():
    graph, wrapped, sink = gr.top_block(), Wrapped(), blocks.probe_signal_b()
    graph.connect(blocks.vector_source_b([1], True), wrapped, sink)
    graph.start()
    wrapped.lock()
    wrapped.unlock()  # unlike the graph's own, this holds the GIL while the threads end
    wait_until(lambda: sink.nitems_read(0) > 100_000)


def test_a_failure_in_a_hierarchical_block_stops_the_whole_graph():
    graph = gr.top_block()
    graph.connect(blocks.vector_source_b([7], True), Wrapped(), blocks.null_sink(1))
    graph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), sink := blocks.null_sink(1))
    graph.run()
    assert sink.nitems_read(0) < 10**8


class Bench:
    """A link and a burst modem in one graph."""

    def __init__(self, workers):
        self.graph, self.workers, self.is_running = gr.top_block(), workers, False
        self.source, self.store = analog.random_uniform_source_b(0, 2, 1), blocks.message_debug()
        self.parts = {name: self.make(name) for name in MAKERS if name != "TurboReceiver"}
        self.wire(self.graph.connect, self.graph.msg_connect)

    def make(self, name):
        block = MAKERS[name]()
        self.workers.append(weakref.ref(block._worker))
        return block

    def wire(self, streams, messages):
        parts = self.parts
        streams(self.source, *(parts[name] for name in CHAIN), (parts["BerCounter"], 1))
        streams(self.source, parts["BerCounter"])
        streams(parts["BurstTransmitter"], parts["BurstReceiver"])
        messages(parts["BurstReceiver"], "pdus", self.store, "store")
        messages(parts["SoftDetector"], "counters", self.store, "store")

    def toggle(self):
        if self.is_running:
            self.graph.stop()
            self.graph.wait()
        else:
            self.graph.start()
        self.is_running = not self.is_running

    def swap(self, name):
        self.graph.lock()
        if name:
            self.wire(self.graph.disconnect, self.graph.msg_disconnect)
            self.parts[name] = self.make(name)
            self.wire(self.graph.connect, self.graph.msg_connect)
        self.graph.unlock()

    def run_for(self, bits):
        target = self.source.nitems_written(0) + bits
        wait_until(lambda: self.source.nitems_written(0) >= target)

    def check(self):
        counter, receiver = self.parts["BerCounter"], self.parts["BurstReceiver"]
        bits, delivered = counter.counts["bits"], receiver.counters["delivered"]
        post(self.parts["BurstTransmitter"], b"still there")
        wait_until(lambda: counter.counts["bits"] > bits + 4000)
        wait_until(lambda: receiver.counters["delivered"] > delivered)
        assert counter.ber == 0
        assert not any(block.error for block in self.parts.values())


def shake(seed, steps):
    chance, workers = random.Random(seed), []
    bench = Bench(workers)
    for _ in range(steps):
        action = chance.choice(["toggle", "lock", "swap", "swap", "check", "run", "drop"])
        if action == "toggle" or not bench.is_running:
            bench.toggle()
        elif action in ("lock", "swap"):
            bench.swap(action == "swap" and chance.choice(list(bench.parts)))
        elif action == "check":
            bench.check()
        elif action == "run":
            bench.run_for(chance.randrange(50_000))
        elif chance.random() < 0.5:
            bench = Bench(workers)  # the old graph is still running
    del bench
    wait_until(lambda: all_freed(workers))


def mapped_buffers():
    """GNU Radio maps each one as shared memory."""
    return sum("s" in each.perms for each in psutil.Process().memory_maps(grouped=False))


def test_random_starts_stops_locks_swaps_and_drops():
    process, steps = psutil.Process(), int(os.environ.get("FTNLSD_SHAKE_STEPS", 50))
    shake(0, 10)
    threads, buffers = process.num_threads(), mapped_buffers()
    shake(1, steps)
    wait_until(lambda: process.num_threads() <= threads and mapped_buffers() <= buffers)


ENDINGS = ["", "raise SystemExit(3)", "del graph"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_python_exits_cleanly_with_a_graph_running(ending):
    program = f"""
import time
from gnuradio import analog, blocks, ftnlsd, gr
link, graph = ftnlsd.Link(), gr.top_block()
detector = ftnlsd.SoftDetector(link, "bcjr", threads=2)
chain = ftnlsd.Transmitter(link), ftnlsd.MatchedFilter(link), detector
graph.connect(analog.random_uniform_source_b(0, 2, 1), *chain, blocks.null_sink(4))
graph.start()
while detector.counters["symbols"] < 100_000:
    time.sleep(0.01)
{ending}"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (3 * ("Exit" in ending), b"")


def test_a_block_made_before_a_fork_runs_after_it():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b([1] * 1994), ftnlsd.Encoder(LINK), sink)
    if (child := os.fork()) == 0:
        graph.run()
        os._exit(len(sink.data()) // 100)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 40
