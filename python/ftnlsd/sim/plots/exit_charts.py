"""EXIT charts of a sweep's links."""

from __future__ import annotations

from matplotlib.figure import Figure

from ...measure.exit_chart import code_curve, detector_curve
from ..results.curves import names_of, traits_of
from ..settings.labels import code as code_label
from ..sweep import Sweep
from .figures import LINES, add_legend, curve_style, titled_figure


def draw_exit(sweep: Sweep) -> Figure:
    """A curve for each link, detector and Eb/N0. The sweep must be made `for_exit_chart`."""
    in_one_pass = {(*point.curve[:-1], point.ebn0_db): point for point in sweep.points}
    points, config = list(in_one_pass.values()), sweep.describe()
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
