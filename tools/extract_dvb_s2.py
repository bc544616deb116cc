"""Writes DVB-S2's LDPC address tables, as read off gr-dtv's encoder.

    ./run python tools/extract_dvb_s2.py python/ftnlsd/codes/matrices/dvb-s2.json

The parity of a word with one bit set changes at just those checks that the bit takes part in.
"""

from __future__ import annotations

import sys

import numpy as np
from gnuradio import blocks, dtv, gr
from gnuradio.ftnlsd.codes.dvb_s2 import CIRCULANT, LDPC_GROUPS
from gnuradio.ftnlsd.codes.tables import Table, write_tables


def extract(rate: str, length: int) -> Table:
    groups = LDPC_GROUPS[length][rate]
    bits = np.zeros((groups, groups * CIRCULANT), np.uint8)
    bits[np.arange(groups), np.arange(groups) * CIRCULANT] = 1
    size = dtv.FECFRAME_NORMAL if length == 64800 else dtv.FECFRAME_SHORT
    code = getattr(dtv, "C" + rate.replace("/", "_"))
    encoder = dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, size, code, dtv.MOD_OTHER)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits.ravel().tolist()), encoder, sink)
    graph.run()
    parity = np.reshape(sink.data(), (groups, length))[:, bits.shape[1] :]
    addresses = [np.flatnonzero(row).tolist() for row in np.diff(parity, prepend=0)]
    return Table(CIRCULANT, parity.shape[1] // CIRCULANT, addresses)


if __name__ == "__main__":
    (path,) = sys.argv[1:]
    modes = [(rate, length) for length, rates in LDPC_GROUPS.items() for rate in rates]
    source = "ETSI EN 302 307-1, annexes B and C, as read off GNU Radio's gr-dtv encoder"
    write_tables(path, {mode: extract(*mode) for mode in modes}, source)
