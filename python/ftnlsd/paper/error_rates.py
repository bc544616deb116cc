"""The paper's BER curves, and what each kind of link needs for a BER of 1e-5."""

from __future__ import annotations

import math
from typing import Any

from ..sim.results.statistics import ebn0_at
from ..sim.running.workers import Workers
from ..sim.thresholds import measure, required_ebn0

LIST_SIZES = [2, 8, 32, 128]
TAUS = [0.6, 0.74]
_LEVELS = {"none": [4, 5, 6, 7, 8, 9, 10], "cc": [3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5]}
# Bits for each error wanted, which resolve a BER of 5e-5, or of 5e-4 with the slow RNN.
_BITS_AN_ERROR, _RNN_BITS_AN_ERROR = 2e4, 2e3
_PAPERS: dict[str, Any] = {"framing": "block", "paper_llrs": True}
_LINKS: dict[str, list[dict[str, Any]]] = {
    "Nyquist, punctured": [
        {"tau": 1, "detector": "bcjr", "code_rate": rate}
        for rate in ("1/2", "2/3", "3/4", "5/6", "7/8")
    ],
    "the paper's link (guards)": [{"tau": tau, **_PAPERS} for tau in TAUS],
    "stream, one pass of DL-LSD": [{"tau": tau, "paper_llrs": True} for tau in (0.74, 0.6, 0.5)],
    "stream, turbo with BCJR": [
        {"tau": tau, "detector": "bcjr", "iterations": 10} for tau in (0.74, 0.6, 0.5, 0.45)
    ],
}


def _curve(workers: Workers, errors: int, bits: float, **settings: Any) -> dict[str, Any]:
    points = measure(workers, **_PAPERS, min_errors=errors, max_bits=round(bits), **settings)
    levels, rates = ([point[key] for point in points] for key in ("ebn0_db", "ber"))
    crossing = ebn0_at(1e-4, levels, rates)
    return {"points": points, "ebn0_db_at_1e-4": None if math.isnan(crossing) else crossing}


def list_sizes(workers: Workers, errors: int) -> dict[str, Any]:
    """The radius never changes the list, so each size takes the fastest rule."""
    return {
        str(size): _curve(
            workers, errors, errors * _BITS_AN_ERROR, list_size=size, ebn0=_LEVELS["cc"]
        )
        for size in LIST_SIZES
    }


def coding(workers: Workers, errors: int) -> dict[str, Any]:
    """The RNN is slow, so it gets fewer bits than the compact net."""
    curves = {}
    for tau in TAUS:
        for code, levels in _LEVELS.items():
            link = {"tau": tau, "code": code, "ebn0": levels}
            curves[f"τ = {tau}, {'coded' if code == 'cc' else 'uncoded'}"] = {
                "compact net": _curve(
                    workers, errors, errors * _BITS_AN_ERROR, model="compact-block", **link
                ),
                "paper's RNN": _curve(
                    workers, errors, errors * _RNN_BITS_AN_ERROR, model=f"paper-{tau}", **link
                ),
            }
    return curves


def efficiency(workers: Workers, errors: int) -> dict[str, Any]:
    def entry(link: dict[str, Any]) -> dict[str, Any]:
        ebn0, points = required_ebn0(workers, 1e-5, errors, **link)
        link = {key: value for key, value in link.items() if key != "paper_llrs"}
        return link | {"ebn0_db": ebn0, "spectral_efficiency": points[0]["spectral_efficiency"]}

    return {family: [entry(link) for link in links] for family, links in _LINKS.items()}
