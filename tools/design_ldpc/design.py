"""Designs the codes behind code="ldpc".

The shipped tables are a stored format and are never replaced. This tool records how they were made,
and is a start for another family. Its ties are broken in floating point, so another NumPy may give
other tables that are as good.
"""

from __future__ import annotations

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor

from gnuradio.ftnlsd.codes.ldpc import Ldpc
from gnuradio.ftnlsd.codes.tables import Mode, Table, write_tables
from lifting import lift
from profiles import LENGTHS, Shares, shape, shares_at
from trial import MODES, median_threshold


def design(mode: Mode) -> Table:
    rate, length = mode
    return lift(*shape(rate, length, shares_at(rate)), seed=0)


def _build(args: argparse.Namespace) -> None:
    modes = list(itertools.product(args.rate, args.length))
    with ProcessPoolExecutor() as pool:
        tables = dict(zip(modes, pool.map(design, modes), strict=True))
    write_tables(args.out, tables, "tools/design_ldpc")


def _compare(args: argparse.Namespace) -> None:
    print("heavy light", *MODES)
    for shares in itertools.starmap(Shares, itertools.product(args.heavy, args.light)):
        table = lift(*shape(args.rate, args.length, shares), seed=0)
        found = (median_threshold(table, args.rate, args.length, name) for name in MODES)
        print(*(f"{value:.3f}" for value in (*shares, *found)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    build = commands.add_parser("build", help="write tables; all of them take 15 core-minutes")
    build.add_argument("out")
    build.add_argument("--rate", nargs="+", choices=Ldpc.rates, default=Ldpc.rates)
    build.add_argument("--length", nargs="+", type=int, choices=LENGTHS, default=LENGTHS)
    build.set_defaults(run=_build)
    compare = commands.add_parser("compare", help="Eb/N0 at which half of all frames decode")
    compare.add_argument("--rate", choices=Ldpc.rates, default="3/4")
    compare.add_argument("--length", type=int, choices=LENGTHS, default=LENGTHS[-1])
    compare.add_argument("--heavy", nargs="+", type=float, default=[0.04, 0.07])
    compare.add_argument("--light", nargs="+", type=float, default=[0, 0.175])
    compare.set_defaults(run=_compare)
    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
