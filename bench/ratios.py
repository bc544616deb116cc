"""Each part of the receiver beside a peer, on the same samples and one core."""

from __future__ import annotations

from typing import Any

import numpy as np
import peers
from chain import run_chain
from gnuradio import ftnlsd
from gnuradio.ftnlsd._kernels import permutation
from gnuradio.ftnlsd.blocks.base import Framed
from gnuradio.ftnlsd.detect.base import DetectorOptions
from gnuradio.ftnlsd.detect.receiver import BitReceiver, LlrReceiver
from gnuradio.ftnlsd.detect.registry import make_detector
from gnuradio.ftnlsd.link.frames import codec_of, to_rails
from gnuradio.ftnlsd.link.waveform import Sampler
from harness import (
    TARGETS,
    Run,
    ber,
    block_signal,
    cores,
    on_target,
    print_header,
    print_row,
    race,
    sized,
    stream_signal,
    timed,
    uncoded_noise,
    waveform_signal,
)


def _compare(name: str, peer_name: str, unit: str, sent: np.ndarray, peer: Run, ours: Run) -> None:
    contestants = (on_target(target, ours) for target in TARGETS)
    (theirs, peer_time), *results = race(peer, *contestants, runs=5)

    def speed(seconds: float) -> str:
        if unit == "µs/block":
            return f"{1e6 * seconds / len(sent):.3g} {unit}"
        return f"{sent.size / seconds / 1e6:.3g} {unit}"

    ours_cell = f"{speed(results[0][1])}, BER {ber(results[0][0], sent)}"
    peer_cell = f"{peer_name}: {speed(peer_time)}, BER {ber(theirs, sent)}"
    print_row(name, ours_cell, peer_cell, *(f"{peer_time / each:.1f}×" for _, each in results))


def _block() -> None:
    noise_var = uncoded_noise(8)
    matrix, symbols, y = block_signal(sized(8000, 1000), noise_var)
    runs = [
        timed(ftnlsd.ListSphereDecoder(matrix, method=method).llr, y, noise_var)
        for method in ("schnorr-euchner", "dl-lsd")
    ]
    _compare("block DL-LSD, 8 dB", "Schnorr–Euchner", "µs/block", symbols, *runs)


def _stream() -> None:
    link, noise_var = ftnlsd.Link(code="none"), uncoded_noise(8)
    bits, y = stream_signal(link, sized(500, 50), 8)
    peer = peers.TrellisEqualiser(y, link.taps, noise_var)
    for detector in ("dl-lsd", "bcjr"):
        ours = timed(ftnlsd.detect, y, 0.6, noise_var, detector)
        theirs = lambda: peer.extrinsic(peer.rows)  # noqa: E731
        _compare(f"stream `{detector}`, 8 dB", "gr-trellis", "Msymbol/s", bits, theirs, ours)


def _viterbi() -> None:
    bits, y = stream_signal(link := ftnlsd.Link(tau=1), sized(2000, 200), 3)
    llrs = codec_of(link).deinterleave(y.reshape(len(bits), -1))
    runs = (lambda: peers.cc_decode(llrs), timed(ftnlsd.viterbi_decode, llrs))
    _compare("Viterbi, 3 dB", "`fec.cc_decoder`", "Mbit/s", bits, *runs)


def _turbo() -> None:
    link = ftnlsd.Link()
    bits, y = stream_signal(link, sized(200, 10), 4)
    peer = peers.TrellisEqualiser(y, link.taps, link.noise_var(4))
    order = permutation(link.coded_bits, link.interleaver_seed)

    def receive() -> np.ndarray:
        detector = make_detector(link, DetectorOptions(detector="bcjr"))
        receiver = BitReceiver(detector, 8, link.noise_var(4))
        return np.concatenate([receiver.push(y[None]), receiver.finish()])

    runs = (lambda: peers.turbo_decode(peer, order, 8), timed(receive))
    _compare("turbo, 4 dB", "gr-trellis loop", "Mbit/s", bits, *runs)


def _receiver_flowgraph(link: Any, waveform: np.ndarray, detector: str, ebn0_db: float) -> Run:
    def run() -> tuple[np.ndarray, float]:
        chain = [
            ftnlsd.MatchedFilter(link),
            ftnlsd.SoftDetector(link, detector, link.noise_var(ebn0_db)),
        ]
        chain += [ftnlsd.Deinterleaver(link), ftnlsd.ViterbiDecoder(link)]
        return run_chain(chain, [waveform], np.uint8)

    return run


def _receive_arrays(link: Any, waveform: np.ndarray, detector: str, piece: int) -> np.ndarray:
    """The flowgraph's stages, called in turn on pieces of the waveform."""
    codec, sampler = codec_of(link), Sampler(link)
    soft = LlrReceiver(make_detector(link, DetectorOptions(detector=detector)), link.noise_var(6))
    restore = Framed(link.coded_bits, np.float32, codec.deinterleave)
    decode = Framed(link.coded_bits, np.float32, lambda llrs: codec.decode(llrs)[0])
    pieces = (waveform[start : start + piece] for start in range(0, len(waveform), piece))
    llrs = (soft.push(to_rails(sampler.push(samples), 1)) for samples in pieces)
    bits = [decode.push(restore.push(each)) for each in llrs]
    return np.concatenate([*bits, decode.push(restore.push(soft.finish()))])


def _flowgraph() -> None:
    link = ftnlsd.Link()
    bits, waveform = waveform_signal(link, sized(2000, 100), 6)
    sizes = (1 << 16, 1 << 18, 1 << 20)
    arrays = [timed(_receive_arrays, link, waveform, "bcjr", size) for size in sizes]
    best = arrays[int(np.argmin([seconds for _, seconds in race(*arrays, runs=3)]))]
    graph = _receiver_flowgraph(link, waveform, "bcjr", 6)
    _compare("receiver flowgraph with `bcjr`, 6 dB", "our array calls", "Mbit/s", bits, best, graph)


def run() -> None:
    title = "Speed on one core, and the ratio to the peer with each instruction set"
    print_header(title, "case", "ours", "peer", *TARGETS, name="peers")
    with cores(1):
        for case in (_block, _stream, _viterbi, _turbo, _flowgraph):
            case()
