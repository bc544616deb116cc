"""What every command shares: argument parsing, and one clear line for every failure."""

from __future__ import annotations

import argparse
import functools
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

from ..notices import print_notices

Main = Callable[[Sequence[str] | None], int]


class Parser(argparse.ArgumentParser):
    def __init__(self, description: str | None, **options: Any) -> None:
        super().__init__(description=description, allow_abbrev=False, **options)
        # argparse takes -2 for a value but -1e1 and -2:1:4 for flags.
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf|nan)")

    def error(self, message: str) -> Any:
        raise ValueError(f"{message} (see --help)")


def count(text: str) -> int:
    """An integer, also written as 1e6."""
    try:
        return int(text)
    except ValueError:
        if float(text).is_integer():
            return int(float(text))
        raise


def command(main: Main) -> Callable[..., int]:
    @functools.wraps(main)
    def guarded(arguments: Sequence[str] | None = None) -> int:
        program = os.path.basename(sys.argv[0])
        print_notices()
        try:
            return main(arguments)
        except Exception as error:
            if os.environ.get("FTNLSD_TRACEBACK"):
                raise
            worded = isinstance(error, ValueError | ImportError | OSError | RuntimeError)
            print(f"{program}: error: {error if worded else repr(error)}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print(f"{program}: interrupted", file=sys.stderr)
            return 130

    return guarded
