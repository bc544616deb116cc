"""Measure the bit error rate of an FTN link. Flags marked ... take several values to sweep, as
3 4 5, or 3,4,5, or start:step:end."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from .. import files
from ..notices import say_once
from ..sim.results.csv_files import write_csv
from ..sim.results.documents import Document, read_results
from ..sim.results.printout import format_thresholds
from ..sim.results.tallies import thresholds
from ..sim.results.targets import Target
from ..sim.session import run_session
from ..sim.settings.sweep_files import input_files, read_sweep_file
from ..sim.settings.table import (
    DEFAULTS,
    LIMITS,
    NAMES,
    SWEPT,
    TARGETS,
    checked_settings,
)
from ..sim.sweep import Sweep
from ..version import __version__
from .common import Parser, command, count

# Either flag of a pair overrides both settings of a sweep file.
_PAIRS = ({"ebn0", "esn0"}, set(TARGETS))
_PLOTS = {"plot": "ber", "plot_fer": "fer", "plot_efficiency": "efficiency", "plot_exit": "exit"}


def _parser() -> Parser:
    parser = Parser(__doc__)
    parser.add_argument("--version", action="version", version=__version__)
    parser.add_argument("--config", metavar="FILE", help="TOML settings; flags override them")
    group = parser.add_argument_group("link")

    def setting(name: str, text: str, **options: Any) -> None:
        """The values stay text, which the sweep reads as it does a sweep file's."""
        default = DEFAULTS[key := name.replace("-", "_")]
        shown = " ".join(map("{:g}".format, default)) if isinstance(default, list) else default
        text += f" [{', '.join(NAMES[key])}]" if key in NAMES else ""
        text += f" (default {shown})" if default else ""
        options |= {"nargs": "+"} if key in SWEPT else {}
        group.add_argument(f"--{name}", default=argparse.SUPPRESS, help=text, **options)

    setting("ebn0", "Eb/N0 in dB")
    setting("esn0", "Es/N0 in dB, in place of --ebn0")
    setting("tau", "symbol spacing, 0.35 to 1")
    setting("beta-h", "roll-off of the pulse")
    setting("beta-v", "roll-off of the orthonormal pulses")
    setting("num-taps", "taps of the orthonormal model", type=count)
    setting("framing", "a stream, or blocks with the paper's guards")
    setting("block-size", "symbols in a block or window", type=count)
    setting("modulation", "the constellation")
    setting("code", "an .alist file, or one of ours, where cc is the (171, 133) code")
    setting("code-rate", "such as 3/4 or 0.75; each code has its own", metavar="RATE")
    setting("frame-bits", "information bits a frame (default 1994; 4000 uncoded)")
    setting("codeword-bits", "the length of an LDPC code")
    setting("interleaver-seed", "chooses the interleaver", type=count)
    setting("sps", "samples a symbol", type=count)
    setting("echoes", "delays in symbols and gains, such as 12:0.5j -2:0.3", nargs="+")
    group = parser.add_argument_group("receiver")
    setting("detector", "your own as module:name, or one of ours; ep suits LDPC and coded QAM")
    setting("list-size", "points in the sphere decoder's list")
    setting("iterations", "most detector passes; above 1 is turbo, and 50 with LDPC")
    setting("model", "radius model: a file, or a name such as paper-0.6", metavar="FILE")
    setting("alpha", "lsd's r^2 / (M sigma^2) (default: the 99%% quantile)")
    setting("states", "bcjr's states (default: from tau)", type=count)
    setting("estimate-noise", "do not tell the receiver the noise", action="store_true")
    group = parser.add_argument_group("run")
    setting("min-errors", "a point ends at this many bit errors", type=count)
    setting("min-frame-errors", "and this many wrong frames (LDPC: 20)", type=count)
    setting("max-bits", "or at this many bits", type=count)
    setting("target-fer", "find the Eb/N0 that each link needs for this FER", metavar="RATE")
    setting("target-ber", "or for this BER", metavar="RATE")
    setting("seed", "the same seed gives the same counts (default 0)", type=count)
    setting("engine", "symbol is y = Ha + w, with the same BER and faster")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--workers", type=count, help="local processes (default: all cores)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument_group("results").add_argument
    add("--json", metavar="FILE", help="saved as the sweep runs; an old one is kept beside it")
    add("--resume", action="store_true", help="go on from the --json file, also to a larger sweep")
    add("--csv", metavar="FILE")
    repeated: dict[str, Any] = {"metavar": "FILE", "action": "append", "default": []}
    add("--plot", help="BER, as .png, .pdf or .svg; repeatable, like the next three", **repeated)
    add("--plot-fer", help="the frame error rate", **repeated)
    add("--plot-efficiency", help="bit/s/Hz at the target, beside Shannon's limits", **repeated)
    add("--plot-exit", help="an EXIT chart of detector and code", **repeated)
    add(
        "--overlay",
        help="saved results to plot too",
        nargs="+",
        metavar="FILE",
        action="extend",
        default=[],
    )
    add("--plot-only", action="store_true", help="plot the --overlay files; run no sweep")
    return parser


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    settings = read_sweep_file(args.config) if args.config else {}
    flags = {key: value for key, value in vars(args).items() if key in DEFAULTS}
    overridden = {key for pair in _PAIRS if pair & flags.keys() for key in pair}
    return {key: value for key, value in settings.items() if key not in overridden} | flags


