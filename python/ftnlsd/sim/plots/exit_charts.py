"""EXIT charts of a sweep's links."""

from __future__ import annotations

from matplotlib.figure import Figure

from ...measure.exit_chart import code_curve, detector_curve
from ..point import Point
from ..results.curves import names_of, traits_of
from ..settings.labels import code as code_label
from ..sweep import Sweep
from .figures import LINES, add_legend, curve_style, titled_figure

_MOST_EXIT_CURVES = 24  # more cannot be told apart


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
    figure, axes = titled_figure(title.replace(", ? iterations", ""))
    for number, (point, label) in enumerate(zip(points, labels, strict=True)):
        name = f"{label}, {point.ebn0_db:.3g} dB".lstrip(", ")
        detector = point.receiver().detector
        curve = detector_curve(detector, point.noise_var, point.seed, point.estimate_noise)
        axes.plot(*curve, label=f"detector: {name}", **curve_style(number))
    codes = {code_label(traits): point.link for traits, point in zip(kinds, points, strict=True)}
    for rank, (name, link) in enumerate(codes.items()):
        prior, extrinsic = code_curve(link, sweep.settings["seed"])
        axes.plot(extrinsic, prior, "k", linestyle=LINES[rank % 3], label=f"decoder: {name}")
    axes.set(xlabel="information into the detector, and out of the decoder (bit)", xlim=(0, 1))
    axes.set(ylabel="information out of the detector (bit)", ylim=(0, 1))
    add_legend(axes)
    return figure
