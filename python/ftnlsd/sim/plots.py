"""BER curves with their intervals, beside theory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from .. import files
from ..link.constellations import CONSTELLATIONS
from .result_files import Document
from .results import describe_code
from .statistics import coded_ber_bound, gray_ber

FORMATS = ("png", "pdf", "svg")
_MARKERS = "osD^PX*h"


def check_plot_path(path: files.PathLike) -> None:
    if Path(path).suffix.lower().lstrip(".") not in FORMATS:
        raise ValueError(f"plot {path} must end in .png, .pdf or .svg")
    files.check_writable(path)


def new_figure(panels: int = 1) -> tuple[Figure, Any]:
    figure = Figure((6.8, 5.2) if panels == 1 else (4.8 * panels, 4.0), 110, layout="constrained")
    axes = figure.subplots(1, panels)
    for panel in figure.axes:
        panel.grid(True, alpha=0.3)
    return figure, axes


def save_figure(figure: Figure, path: files.PathLike) -> None:
    with files.replacing(path) as draft:
        figure.savefig(draft, format=Path(path).suffix.lower().lstrip("."))


def draw_curve(axes: Any, points: Sequence[dict[str, Any]], label: str, **style: Any) -> None:
    """Points with no errors are open triangles at their upper bound."""
    points = sorted((point for point in points if point["bits"]), key=lambda p: p["ebn0_db"])
    seen = [point for point in points if point["bit_errors"]]
    ebn0, ber = ([point[key] for point in seen] for key in ("ebn0_db", "ber"))
    style = {"marker": _MARKERS[len(axes.containers) % len(_MARKERS)], "markersize": 4} | style
    (line,) = axes.plot(ebn0, ber, label=label, **style)
    low, high = ([p.get(key, p["ber"]) for p in seen] for key in ("ber_low", "ber_high"))
    spread = np.abs(np.array([low, high]) - ber)
    axes.errorbar(ebn0, ber, spread, fmt="none", ecolor=line.get_color(), capsize=2, elinewidth=1)
    for point in points:
        if not point["bit_errors"] and "ber_high" in point:
            named = any(
                text.startswith("no errors") for text in axes.get_legend_handles_labels()[1]
            )
            axes.scatter(
                point["ebn0_db"],
                point["ber_high"],
                marker="v",
                facecolors="none",
                edgecolors=line.get_color(),
                label=None if named else "no errors: 95% upper bound",
            )


def finish_ber_axes(axes: Any, coded: bool, modulations: Sequence[str] = ()) -> None:
    """Adds the theory curves, over the range that the measurements span. `modulations` are drawn
    by name, in place of BPSK."""
    axes.set_yscale("log")
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    # An interval around one or two errors reaches down for decades.
    lowest = min(
        (rate for line in axes.lines if line.get_marker() != "_" for rate in line.get_ydata()),
        default=1,
    )
    bounds = [
        dots.get_offsets()[0, 1] for dots in axes.collections if isinstance(dots, PathCollection)
    ]
    bottom = max(bottom, min([lowest, *bounds]) / 3)
    left, right = min(left, right - 1), max(right, left + 1)
    ebn0 = np.linspace(left, right, 200)
    theory = {name: gray_ber(ebn0, CONSTELLATIONS[name]) for name in modulations or ["bpsk"]}
    for rank, (name, rates) in enumerate(theory.items()):
        label = "theory: no ISI, uncoded" + f" {name.upper()}" * bool(modulations)
        axes.plot(ebn0, rates, "k", dashes=(4, 1.6) + (1, 1.6) * rank, linewidth=1, label=label)
    if coded:
        bound = coded_ber_bound(ebn0)
        tight = bound < 3e-3
        axes.plot(ebn0[tight], bound[tight], "k:", label="theory: no ISI, rate 1/2 (union bound)")
    bottom = min(bottom, *(np.interp(9, ebn0, rates) for rates in theory.values())) / 2
    top = max(top, *(2 * rates[0] for rates in theory.values()))
    axes.set(xlim=(left, right), ylim=(bottom, min(top, 1)))
    axes.set(xlabel="$E_b/N_0$ (dB)", ylabel="bit error rate")
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncol=2, frameon=False)


def _traits(config: dict[str, Any], point: dict[str, Any]) -> tuple[str, ...]:
    known = defaultdict(lambda: "?", config | point)
    return (
        f"τ = {known['tau']}",
        str(known["modulation"]).upper(),
        f"{known['framing']} framing",
        describe_code(known),
        f"{known['detector']}" + (f", list {known['list_size']}" if known["list_size"] else ""),
        "one pass" if known["iterations"] == 1 else f"{known['iterations']} iterations",
    )


def plot_results(documents: Sequence[tuple[str, Document]], path: files.PathLike) -> None:
    """What all curves share goes in the title, and the rest in the legend."""
    curves = defaultdict(list)
    for name, document in documents:
        for point in document["points"]:
            curves[_traits(document["config"], point), name].append(point)
    kinds = [traits for traits, _ in curves]
    shared = [trait for trait in (kinds[0] if kinds else ()) if all(trait in k for k in kinds)]
    figure, axes = new_figure()
    for (traits, name), points in curves.items():
        parts = [trait for trait in traits if trait not in shared]
        parts += [name] if kinds.count(traits) > 1 else []
        draw_curve(axes, points, ", ".join(parts) or "measured")
    axes.set_title(", ".join(shared), fontsize=10)
    drawn = [name for name in CONSTELLATIONS if any(name.upper() in traits for traits in kinds)]
    is_binary = all(CONSTELLATIONS[name].is_binary for name in drawn)
    coded = any("rate 1/2" in traits and {"BPSK", "QPSK"} & {*traits} for traits in kinds)
    finish_ber_axes(axes, coded, () if is_binary else drawn)
    save_figure(figure, path)
