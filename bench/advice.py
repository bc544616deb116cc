"""Whether the mode that a report advises delivers, under each impairment."""

from __future__ import annotations

import functools
import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from advice_trials import IMPAIRMENTS, STARTS, follow_advice
from harness import few, print_header, print_row, sized

_BURSTS, _PAYLOAD_BYTES = sized(100, 3), 1500
_LEVELS_DB = few((3, 6, 9, 13, 18, 23, 28, 33))  # of the Es/N0


def _least_delivered(version: int, name: str, esn0_db: float) -> float:
    link, starts = STARTS[version]
    trial = IMPAIRMENTS[name], esn0_db, _PAYLOAD_BYTES, _BURSTS, 1
    return min(follow_advice(link, mode, *trial)[0][0] for mode in starts.values())


def run() -> None:
    title = "The least % delivered in the first round of advice, from any of three modes"
    print_header(title, "version", "impairment", *(f"{each} dB" for each in _LEVELS_DB))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for version, name in itertools.product(STARTS, few(IMPAIRMENTS)):
            shares = pool.map(functools.partial(_least_delivered, version, name), _LEVELS_DB)
            print_row(version, name, *(f"{100 * each:.0f}" for each in shares))
    for version, (link, starts) in STARTS.items():
        columns = [f"from {speed:g} bit/symbol" for speed in starts]
        title = f"Version {version} at an Es/N0 of 25 dB: % delivered (bits a symbol)"
        print_header(f"{title}, in the first and the third round of advice", "impairment", *columns)
        for name, impairment in IMPAIRMENTS.items():
            cells = []
            for mode in starts.values():
                rounds = follow_advice(link, mode, impairment, 25, _PAYLOAD_BYTES, _BURSTS, 3)
                cells.append(", ".join(f"{100 * a:.0f} ({b:.2f})" for a, b in rounds[::2]))
            print_row(name, *cells)