def _check_flags(args: argparse.Namespace, settings: dict[str, Any], plots: list[str]) -> None:
    inputs = [*args.overlay, args.config, *input_files(settings)]
    files.check_outputs([args.json, args.csv, *plots], inputs)
    shows_results = args.plot or args.plot_fer or args.plot_efficiency
    if not args.plot_only:
        if args.overlay and not shows_results:
            raise ValueError("--overlay needs --plot FILE, or another plot of results")
        if args.resume and not args.json:
            raise ValueError("--resume needs --json FILE")
        return
    has_target = settings.keys() & TARGETS
    if not (plots or args.csv or has_target):
        raise ValueError("--plot-only needs --plot FILE, or another output")
    if not args.overlay and (shows_results or args.csv or not args.plot_exit):
        raise ValueError("--plot-only needs --overlay FILE...")
    ignored = [key for key in ("json", "resume", "workers", "scheduler") if getattr(args, key)]
    ignored += [
        key for key in settings if key not in TARGETS and (key in LIMITS or not args.plot_exit)
    ]
    if ignored:
        flags = ", ".join(f"--{key.replace('_', '-')}" for key in ignored)
        say_once(f"--plot-only simulates nothing, so it ignores {flags}")


def _target(settings: dict[str, Any]) -> Target | None:
    given = checked_settings({key: settings.get(key) for key in TARGETS})
    return next(((key[-3:], rate) for key, rate in given.items()), None)


@command
def main(arguments: Sequence[str] | None) -> int:
    args = _parser().parse_args(arguments)
    settings = _settings(args)
    wanted = [(path, kind) for flag, kind in _PLOTS.items() for path in getattr(args, flag)]
    _check_flags(args, settings, [path for path, _ in wanted])
    documents: list[Document] = [read_results(path) for path in args.overlay]
    target = _target(settings)
    if wanted:
        from ..sim.plots import exit_charts, figures, kinds  # Matplotlib is slow to load

        for path, _ in wanted:
            figures.check_plot_path(path)
        if args.plot_efficiency and not (target or kinds.target_of(documents)):
            raise ValueError("--plot-efficiency needs --target-fer or --target-ber")
    if args.plot_exit or not args.plot_only:
        sweep = Sweep(settings)
    if args.plot_exit:
        exit_charts.exit_points(sweep)  # so that a mistake shows before the long part

    if not args.plot_only:
        places = {
            key: getattr(args, key) for key in ("json", "csv", "resume", "workers", "scheduler")
        }
        documents.insert(0, run_session(sweep, **places))
    else:
        if target and documents:
            print(format_thresholds(thresholds(documents, target), target))
        if args.csv:
            files.keep_old(args.csv)
            write_csv(documents, args.csv)
    for path, kind in wanted:
        figure = (
            exit_charts.draw_exit(sweep)
            if kind == "exit"
            else kinds.draw_results(documents, kind, target)
        )
        figures.save_figure(figure, path)
        print(f"Plot: {path}")
    return 0
