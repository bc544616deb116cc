"""The modem's error rates: what each fault of a radio or a channel costs, and where it breaks."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from bursts import (
    BATCH,
    FAULTS,
    FRAME_BYTES,
    LDPC_LINK,
    LINK,
    advised_mode,
    all_faults,
    bursts_in_noise,
    fault,
    lost,
    lost_with_genie,
)
from gnuradio.ftnlsd.sim.results.statistics import ebn0_at
from harness import ldpc_link, print_header, print_row

ECHOES = {-2.0: -0.5, 4.3: 0.5j, 12.0: 0.35 + 0.35j}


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
    print_header("Eb/N0 in dB for a FER of 1e-2; 1500 frames a point", "burst", "ours", "genie")
    for name, link, size, start, step in (
        (_COLUMNS[0], LINK, FRAME_BYTES, 4.7, 0.3),
        (_COLUMNS[1], LDPC_LINK, FRAME_BYTES, 5.55, 0.1),
        (f"{_COLUMNS[1]}, 256 bytes", LDPC_LINK, 256, 8.3, 0.2),
    ):
        counts = (functools.partial(each, link, {}, size=size) for each in (lost, lost_with_genie))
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
        needs_genie = "echo" in name or "tone" in name
        cells = []
        for link in _VERSIONS:
            channel = channel_of(link)
            other = needs(lost_with_genie, link, channel) if needs_genie else clean[link]
            cells.append(f"{needs(lost, link, channel, other + 0.1) - other:+.2f}")
        print_row(name, size, "genie" if needs_genie else "clean", *cells)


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
