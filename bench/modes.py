"""The LDPC modes beside DVB-S2X and Shannon's limits, and docs/figures/modes.png.

This takes about 20 minutes on two cores.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from fer_search import ROOT, bits_per_interval, threshold
from gnuradio import ftnlsd
from gnuradio.ftnlsd.link.waveform import PulseShaper
from gnuradio.ftnlsd.measure.limits import ftn_limit, nyquist_limit
from gnuradio.ftnlsd.measure.yardsticks import dvb_s2x_at, dvb_s2x_frontier
from gnuradio.ftnlsd.sim.plots.figures import new_figure, save_figure
from gnuradio.ftnlsd.sim.running.workers import Workers, local_workers
from harness import ldpc_link, print_header, print_row

BETA, SHARP = 0.35, 0.05
MODES = [
    ("qpsk", "1/2", 0.7),
    ("qpsk", "2/3", 2 / 3),
    ("16qam", "1/2", 0.75),
    ("16qam", "2/3", 0.75),
    ("16qam", "3/4", 0.75),
    ("64qam", "3/5", 0.77),
    ("64qam", "3/4", 0.75),
    ("256qam", "3/4", 0.8),
    ("256qam", "5/6", 0.8),
]
# Other roll-offs, and the same codes with no FTN: (modulation, rate, tau, roll-off).
OTHER_PULSES = [
    ("16qam", "3/4", 0.84, 0.2),
    ("64qam", "3/4", 0.86, 0.2),
    ("64qam", "2/3", 1, BETA),
    ("16qam", "3/4", 1, SHARP),
]
SHORT_LENGTHS = (16200, 4000, 2000, 256)


def name_of(link: Any) -> str:
    return f"{link.modulation.upper().replace('QAM', '-QAM')} {link.code_rate}"


def _table(workers: Workers, title: str, links: list[Any]) -> list[float]:
    columns = ("mode", "τ", "roll-off", "bit/T", "bit/s/Hz", "Eb/N0", "DVB-S2X")
    print_header(title, *columns, "DVB-S2X at 0.05", "Nyquist limit", "FTN limit")
    levels = []
    for link in links:
        levels.append(threshold(workers, link))
        rate, efficiency = bits_per_interval(link), link.spectral_efficiency
        rivals = (dvb_s2x_at(rate), dvb_s2x_at(efficiency * (1 + SHARP)))
        numbers = (rate, efficiency, levels[-1], *rivals, nyquist_limit(rate))
        cells = (
            f"{x:.2f}".replace("nan", "none") for x in (*numbers, ftn_limit(rate, link.beta_h))
        )
        print_row(name_of(link), f"{link.tau:.3g}", link.beta_h, *cells)
    return levels


def _draw(links: list[Any], levels: list[float]) -> None:
    figure, axes = new_figure()
    rates = np.linspace(0.2, 9.5, 120)
    limits = {
        "Shannon limit, FTN": ([ftn_limit(rate, BETA) for rate in rates], "-"),
        "Shannon limit, Nyquist": ([nyquist_limit(rate) for rate in rates], "--"),
    }
    efficiencies = [link.spectral_efficiency for link in links]
    axes.plot(levels, efficiencies, "o-", zorder=3, label="gr-ftnlsd, FER $10^{-3}$")
    for link, level in zip(links, levels, strict=True):
        style = {"textcoords": "offset points", "fontsize": 7, "color": "C0", "ha": "right"}
        box = {"color": "white", "alpha": 0.8, "pad": 0.5}
        axes.annotate(name_of(link), (level, link.spectral_efficiency), (-6, 3), bbox=box, **style)
    standard, needed = dvb_s2x_frontier()
    axes.plot(needed, standard / (1 + BETA), "s-", markersize=3, label="DVB-S2X, the same pulse")
    axes.plot(needed, standard / (1 + SHARP), ":", color="C1", label="DVB-S2X, roll-off 0.05")
    for label, (limit, line) in limits.items():
        axes.plot(limit, rates / (1 + BETA), "k" + line, linewidth=1, label=label)
    axes.set(xlim=(-1.5, 16), ylim=(0, 6.6), xlabel="$E_b/N_0$ (dB)", ylabel="bit/s/Hz")
    axes.set_title("Roll-off 0.35, 64,800-bit codewords", fontsize=10)
    axes.legend(fontsize=9, loc="lower right")
    save_figure(figure, ROOT / "docs" / "figures" / "modes.png")


def _peaks_and_leaks() -> None:
    print_header("Waveform, dB", "modulation", "τ", "roll-off", "peak to average", "out of band")
    pulses = ((0.75, BETA), (1, BETA), (1, SHARP))
    for modulation in ("qpsk", "16qam", "64qam"):
        for tau, beta in pulses:
            link = ldpc_link(modulation, "3/4", tau, beta_h=beta, sps=8)
            bits = np.random.default_rng(1).integers(0, 2, (40, link.info_bits))
            power = np.abs(PulseShaper(link).push(ftnlsd.modulate(link, bits))) ** 2
            peak = np.quantile(power, 1 - 1e-4) / power.mean()
            spectrum = np.abs(np.fft.fft(link.filters.transmit, 1 << 16)) ** 2
            outside = np.abs(np.fft.fftfreq(1 << 16, tau / link.sps)) > (1 + beta) / 2
            shares = (peak, spectrum[outside].sum() / spectrum.sum())
            print_row(modulation, tau, beta, *(f"{10 * math.log10(each):.1f}" for each in shares))


def run() -> None:
    with local_workers() as workers:
        links = [ldpc_link(*mode) for mode in MODES]
        _draw(links, _table(workers, "Eb/N0 for a FER of 1e-3, dB", links))
        others = [ldpc_link(*mode[:3], beta_h=mode[3]) for mode in OTHER_PULSES]
        _table(workers, "Other pulses", others)
        print_header("Short codewords", "mode", *map(str, SHORT_LENGTHS))
        for mode in (MODES[1], MODES[4]):
            short = [ldpc_link(*mode, codeword_bits=length) for length in SHORT_LENGTHS]
            print_row(name_of(short[0]), *(f"{threshold(workers, link):.2f}" for link in short))
    _peaks_and_leaks()
