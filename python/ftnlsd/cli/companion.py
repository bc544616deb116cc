"""Starts GNU Radio Companion with this Python and the FTN blocks."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from .common import command


@command
def main(arguments: Sequence[str] | None) -> int:
    from .. import blocks  # noqa: F401  (says how to get GNU Radio where it is missing)

    if not (companion := shutil.which("gnuradio-companion")):
        raise ValueError("gnuradio-companion is not on PATH")
    if (in_wheel := Path(__file__).parent.parent / "grc").is_dir():
        paths = [str(in_wheel), os.environ.get("GRC_BLOCKS_PATH")]
        os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, paths))
    rest = sys.argv[1:] if arguments is None else arguments
    os.execv(sys.executable, [sys.executable, companion, *rest])
