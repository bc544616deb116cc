"""The results as they come: a live table on a terminal, and plain lines elsewhere."""

from __future__ import annotations

import importlib.util
import sys
import time
from typing import Any

from .results import Results, describe_code

_PLAIN_PROGRESS_SECONDS = 5
HEADER = (
    f"{'tau':>5} {'detector':>10} {'it':>2} {'Eb/N0':>6} {'bits':>8} {'errors':>7} {'BER':>9}"
    f" {'95% interval':>16} {'FER':>8} {'nodes':>6} {'b/s/Hz':>6}"
)


def format_point(point: dict[str, Any], level: str) -> str:
    detector = point["detector"] + (f"/{point['list_size']}" if point["list_size"] else "")
    start = f"{point['tau']:5.3g} {detector:>10} {point['iterations']:2} {point[level]:6.2f}"
    if not point["bits"]:
        return start
    ber = f"<{point['ber_high']:.1e}" if point["upper_bound"] else f"{point['ber']:.2e}"
    cost = point["cost"]
    nodes = f"{cost['nodes'] / cost['blocks']:.0f}" if cost["blocks"] else "-"
    return (
        f"{start} {point['bits']:8.2e} {point['bit_errors']:7} {ber:>9}"
        f" {point['ber_low']:7.1e}..{point['ber_high']:7.1e} {point['fer']:8.1e} {nodes:>6}"
        f" {point['spectral_efficiency']:6.3f}"
    )


def _preamble(results: Results) -> str:
    settings = results.sweep.settings
    code = describe_code(settings) + " code" * (settings["code"] == "cc")
    models = {point.link.tau: point.link.signal_model for point in results.sweep.points}
    return (
        f"{settings['modulation'].upper()}, {settings['framing']} framing, {code},"
        f" {settings['engine']} engine, seed {settings['seed']}; "
        + ", ".join(f"{model} model at tau {tau:g}" for tau, model in models.items())
    )


def _live_display() -> Any:
    if not sys.stdout.isatty() or not importlib.util.find_spec("rich"):
        return None
    from rich.console import Console
    from rich.live import Live

    return Live(console=Console(highlight=False), transient=True, auto_refresh=False)


class Table:
    """Finished points are printed once, in order. On a terminal, those under way show below."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._live = _live_display()
        self._level = "ebn0_db" if results.sweep.settings["esn0"] is None else "esn0_db"
        self._printed = 0
        self._started = self._last_progress = time.monotonic()

    def __enter__(self) -> Table:
        header = HEADER if self._level == "ebn0_db" else HEADER.replace("Eb/N0", "Es/N0")
        print(_preamble(self._results), header, sep="\n", flush=True)
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.update()
        if self._live:
            self._live.stop()
        for tally in self._results.tallies:
            if count := tally.cost.get("bounded"):
                print(
                    f"note: at tau {tally.point.link.tau:g} and {tally.point.ebn0_db:g} dB, {count}"
                    f" of {tally.cost['blocks']} blocks hit the search's work bound"
                )

    def update(self) -> None:
        results, tallies = self._results, self._results.tallies
        while self._printed < len(tallies) and results.progress(tallies[self._printed]) >= 1:
            line = format_point(results.record(tallies[self._printed]), self._level)
            self._live.console.out(line) if self._live else print(line, flush=True)
            self._printed += 1
        now = time.monotonic()
        share = sum(map(results.progress, tallies)) / len(tallies)
        status = f"{share:4.0%} of {len(tallies)} points after {now - self._started:.0f} s"
        open_lines = [
            f"{format_point(results.record(tally), self._level)} {results.progress(tally):4.0%}"
            for tally in tallies[self._printed : self._printed + 8]
        ]
        if self._live:
            bar = "━" * round(30 * share) + "┄" * (30 - round(30 * share))
            self._live.update("\n".join([*open_lines, f"{bar} {status}"]), refresh=True)
        elif open_lines and now - self._last_progress > _PLAIN_PROGRESS_SECONDS:
            self._last_progress = now
            print(f"{status}; now: {' '.join(open_lines[0].split())}", file=sys.stderr, flush=True)
