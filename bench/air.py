"""The modem's error rates: what each fault of a radio or a channel costs, and where it breaks."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from typing import Any

import numpy as np
from gnuradio.ftnlsd._kernels import Channel
from gnuradio.ftnlsd.channels.radio import impair, noise_voltage, path_taps, turning
from gnuradio.ftnlsd.detect.base import MARGIN
from gnuradio.ftnlsd.link.waveform import Sampler
from gnuradio.ftnlsd.modem.burst import BurstFormat, BurstModulator
from gnuradio.ftnlsd.modem.decoding import TAIL_SYMBOLS, Codewords
from gnuradio.ftnlsd.modem.header import Header
from gnuradio.ftnlsd.modem.header_reader import HeaderReader
from gnuradio.ftnlsd.modem.payload_reader import PayloadReader, ReceiverOptions
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from gnuradio.ftnlsd.sim.results.statistics import ebn0_at
from harness import ldpc_link, print_header, print_row
from modem import FRAME_BYTES, LDPC_LINK, LINK, send

BATCH = 50
_AMPLITUDE, _SYMBOL_RATE = 0.2, 1e6
ECHOES = {-2.0: -0.5, 4.3: 0.5j, 12.0: 0.35 + 0.35j}


def _echo(link: Any, delay: float) -> dict[str, Any]:
    return {"echoes": {delay * link.sps: 0.5 * np.exp(2j)}}


# name: (the link and a size to the channel's settings, the size to cost, larger ones to break at)
FAULTS: dict[str, tuple[Callable[[Any, float], dict[str, Any]], float, list[float]]] = {
    "carrier, % of the symbol rate": (
        lambda link, size: {"carrier": size / 100 / link.sps},
        10,
        [13, 16, 19, 22],
    ),
    "clock, ppm": (lambda link, size: {"clock_ppm": size}, 100, [200, 400, 800, 1600]),
    "drift, kHz/s": (
        lambda link, size: {"drift": 1e3 * size / (_SYMBOL_RATE * link.sps) ** 2},
        10,
        [30, 100, 300, 1000],
    ),
    "phase walk, degrees a symbol": (
        lambda link, size: {"walk_degrees": size / link.sps**0.5},
        0.2,
        [0.4, 0.6, 0.8, 1.2, 1.6],
    ),
    "IQ imbalance, dB; 6° for each": (
        lambda link, size: {"imbalance": (size, 6 * size)},
        0.5,
        [1, 2, 3, 4, 6],
    ),
    "inverted spectrum": (lambda link, size: {"is_inverted": True}, 1, []),
    "tone, dB": (
        lambda link, size: {"tone": (0.13 / link.sps, _AMPLITUDE * 10 ** (size / 20))},
        0,
        [5, 10, 15, 20, 30],
    ),
    "faint tone, dB": (
        lambda link, size: {"tone": (0.05 / link.sps, _AMPLITUDE * 10 ** (size / 20))},
        -20,
        [],
    ),
    "slow tone, Hz": (
        lambda link, size: {"tone": (size / _SYMBOL_RATE / link.sps, _AMPLITUDE)},
        500,
        [],
    ),
    "neighbour, dB": (
        lambda link, size: {"neighbour": (link, _AMPLITUDE * 10 ** (size / 20))},
        10,
        [15, 20, 25, 30],
    ),
    "late echo, symbols": (_echo, 12, [18, 24, 26]),
    "early echo, symbols": (lambda link, size: _echo(link, -size), 2, [5, 8, 10]),
    "close echo, symbols": (_echo, 1.3, []),
}


def fault(link: Any, name: str, size: float | None = None) -> dict[str, Any]:
    settings, usual, _ = FAULTS[name]
    return settings(link, usual if size is None else size)


def all_faults(link: Any) -> dict[str, Any]:
    """With one tone and one echo."""
    names = [name for name in FAULTS if not name.startswith(("early", "close", "faint", "slow"))]
    return {key: value for name in names for key, value in fault(link, name).items()}


def lost(
    link: Any,
    channel: dict[str, Any],
    ebn0_db: float,
    seed: int,
    size: int = FRAME_BYTES,
    frames: int = BATCH,
) -> int:
    """With unknown timing, gain and carrier."""
    payloads, bursts = send(frames, seed, size, link)
    waveform = np.concatenate(bursts)
    unknown = {"gain_db": -40 + 10 * (seed % 7), "carrier": (seed % 5 - 2) * 0.004 / link.sps}
    voltage = noise_voltage(waveform, 8 * frames * size, ebn0_db)
    samples = impair(waveform, voltage, seed=seed, **unknown | channel)
    receiver = BurstDemodulator(link)
    delivered = {frame.payload for frame in receiver.push(samples) + receiver.finish()} - {None}
    assert delivered <= set(payloads), "a wrong payload was delivered"
    return frames - len(delivered)


def lost_when_told(
    link: Any,
    channel: dict[str, Any],
    ebn0_db: float,
    seed: int,
    size: int = FRAME_BYTES,
    frames: int = BATCH,
) -> int:
    """The same decoder, given the true header, timing, carrier, gain, noise, tone and echoes."""
    payloads, bursts = send(frames, seed, size, link)
    reader = PayloadReader(HeaderReader(burst := BurstFormat(link, link.code)), ReceiverOptions())
    decoder = reader.decoder_for(size, link.modulation, link.code_rate)
    layout, told, gain = decoder.layout, reader.pulse.direct, BurstModulator(link).gain
    # Zero gains at both ends centre the filter on the direct path.
    paths = path_taps({-64.0: 0, 0.0: 1, 64.0: 0} | channel.get("echoes", {}))
    if "echoes" in channel:
        response, centre = link.filters.response(link.sps)
        echoed, reach = np.pad(np.convolve(response, paths), 200), reader.pulse.reach
        times = 200 + centre + len(paths) // 2 + link.sps * np.arange(-reach, reach + 1)
        told = Channel(echoed[times], np.zeros(1), True)
    detector, rng, count = reader.detector(layout.link, told), np.random.default_rng(seed), 0
    deviation = noise_voltage(np.concatenate(bursts), 8 * frames * size, ebn0_db) / gain
    first = burst.payload_start + len(link.taps) // 2 - MARGIN
    for sequence, (sent, payload) in enumerate(zip(bursts, payloads, strict=True)):
        echoed = np.convolve(sent / gain, paths.astype(np.complex64))[len(paths) // 2 :]
        noise = rng.standard_normal(2 * len(echoed), np.float32).view(np.complex64)
        y = Sampler(link).push(echoed + noise * (deviation / 2**0.5))
        header = Header(size, link.modulation, link.code_rate, sequence, link.code)
        rows = decoder.rows(
            y[first:][: MARGIN + layout.length + TAIL_SYMBOLS], burst.front(header), detector
        )
        codewords = Codewords(decoder)
        codewords.decode(rows, np.full(layout.codewords, deviation**2), detector, reader.passes[-1])
        count += layout.unpack(header, codewords.bits) != payload
    return count


def _fer(pool: Executor, count: Callable[..., int], ebn0_db: float, batches: int) -> float:
    return sum(pool.map(functools.partial(count, ebn0_db), range(batches))) / batches / BATCH


def _crossing(
    pool: Executor, count: Callable[..., int], fer: float, start: float, step: float, batches: int
) -> float:
    rates = {0: _fer(pool, count, start, batches)}
    way = 1 if rates[0] >= fer else -1
    for k in range(way, 30 * way, way):
        rates[k] = _fer(pool, count, start + k * step, batches)
        if (rates[k] >= fer) != (way > 0):
            break
    half_a_frame = 0.5 / batches / BATCH
    steps = sorted(rates)
    return ebn0_at(
        fer, [start + k * step for k in steps], [max(rates[k], half_a_frame) for k in steps]
    )


# (a first guess of the Eb/N0, its step, batches at each)
_VERSIONS = {LINK: (4.1, 0.3, 6), LDPC_LINK: (5.4, 0.15, 2)}
_COLUMNS = ("version 1: QPSK 1/2, τ 0.6", "version 2: 16-QAM 2/3, τ 0.75")


def thresholds(pool: Executor) -> None:
    print_header("Eb/N0 in dB for a FER of 1e-2; 1500 frames a point", "burst", "ours", "told")
    for name, link, size, start, step in (
        (_COLUMNS[0], LINK, FRAME_BYTES, 4.7, 0.3),
        (_COLUMNS[1], LDPC_LINK, FRAME_BYTES, 5.55, 0.1),
        (f"{_COLUMNS[1]}, 256 bytes", LDPC_LINK, 256, 8.3, 0.2),
    ):
        counts = (functools.partial(each, link, {}, size=size) for each in (lost, lost_when_told))
        print_row(
            name, *(f"{_crossing(pool, count, 1e-2, start, step, 30):.2f}" for count in counts)
        )


def costs(pool: Executor) -> None:
    def needs(
        count: Callable[..., int], link: Any, channel: dict[str, Any], guess: float = 0
    ) -> float:
        start, step, batches = _VERSIONS[link]
        return _crossing(
            pool, functools.partial(count, link, channel), 0.1, guess or start, step, batches
        )

    clean = {link: needs(lost, link, {}) for link in _VERSIONS}
    print_header("dB lost at a FER of 0.1", "fault", "size", "against", *_COLUMNS)
    print_row("none: the Eb/N0", "", "", *(f"{level:.2f}" for level in clean.values()))
    cases: list[tuple[str, object, Callable[[Any], dict[str, Any]]]]
    cases = [
        (name, size, functools.partial(fault, name=name)) for name, (_, size, _) in FAULTS.items()
    ]
    cases += [
        ("three echoes", "", lambda link: {"echoes": {d * link.sps: g for d, g in ECHOES.items()}}),
        ("all, with the late echo", "", all_faults),
    ]
    for name, size, channel_of in cases:
        is_told = "echo" in name or "tone" in name
        cells = []
        for link in _VERSIONS:
            channel = channel_of(link)
            other = needs(lost_when_told, link, channel) if is_told else clean[link]
            cells.append(f"{needs(lost, link, channel, other + 0.1) - other:+.2f}")
        print_row(name, size, "told" if is_told else "clean", *cells)


def limits(pool: Executor) -> None:
    title = "The largest size with a FER of 0.1 or less, 2 dB above the clean channel's"
    print_header(title, "fault", *_COLUMNS)
    for name, (_, usual, larger) in FAULTS.items():
        cells = []
        for link, (start, _, _) in _VERSIONS.items():

            def holds(
                size: float, link: Any = link, level: float = start + 2, name: str = name
            ) -> bool:
                count = functools.partial(lost, link, fault(link, name, size), frames=BATCH // 2)
                return 2 * _fer(pool, count, level, 2) <= 0.1

            held = [usual, *itertools.takewhile(holds, larger)]
            failed = larger[len(held) - 1 :]
            cells.append(f"{held[-1]:g}, not {failed[0]:g}" if failed else f"{held[-1]:g} or more")
        if larger:
            print_row(name, *cells)


def bursts_in_noise(samples: int, tones: int = 0) -> int:
    """The tones, up to 20 dB above the noise, change every 250,000 samples."""
    rng, receiver, found = np.random.default_rng(1), BurstDemodulator(LINK), 0
    for _ in range(samples // 250_000):
        piece = rng.standard_normal(500_000, np.float32).view(np.complex64)
        for _ in range(tones):
            piece += 14 ** rng.uniform(-1, 1) * turning(
                rng.uniform(-0.3, 0.3) * np.arange(len(piece))
            )
        found += len(receiver.push(piece))
    return found + len(receiver.finish())


def advised_mode(link: Any, size: int, esn0_db: float, frames: int = 30) -> tuple[str, int, bool]:
    """The mode that a report names, the frames that it loses, and whether it loses any of them with
    3 dB less."""

    def receive(mode: Any, level: float, count: int) -> list[Any]:
        waveform = np.concatenate(send(count, 1, size, mode)[1])
        samples = impair(waveform, _AMPLITUDE * (link.sps / 10 ** (level / 10)) ** 0.5)
        return BurstDemodulator(link).push(samples)

    report = receive(link, esn0_db, 1)[0].report
    mode = replace(link, modulation=report["best_modulation"], code_rate=report["best_code_rate"])
    whole = [
        sum(f.report["crc_ok"] for f in receive(mode, esn0_db - less, count))
        for less, count in ((0, frames), (3, 5))
    ]
    return f"{mode.modulation} {mode.code_rate}", frames - whole[0], whole[1] < 5


def advice(pool: Executor) -> None:
    levels = (5, 9, 13, 18, 24, 30)
    title = "The reports' fastest mode, and its losses of 30; * where 3 dB less would do too"
    print_header(title, "τ", "bytes", *(f"Es/N0 {level} dB" for level in levels))
    for tau, size in itertools.product((0.6, 0.68, 0.75, 1), (100, 2048)):
        trial = functools.partial(advised_mode, ldpc_link("qpsk", "1/2", tau), size)
        cells = (
            f"{mode}: {count}{'' if is_tight else '*'}"
            for mode, count, is_tight in pool.map(trial, levels)
        )
        print_row(tau, size, *cells)


def false_bursts(pool: Executor) -> None:
    found = pool.map(functools.partial(bursts_in_noise, 10**8), (0, 3))
    print("\nBursts in 1e8 samples of noise: {}; of noise and three tones: {}".format(*found))


def run(*parts: Callable[[Executor], None]) -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for part in parts or (thresholds, costs, limits, advice, false_bursts):
            part(pool)
