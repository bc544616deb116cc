"""Measure the bit error rate of an FTN link. Flags marked ... take several values to sweep."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import files
from ..codes.registry import CODES
from ..detect.registry import DETECTORS
from ..link.constellations import CONSTELLATIONS
from ..link.description import FRAMINGS
from ..sim.config import DEFAULTS, ENGINES, Sweep, read_sweep_file
from ..sim.result_files import Document, read_results, write_csv, write_json
from ..sim.results import Results
from ..sim.runner import run_sweep
from ..sim.table import Table
from ..sim.workers import cluster_workers, local_workers
from ..version import __version__
from .common import Parser, command, count

_SAVE_SECONDS = 1.0
_LEVELS = {"ebn0", "esn0"}


def _parser() -> Parser:
    parser = Parser(__doc__)
    parser.add_argument("--version", action="version", version=__version__)
    parser.add_argument("--config", metavar="FILE", help="TOML settings; flags override them")
    group = parser.add_argument_group("link")

    def setting(name: str, text: str, **options: Any) -> None:
        default = DEFAULTS[name.replace("-", "_")]
        shown = " ".join(map("{:g}".format, default)) if isinstance(default, list) else default
        text += f" (default {shown})" if default else ""
        group.add_argument(f"--{name}", default=argparse.SUPPRESS, help=text, **options)

    setting("ebn0", "Eb/N0 in dB", type=float, nargs="+")
    setting("esn0", "Es/N0 in dB, in place of --ebn0", type=float, nargs="+")
    setting("tau", "symbol spacing, 0.35 to 1", type=float, nargs="+")
    setting("beta-h", "roll-off of the pulse", type=float)
    setting("beta-v", "roll-off of the orthonormal pulses", type=float)
    setting("num-taps", "taps of the orthonormal model", type=count)
    setting("framing", "block has the paper's guards", choices=FRAMINGS)
    setting("block-size", "symbols in a block or window", type=count)
    setting("modulation", "symbols", choices=list(CONSTELLATIONS))
    setting("code", "cc is the (171, 133) code", choices=list(CODES))
    setting("code-rate", "such as 3/4; each code has its own", metavar="RATE")
    setting("frame-bits", "information bits a frame (default 1994; 4000 uncoded)", type=count)
    setting("codeword-bits", "the length of an LDPC code", type=count)
    setting("interleaver-seed", "chooses the interleaver", type=count)
    setting("sps", "samples a symbol", type=count)
    group = parser.add_argument_group("receiver")
    setting(
        "detector", "soft detector; ep with LDPC or coded QAM", choices=list(DETECTORS), nargs="+"
    )
    setting("list-size", "points in the sphere decoder's list", type=count, nargs="+")
    setting(
        "iterations",
        "most detector passes; above 1 is turbo, and 50 with LDPC",
        type=count,
        nargs="+",
    )
    setting("model", "radius model: a file, or a name such as paper-0.6", metavar="FILE")
    setting("alpha", "lsd's r^2 / (M sigma^2) (default: the 99%% quantile)", type=float)
    setting("states", "bcjr's states (default: from tau)", type=count)
    setting("estimate-noise", "do not tell the receiver the noise", action="store_true")
    group = parser.add_argument_group("run")
    setting("min-errors", "a point ends at this many bit errors", type=count)
    setting("min-frame-errors", "and this many wrong frames (LDPC: 20)", type=count)
    setting("max-bits", "or at this many bits", type=count)
    setting("seed", "the same seed gives the same counts (default 0)", type=count)
    setting("engine", "symbol is y = Ha + w: the same BER, faster", choices=ENGINES)
    place = group.add_mutually_exclusive_group()
    place.add_argument("--workers", type=count, help="local processes (default: all cores)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument_group("results").add_argument
    add("--json", metavar="FILE", help="saved as the sweep runs")
    add("--resume", action="store_true", help="go on from the --json file")
    add("--csv", metavar="FILE")
    add(
        "--plot", metavar="FILE", action="append", default=[], help=".png, .pdf or .svg; repeatable"
    )
    add("--overlay", metavar="FILE", nargs="+", default=[], help="saved results to plot too")
    add("--plot-only", action="store_true", help="plot the --overlay files and simulate nothing")
    return parser


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.json, args.csv, *args.plot) if path is not None]
    named = [Path(path).resolve() for path in (*outputs, *args.overlay, args.config) if path]
    for path in outputs:
        files.check_writable(path)
        if named.count(Path(path).resolve()) > 1:
            raise ValueError(f"{path} is named twice, so one use would overwrite the other")
    if args.plot:
        from ..sim.plots import check_plot_path

        for path in args.plot:
            check_plot_path(path)
    elif args.overlay or args.plot_only:
        raise ValueError("--overlay and --plot-only need --plot FILE")
    if args.plot_only and not args.overlay:
        raise ValueError("--plot-only needs --overlay FILE...")
    if args.resume and not args.json:
        raise ValueError("--resume needs --json FILE")


def _is_unfinished(path: str) -> bool:
    try:
        saved = read_results(path)
    except ValueError:
        return False
    return saved.get("complete") is False and any(point["bits"] for point in saved["points"])


def _simulate(args: argparse.Namespace) -> Document:
    settings = read_sweep_file(args.config) if args.config else {}
    flags = {key: value for key, value in vars(args).items() if key in DEFAULTS}
    if flags.keys() & _LEVELS:  # either flag overrides either setting
        settings = {key: value for key, value in settings.items() if key not in _LEVELS}
    settings |= flags
    results = Results(Sweep(settings))
    if args.json and Path(args.json).is_file():
        if args.resume:
            results.resume_from(args.json)
        elif _is_unfinished(args.json):
            raise ValueError(f"{args.json} holds an unfinished sweep: add --resume, or delete it")
    table, saved_at, stop = Table(results), 0.0, threading.Event()

    def tick() -> None:
        nonlocal saved_at
        table.update()
        if stop.is_set():
            raise KeyboardInterrupt
        due = time.monotonic() - saved_at > _SAVE_SECONDS
        if due and args.json and not files.is_special(Path(args.json)):
            write_json(results.document(), args.json)
            saved_at = time.monotonic()

    place = cluster_workers(args.scheduler) if args.scheduler else local_workers(args.workers)
    with place as workers:
        # Stopping only between updates keeps a chunk from being half counted.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        try:
            with table:
                run_sweep(results, workers, tick)
        except (KeyboardInterrupt, Exception):
            if args.json:
                print(f"Saved {args.json}; add --resume to go on.", file=sys.stderr)
            raise
        finally:
            if args.json:
                write_json(results.document(), args.json)
            if args.csv:
                write_csv(results.document(), args.csv)
            signal.signal(signal.SIGINT, signal.default_int_handler)
    return results.document()


@command
def main(arguments: Sequence[str] | None) -> int:
    args = _parser().parse_args(arguments)
    _check_outputs(args)
    documents = [(path, read_results(path)) for path in args.overlay]
    if not args.plot_only:
        documents.insert(0, ("this run", _simulate(args)))
    for path in args.plot:
        from ..sim.plots import plot_results

        plot_results(documents, path)
        print(f"Plot: {path}")
    return 0
