"""The burst receiver's speed, from samples in a file to PDUs, beside GNU Radio's OFDM receiver."""

from __future__ import annotations

import functools
import time
from dataclasses import replace
from typing import Any

import numpy as np
import psutil
from bursts import FRAME_BYTES, LDPC_LINK, LINK, SHAPED_LINK, send
from chain import run_chain
from gnuradio import blocks, digital, ftnlsd, gr
from gnuradio.ftnlsd.channels.radio import impair, noise_voltage
from harness import Run, on_cores, print_header, print_row, race

_FRAMES, _PACKETS, _PACKET_BYTES = 300, 1000, 256


def receive_in_graph(link: Any, samples: np.ndarray, threads: int) -> tuple[int, float]:
    receiver, store = ftnlsd.BurstReceiver(link, threads=threads), blocks.message_debug()
    seconds = run_chain([receiver], [samples], None, [(receiver, "pdus", store, "store")])[1]
    return store.num_messages(), seconds / len(samples)


def _ofdm() -> Run:
    """Uncoded QPSK packets at an SNR of 20 dB."""
    data = np.random.default_rng(1).integers(0, 256, _PACKETS * _PACKET_BYTES, np.uint8)
    framer = blocks.stream_to_tagged_stream(1, 1, _PACKET_BYTES, "packet_length")
    waveform = run_chain([framer, digital.ofdm_tx(bps_payload=2)], [data], np.complex64)[0]
    packets = np.pad(waveform.reshape(_PACKETS, -1), ((0, 0), (0, 100))).reshape(-1)
    samples = impair(packets, float(np.std(waveform)) / 10, carrier=0.0005)

    def receive() -> tuple[int, float]:
        received, seconds = run_chain([digital.ofdm_rx(bps_payload=2)], [samples], np.uint8)
        return len(received) // _PACKET_BYTES, seconds / len(samples)

    return receive


def _memory() -> None:
    """Bursts of many lengths and all versions, again and again through one flowgraph."""
    sizes = np.random.default_rng(1).integers(1, 4000, 20).tolist()
    pulse = {"tau": LDPC_LINK.tau, "beta_h": LDPC_LINK.beta_h}
    links = (LDPC_LINK, replace(LINK, **pulse), replace(SHAPED_LINK, **pulse))
    bursts = [send(1, size=size, link=link)[1][0] for size in sizes for link in links]
    source = blocks.vector_source_c(impair(np.concatenate(bursts), 0.05).tolist(), True)
    graph, receiver, megabytes = gr.top_block(), ftnlsd.BurstReceiver(LDPC_LINK, threads=2), []
    graph.connect(source, receiver)
    graph.start()
    for mark in range(1, 6):
        while receiver.nitems_read(0) < mark * 2 * 10**7:
            time.sleep(0.1)
        megabytes.append(f"{psutil.Process().memory_info().rss / 2**20:.0f}")
    graph.stop()
    graph.wait()
    print(f"\nResident MB after each 2e7 samples: {', '.join(megabytes)}")


def run() -> None:
    _memory()
    columns = ("input", "1 core", "2 cores", "`ofdm_rx`, 2 cores", "ratio", "delivered")
    print_header("BurstReceiver in Msample/s; 2048-byte bursts back to back", *columns)
    peer = on_cores(2, _ofdm())
    full = [FRAME_BYTES] * _FRAMES
    mixed = np.random.default_rng(1).integers(40, 1501, _FRAMES).tolist()
    for name, link, sizes, ebn0, echoes in (
        ("QPSK, cc 1/2, 8 dB", LINK, full, 8, None),
        ("16-QAM, LDPC 2/3, 8 dB", LDPC_LINK, full, 8, None),
        ("QPSK, cc 1/2, 5 dB", LINK, full, 5, None),
        ("16-QAM, LDPC 2/3, 8 dB, an echo", LDPC_LINK, full, 8, {24.0: 0.5j}),
        ("QPSK, cc 1/2, 10 dB, 40 to 1500 bytes", LINK, mixed, 10, None),
        ("16-QAM, LDPC 2/3, 10 dB, 40 to 1500 bytes", LDPC_LINK, mixed, 10, None),
        ("64-QAM shaped to 3 bit/s/Hz, 7 dB", SHAPED_LINK, full, 7, None),
        ("noise", LINK, full, None, None),
    ):
        waveform = np.concatenate(send(_FRAMES, size=sizes, link=link)[1])
        voltage = noise_voltage(waveform, 8 * sum(sizes), ebn0 or 0)
        samples = impair(waveform * bool(ebn0), voltage, carrier=0.005, clock_ppm=50, echoes=echoes)
        ours = (
            on_cores(count, functools.partial(receive_in_graph, link, samples, count))
            for count in (1, 2)
        )
        (_, one), (delivered, two), (packets, theirs) = race(*ours, peer, runs=5)
        speeds = (f"{1e-6 / seconds:.1f}" for seconds in (one, two, theirs))
        counts = f"{delivered} of {_FRAMES * bool(ebn0)}; the peer {packets} of {_PACKETS}"
        print_row(name, *speeds, f"{theirs / two:.1f}×", counts)
