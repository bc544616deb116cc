"""Each link's bit/s/Hz against the Eb/N0 that it needs, beside Shannon's limits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ...measure.limits import ftn_limit, nyquist_limit
from ...notices import say_once
from ..results.curves import names_of
from ..results.documents import Document
from ..results.tallies import thresholds
from ..results.targets import Target
from .figures import add_legend, curve_style, titled_figure


def draw_efficiency(documents: Sequence[Document], target: Target) -> Figure:
    found = thresholds(list(documents), target)
    title, labels = names_of(found)
    figure, axes = titled_figure(f"{title}; {target[0].upper()} {target[1]:g}".lstrip("; "))
    for number, (each, label) in enumerate(zip(found, labels, strict=True)):
        level, efficiency = each["ebn0_db"], each["spectral_efficiency"]
        if level is None or efficiency is None:
            say_once(f"{label or title} is not known to cross the target, so it is not drawn")
            continue
        ends = each["ebn0_db_low"], each["ebn0_db_high"]
        spread = [[0 if end is None else abs(end - level)] for end in ends]
        style = curve_style(number) | {"linestyle": "none", "markersize": 6}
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
    add_legend(axes)
    return figure
