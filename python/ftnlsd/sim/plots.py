"""Error rates with their intervals, efficiency and EXIT charts, beside theory."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from .. import files
from ..link.constellations import CONSTELLATIONS
from ..notices import say_once
from .config import Sweep
from .curves import curves_of, describe_code, names_of, traits_of
from .exit_chart import code_curve, detector_curve
from .limits import ftn_limit, nyquist_limit
from .point import Point
from .result_files import Document
from .results import thresholds
from .statistics import coded_ber_bound, gray_ber
from .targets import Target

FORMATS = ("png", "pdf", "svg")
_MARKERS = "osD^PX*h"
# Ten colours, eight markers and three lines: no two of 120 curves look alike.
_COLOURS, _LINES = 10, ("-", "--", "-.")
_MOST_EXIT_CURVES = 24
_NO_ERRORS = "no errors: 95% upper bound"


def check_plot_path(path: files.PathLike) -> None:
    if Path(path).suffix.lower().lstrip(".") not in FORMATS:
        raise ValueError(f"plot {path} must end in .png, .pdf or .svg")


def new_figure(panels: int = 1) -> tuple[Figure, Any]:
    figure = Figure((6.8, 5.2) if panels == 1 else (4.8 * panels, 4.0), 110, layout="constrained")
    axes = figure.subplots(1, panels)
    for panel in figure.axes:
        panel.grid(True, alpha=0.3)
    return figure, axes


def save_figure(figure: Figure, path: files.PathLike) -> None:
    with files.replacing(path) as draft:
        figure.savefig(draft, format=Path(path).suffix.lower().lstrip("."))


def _style(number: int) -> dict[str, Any]:
    return {
        "color": f"C{number % _COLOURS}",
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 4,
        "linestyle": _LINES[number // _COLOURS % len(_LINES)],
    }


def draw_curve(
    axes: Any, points: Sequence[dict[str, Any]], label: str, rate: str = "ber", **style: Any
) -> None:
    """Points with no errors are open triangles at their upper bound."""
    points = [point for point in points if point["bits"] and point.get(rate) is not None]
    seen = sorted((point for point in points if point[rate]), key=lambda point: point["ebn0_db"])
    ebn0, rates = ([point[key] for point in seen] for key in ("ebn0_db", rate))
    (line,) = axes.plot(ebn0, rates, label=label, **_style(len(axes.containers)) | style)
    low, high = ([p.get(f"{rate}_{end}", p[rate]) for p in seen] for end in ("low", "high"))
    spread = np.abs(np.array([low, high]) - rates)
    axes.errorbar(ebn0, rates, spread, fmt="none", ecolor=line.get_color(), capsize=2, elinewidth=1)
    for point in points:
        if not point[rate] and (bound := point.get(f"{rate}_high")):
            name = None if _NO_ERRORS in axes.get_legend_handles_labels()[1] else _NO_ERRORS
            hollow = {"facecolors": "none", "edgecolors": line.get_color()}
            axes.scatter(point["ebn0_db"], bound, marker="v", label=name, **hollow)


def _add_legend(axes: Any) -> None:
    """Below the axes. A lone panel grows, so that many curves do not squeeze it."""
    entries = zip(*axes.get_legend_handles_labels(), strict=True)
    entries_in_order = sorted(entries, key=lambda entry: entry[1] == _NO_ERRORS)
    handles, labels = ([entry[part] for entry in entries_in_order] for part in (0, 1))
    columns = 2 if max(map(len, labels), default=0) <= 48 else 1
    labels = [textwrap.fill(label, 100) for label in labels]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncol": columns}
    axes.legend(handles, labels, fontsize=8, frameon=False, handlelength=3, **place)
    if len(axes.figure.axes) == 1:
        axes.figure.set_figheight(4.8 + 0.17 * -(-len(labels) // columns))


def _titled_figure(title: str) -> tuple[Figure, Any]:
    figure, axes = new_figure()
    axes.set_title(textwrap.fill(title, 85), fontsize=10)
    return figure, axes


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
    _add_legend(axes)


def _draw_rates(documents: Sequence[Document], rate: str) -> Figure:
    curves = curves_of(documents)
    kinds = [curve.traits for curve in curves]
    title, labels = names_of(kinds)
    figure, axes = _titled_figure(title)
    for curve, label in zip(curves, labels, strict=True):
        if all(point.get(rate) is None for point in curve.points):
            say_once(f"{label or title} has no {rate.upper()}, so it is not drawn")
            continue
        draw_curve(axes, curve.points, label or "measured", rate)
    if rate == "fer":
        axes.set(yscale="log", xlabel="$E_b/N_0$ (dB)", ylabel="frame error rate")
        _add_legend(axes)
        return figure
    drawn = [name for name in CONSTELLATIONS if any(each["modulation"] == name for each in kinds)]
    binary = [name for name in drawn if CONSTELLATIONS[name].is_binary]
    coded = any(
        (each["code"], each["code_rate"]) == ("cc", "1/2")
        for each in kinds
        if each["modulation"] in binary
    )
    finish_ber_axes(axes, coded, () if drawn == binary else drawn)
    return figure


def _draw_efficiency(documents: Sequence[Document], target: Target) -> Figure:
    found = thresholds(list(documents), target)
    title, labels = names_of(found)
    figure, axes = _titled_figure(f"{title}; {target[0].upper()} {target[1]:g}".lstrip("; "))
    for number, (each, label) in enumerate(zip(found, labels, strict=True)):
        level, efficiency = each["ebn0_db"], each["spectral_efficiency"]
        if level is None or efficiency is None:
            say_once(f"{label or title} is not known to cross the target, so it is not drawn")
            continue
        ends = each["ebn0_db_low"], each["ebn0_db_high"]
        spread = [[0 if end is None else abs(end - level)] for end in ends]
        style = _style(number) | {"linestyle": "none", "markersize": 6}
        label = label or "measured"
        if None in ends:
            label, style["fillstyle"] = f"{label} (interval open)", "none"
        axes.errorbar(level, efficiency, xerr=spread, capsize=2, label=label, **style)
    top = 1.25 * max((each["spectral_efficiency"] or 0 for each in found), default=0) or 1
    efficiencies, betas = np.linspace(top / 50, top, 50), sorted({each["beta_h"] for each in found})
    for rank, beta in enumerate(betas):
        rates, grey = efficiencies * (1 + beta), str(0.6 * rank / len(betas))
        for name, levels, line in (
            ("FTN", [ftn_limit(rate, beta) for rate in rates], "-"),
            ("Nyquist", [nyquist_limit(rate) for rate in rates], "--"),
        ):
            label = f"Shannon limit, {name}, roll-off {beta:g}"
            axes.plot(levels, efficiencies, line, color=grey, linewidth=1, label=label)
    axes.set(xlabel="$E_b/N_0$ (dB)", ylabel="bit/s/Hz", ylim=(0, top))
    _add_legend(axes)
    return figure


def draw_results(documents: Sequence[Document], kind: str, target: Target | None = None) -> Figure:
    """What all curves share goes in the title, and the rest in the legend."""
    if kind != "efficiency":
        return _draw_rates(documents, kind)
    if (target := target or target_of(documents)) is None:
        raise ValueError("a plot of efficiency needs target_fer or target_ber")
    return _draw_efficiency(documents, target)


def target_of(documents: Sequence[Document]) -> Target | None:
    """The first that they name."""
    named = (
        (kind, each["config"].get(f"target_{kind}"))
        for each in documents
        for kind in ("fer", "ber")
    )
    return next((target for target in named if target[1]), None)


def exit_points(sweep: Sweep) -> list[Point]:
    """One for each link, detector and Eb/N0."""
    points = list({(*point.curve[:-1], point.ebn0_db): point for point in sweep.points}.values())
    if len(points) > _MOST_EXIT_CURVES:
        raise ValueError(
            f"an EXIT chart takes at most {_MOST_EXIT_CURVES} curves, not {len(points)}"
        )
    if any(point.link.code == "none" for point in points):
        raise ValueError("an EXIT chart needs a code, but a link has none")
    return points


def draw_exit(sweep: Sweep) -> Figure:
    points, config = exit_points(sweep), sweep.describe()
    kinds = [traits_of(config, point.describe()) | {"iterations": "?"} for point in points]
    title, labels = names_of(kinds)
    figure, axes = _titled_figure(title.replace(", ? iterations", ""))
    for number, (point, label) in enumerate(zip(points, labels, strict=True)):
        name = f"{label}, {point.ebn0_db:.3g} dB".lstrip(", ")
        axes.plot(*detector_curve(point), label=f"detector: {name}", **_style(number))
    codes = {describe_code(traits): point.link for traits, point in zip(kinds, points, strict=True)}
    for rank, (name, link) in enumerate(codes.items()):
        prior, extrinsic = code_curve(link, sweep.settings["seed"])
        axes.plot(extrinsic, prior, "k", linestyle=_LINES[rank % 3], label=f"decoder: {name}")
    axes.set(xlabel="information into the detector, and out of the decoder (bit)", xlim=(0, 1))
    axes.set(ylabel="information out of the detector (bit)", ylim=(0, 1))
    _add_legend(axes)
    return figure
