"""The one thing here that GNU Radio has no public interface for: from a block to its flowgraph.

A block that fails must stop its whole graph. By ending, it would stop only the blocks that it
streams to or from, and wait() would never return while another chain ran. So the graph is looked
for among Python's objects, on a failure only. tests/blocks/test_gnuradio_contract.py fails when
this stops working, or GNU Radio offers a way.
"""

from __future__ import annotations

import gc
import re
from typing import Any

from gnuradio import gr


def graphs_running(alias: str) -> list[Any]:
    """The started top blocks with a stream to or from the block of this alias."""
    endpoint = re.compile(rf"(^|>){re.escape(alias)}:", re.MULTILINE)
    # Not isinstance(), which would ask every proxy in the program for its class.
    graphs = [each for each in gc.get_objects() if issubclass(type(each), gr.top_block)]
    return [graph for graph in graphs if endpoint.search(_edges(graph))]


def _edges(graph: Any) -> str:
    try:
        return graph.edge_list()
    except (RuntimeError, AttributeError):  # its __init__ has not run
        return ""
