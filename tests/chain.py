"""Runs GNU Radio blocks on arrays, through files, which are quicker than vector blocks."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

# So large that thread switches at a chain's ends do not count in its time.
BUFFER_ITEMS = 1 << 17


def run_chain(
    chain: Sequence[Any],
    inputs: Sequence[np.ndarray],
    dtype: Any,
    messages: Sequence[tuple[Any, str, Any, str]] = (),
    max_noutput_items: int = 10**7,
) -> tuple[np.ndarray, float]:
    """Feeds the first block's ports. Returns the last block's output, unless `dtype` is None, and
    the seconds that the graph ran."""
    with tempfile.TemporaryDirectory() as folder:
        graph, output = gr.top_block(), f"{folder}/out"
        for port, values in enumerate(inputs):
            values.tofile(path := f"{folder}/{port}")
            source = blocks.file_source(values.itemsize, path) if values.size else _ended(values)
            source.set_min_output_buffer(0, BUFFER_ITEMS)
            graph.connect(source, (chain[0], port))
        sink = blocks.file_sink(np.dtype(dtype).itemsize, output)
        path_of_blocks = [*chain, sink] if dtype else chain
        if len(path_of_blocks) > 1:
            graph.connect(*path_of_blocks)
        for connection in messages:
            graph.msg_connect(*connection)
        start = time.perf_counter()
        graph.start(max_noutput_items)
        graph.wait()
        seconds = time.perf_counter() - start
        sink.close()
        sink.do_update()
        return np.fromfile(output, dtype), seconds


def _ended(values: np.ndarray) -> Any:
    """A source with nothing to give; the file source refuses an empty file."""
    return blocks.vector_source_b([], vlen=values.itemsize)
