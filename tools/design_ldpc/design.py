"""Designs the codes behind code="ldpc" and code="ldpc-heavy".

The shipped tables are a stored format and are never replaced. This tool records how they were made,
and is a start for another family. Its ties are broken in floating point, so another NumPy may give
other tables that are as good.
"""

from __future__ import annotations

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor

import heavy_profiles
from evolution import evolve
from gnuradio.ftnlsd.codes.ldpc import HeavyLdpc, Ldpc
from gnuradio.ftnlsd.codes.tables import Mode, Table, write_tables
from lifting import lift
from profiles import LENGTHS, Shares, shape, shares_at
from trial import MODES, median_threshold

FAMILIES = {family.name: family for family in (Ldpc, HeavyLdpc)}


def design(family: str, mode: Mode) -> Table:
    rate, length = mode
    if family == HeavyLdpc.name:
        return lift(*heavy_profiles.shape(rate, length, heavy_profiles.PROFILES[rate]), seed=0)
    return lift(*shape(rate, length, shares_at(rate)), seed=0)


def _build(args: argparse.Namespace) -> None:
    modes = list(itertools.product(args.rate or FAMILIES[args.family].rates, args.length))
    with ProcessPoolExecutor() as pool:
        tables = pool.map(design, itertools.repeat(args.family), modes)
        write_tables(args.out, dict(zip(modes, tables, strict=True)), "tools/design_ldpc")


def _evolve(args: argparse.Namespace) -> None:
    for cost, profile in evolve(args.rate, heavy_profiles.PROFILES[args.rate], args.generations):
        print(f"{cost:.3f} dB", profile, flush=True)


def _compare(args: argparse.Namespace) -> None:
    print("heavy light", *MODES)
    for shares in itertools.starmap(Shares, itertools.product(args.heavy, args.light)):
        table = lift(*shape(args.rate, args.length, shares), seed=0)
        found = (median_threshold(table, args.rate, args.length, name) for name in MODES)
        print(*(f"{value:.3f}" for value in (*shares, *found)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    build = commands.add_parser("build", help="write tables; a family takes about 15 core-minutes")
    build.add_argument("out")
    build.add_argument("--family", choices=FAMILIES, default=Ldpc.name)
    build.add_argument("--rate", nargs="+", help="by default, all of the family's")
    build.add_argument("--length", nargs="+", type=int, choices=LENGTHS, default=LENGTHS)
    build.set_defaults(run=_build)
    compare = commands.add_parser("compare", help="Eb/N0 at which half of all frames decode")
    compare.add_argument("--rate", choices=Ldpc.rates, default="3/4")
    compare.add_argument("--length", type=int, choices=LENGTHS, default=LENGTHS[-1])
    compare.add_argument("--heavy", nargs="+", type=float, default=[0.04, 0.07])
    compare.add_argument("--light", nargs="+", type=float, default=[0, 0.175])
    compare.set_defaults(run=_compare)
    search = commands.add_parser("evolve", help="improve a degree profile of ldpc-heavy")
    search.add_argument("rate", choices=HeavyLdpc.rates)
    search.add_argument("--generations", type=int, default=10, help="each takes 5 core-seconds")
    search.set_defaults(run=_evolve)
    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
