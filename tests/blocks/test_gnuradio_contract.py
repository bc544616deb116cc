"""What the runtime assumes of GNU Radio, shown with stock blocks alone.

If one of these fails, GNU Radio has changed, and the code that its docstring names must follow.
"""

from gnuradio import blocks, gr, pdu
from gnuradio.ftnlsd.blocks.graph_lookup import graphs_running
from support import post, wait_until


def test_a_block_has_no_public_way_to_its_graph():
    """blocks/graph_lookup.py should use one as soon as there is one."""
    words = ("graph", "top_block", "parent", "owner")
    names = [*dir(gr.gr_python.block), *dir(gr.block_detail)]
    assert "nitems_read" in names
    assert [name for name in names if any(word in name for word in words)] == []


def test_a_block_that_ends_leaves_other_chains_running():
    """blocks/graph_lookup.py is needed only while this holds."""
    graph, ended, other = gr.top_block(), blocks.vector_sink_b(), blocks.null_sink(1)
    graph.connect(blocks.vector_source_b([1]), ended)
    graph.connect(blocks.null_source(1), other)
    graph.start()
    wait_until(ended.data)
    later = other.nitems_read(0) + 10**7
    wait_until(lambda: other.nitems_read(0) > later)


def test_a_running_graph_is_found_by_the_alias_of_its_block():
    """blocks/graph_lookup.py reads it in edge_list()."""
    graphs, sinks = [gr.top_block(), gr.top_block()], [blocks.null_sink(1), blocks.null_sink(1)]
    sinks[1].set_block_alias("a.sink")
    unfinished = gr.top_block.__new__(gr.top_block)  # as while a subclass is being built
    for graph, sink in zip(graphs, sinks, strict=True):
        graph.connect(pdu.pdu_to_tagged_stream(gr.types.byte_t), sink)
        graph.start()
    assert [graphs_running(sink.alias()) for sink in sinks] == [graphs[:1], graphs[1:]]
    assert graphs_running("sink") == []
    del unfinished


def test_unlock_empties_the_buffers_and_resets_their_counters():
    """runtime/buffers.h subtracts the counters, and the burst blocks send again what was unread."""
    graph, adder, sink = gr.top_block(), blocks.or_bb(), blocks.vector_sink_b()
    sources = [pdu.pdu_to_tagged_stream(gr.types.byte_t) for _ in range(2)]
    for port, source in enumerate(sources):
        graph.connect(source, (adder, port))
    graph.connect(adder, sink)
    graph.start()
    post(sources[0], b"old")
    wait_until(lambda: sources[0].nitems_written(0) == 3)
    graph.lock()
    graph.unlock()
    assert sources[0].nitems_written(0) == 0
    post(sources[0], b"new")
    post(sources[1], bytes(3))
    wait_until(lambda: len(sink.data()) == 3)
    assert bytes(sink.data()) == b"new"


def test_only_a_new_run_gives_a_block_a_new_detail():
    """runtime/buffers.h tells a start from an unlock by it."""
    graph, sink = gr.top_block(), blocks.null_sink(1)
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.byte_t), sink)
    graph.start()
    first = sink.detail()
    graph.lock()
    graph.unlock()
    assert sink.detail() is first
    graph.stop()
    graph.wait()
    graph.start()
    assert sink.detail() is not first
