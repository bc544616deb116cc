"""1e9 symbols through one flowgraph: memory and BER by tenths."""

from __future__ import annotations

import time

import psutil
from gnuradio import analog, ftnlsd, gr
from harness import print_header, print_row

SYMBOLS = 10**9


def run() -> None:
    link = ftnlsd.Link()
    graph, counter = gr.top_block(), ftnlsd.BerCounter(link)
    source = analog.random_uniform_source_b(0, 2, 1)
    chain = [ftnlsd.Encoder(link), ftnlsd.Interleaver(link), ftnlsd.Transmitter(link)]
    chain += [ftnlsd.AwgnChannel(link, 6), ftnlsd.MatchedFilter(link), ftnlsd.SoftDetector(link)]
    chain += [ftnlsd.Deinterleaver(link), ftnlsd.ViterbiDecoder(link)]
    graph.connect(source, *chain, (counter, 1))
    graph.connect(source, counter)
    print_header("DL-LSD at 6 dB, noise estimated", "symbols", "BER of this tenth", "resident MB")
    graph.start()
    before = counter.counts
    for tenth in range(1, 11):
        while (now := counter.counts)["frames"] * link.frame_slots < tenth * SYMBOLS // 10:
            if failure := next((block.error for block in chain if block.error), None):
                raise failure
            time.sleep(0.2)
        ber = (now["bit_errors"] - before["bit_errors"]) / (now["bits"] - before["bits"])
        megabytes = psutil.Process().memory_info().rss / 2**20
        print_row(f"{now['frames'] * link.frame_slots:.1e}", f"{ber:.2e}", f"{megabytes:.0f}")
        before = now
    graph.stop()
    graph.wait()
