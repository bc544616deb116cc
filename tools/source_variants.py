"""Finds the named numbers in Python and C++ sources, and builds copies of the package in which one
of them differs."""

from __future__ import annotations

import ast
import importlib.util
import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
_BUILT_FROM = "CMakeLists.txt", "pyproject.toml", "cmake", "gr-ftnlsd", "python"
_MOST_SECONDS = 1800  # of a build or a script, which a wrong number may keep from ending
_LITERAL = re.compile(r"(?<![\w.\"/])\d[\d_']*(\.\d*)?(e[-+]?\d+)?")
_KERNEL_CONSTANT = re.compile(
    r"\b(k[A-Z]\w*)(?: = |(?={))([\d.'ef+-]+|{[\s\d.,{}ef+-]*})(?=;|, k[A-Z])"
)


class Number(NamedTuple):
    """A constant that holds one literal, or a table of them."""

    path: Path  # from the root
    text: str  # of the file, which may be edited during a long run
    name: str
    start: int  # of its value
    end: int

    def value(self, factor: float = 1) -> str:
        """Integers stay so. Of a ratio near 1, the distance from 1 is scaled."""
        text = self.text[self.start : self.end]
        may_be_ratio = "{" not in text and not self.name.lower().endswith("db")

        def scaled(literal: re.Match[str]) -> str:
            number = float(literal[0].replace("'", ""))
            if not (literal[1] or literal[2]):
                return str(math.ceil(number * factor))
            origin = 1 if may_be_ratio and 0.5 < number < 2 and number != 1 else 0
            return repr(float(f"{origin + (number - origin) * factor:.6g}"))

        return _LITERAL.sub(scaled, text)

    def file_with(self, factor: float) -> bytes:
        return (self.text[: self.start] + self.value(factor) + self.text[self.end :]).encode()


def _is_number(node: ast.expr) -> bool:
    if isinstance(node, ast.Dict):
        return bool(node.values) and all(map(_is_number, node.values))
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def _python_constants(text: str) -> Iterator[tuple[str, int, int]]:
    lines = text.splitlines(keepends=True)
    for statement in ast.parse(text).body:
        if not isinstance(statement, ast.Assign):
            continue
        sides = statement.targets[0], statement.value
        names, values = (side.elts if isinstance(side, ast.Tuple) else [side] for side in sides)
        for name, value in zip(names, values, strict=False):
            if isinstance(name, ast.Name) and len(names) == len(values) and _is_number(value):
                start = sum(map(len, lines[: value.lineno - 1])) + value.col_offset
                yield name.id, start, start + len(ast.get_source_segment(text, value) or "")


def numbers_in(path: Path) -> list[Number]:
    text = (ROOT / path).read_text()
    if path.suffix == ".py":
        return [Number(path, text, *each) for each in _python_constants(text)]
    return [Number(path, text, each[1], *each.span(2)) for each in _KERNEL_CONSTANT.finditer(text)]


class Copy:
    """The package without its blocks, in a folder of its own. It is built again only in part."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._originals = folder, dict[Path, bytes]()
        (folder / "gnuradio").mkdir(parents=True)
        (folder / "gnuradio/ftnlsd").symlink_to(folder / "python/ftnlsd")
        shutil.copytree(ROOT, folder, ignore=self._left_out, dirs_exist_ok=True)
        options = (
            "FTNLSD_BLOCKS=OFF",
            "FTNLSD_ALL_TARGETS=OFF",
            f"Python_EXECUTABLE={sys.executable}",
        )
        self._run("cmake", "-B", "build", "-G", "Ninja", *(f"-D{each}" for each in options))
        self._build()

    @staticmethod
    def _left_out(folder: str, names: list[str]) -> list[str]:
        if Path(folder) == ROOT:
            return [name for name in names if name not in (*_BUILT_FROM, "MANIFEST.yml", "apps")]
        return [name for name in names if name.endswith((".so", "__pycache__"))]

    def _run(self, *command: str | Path) -> bytes:
        variables = os.environ | {"PYTHONPATH": str(self._folder), "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.check_output(
            command, stderr=subprocess.PIPE, cwd=self._folder, env=variables, timeout=_MOST_SECONDS
        )

    def _build(self) -> None:
        self._run("cmake", "--build", "build", "--target", "_kernels")
        for built in self._folder.glob("build/gr-ftnlsd/_kernels.*.so"):
            shutil.copy(built, self._folder / "python/ftnlsd")

    def vary(self, number: Number, factor: float) -> None:
        """In place of the number that was varied before. Raises CalledProcessError if the kernels
        do not build so."""
        files, self._originals = self._originals, {number.path: number.text.encode()}
        for path, text in (files | {number.path: number.file_with(factor)}).items():
            (self._folder / path).write_bytes(text)
            # Python would take the compiled file for current within the same second.
            Path(importlib.util.cache_from_source(str(self._folder / path))).unlink(missing_ok=True)
        self._build()

    def python(self, *arguments: str | Path) -> bytes:
        """What a script prints that imports this copy."""
        return self._run(sys.executable, *arguments)
