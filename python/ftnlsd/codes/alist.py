"""Reads a parity-check matrix in MacKay's alist format. See docs/formats.md."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .. import files
from ..checks import Array
from ..notices import say_once
from .base import MAX_FRAME_BITS

MAX_EDGES, MAX_BYTES = 1_000_000, 32 << 20
_DIGEST_DIGITS = 12


class Matrix(str):
    """A code's name that carries its matrix, so that a Link takes it wherever it goes. The name
    ends in the matrix's digest, so equal names are equal codes."""

    length: int
    weights: Array  # of the checks
    bits: Array  # of all the checks, in turn


def names_alist(code: Any) -> bool:
    """Some of gr-fec's own have other endings, such as 271.127.3.112."""
    if not isinstance(code, str | os.PathLike) or isinstance(code, Matrix):
        return False
    ending = Path(code).suffix.lower()
    return ending == ".alist" or (bool(ending) and os.path.isfile(code))


def _numbers(path: files.PathLike, name: str) -> Array:
    with files.open_to_read(path, "alist file") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{name} is larger than {MAX_BYTES >> 20} MiB")
    text = re.sub(r"#.*|\x1a", "", files.decode_text(data, name))
    if stray := re.search(r"[^0-9\s]|[0-9]{10}", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise ValueError(
            f"{name} has {stray[0]!r} in line {line}, where only small whole numbers belong"
        )
    text = text.replace("\xa0", " ").strip()
    return np.fromstring(text, np.int32, sep=" ") if text else np.empty(0, np.int32)


def read_alist(path: files.PathLike) -> Matrix:
    name = f"alist file {path}"
    numbers = _numbers(path, name)
    if len(numbers) < 4:
        raise ValueError(f"{name} is empty or truncated")
    columns, rows = sizes = numbers[:2].tolist()
    if not 0 < min(sizes) < max(sizes) <= MAX_FRAME_BITS:
        raise ValueError(
            f"{name} states {columns} bits and {rows} checks; a code needs fewer checks than bits,"
            f" and at most {MAX_FRAME_BITS} bits"
        )
    weights, entries = np.split(numbers[4:], [columns + rows])
    if (edges := int(weights[:columns].sum())) > MAX_EDGES:
        raise ValueError(f"{name} states {edges} ones, and at most {MAX_EDGES} can be read")
    entries = entries[entries > 0] - 1  # zeros only fill short lines
    if len(weights) < columns + rows or len(entries) != 2 * edges or weights.sum() != 2 * edges:
        raise ValueError(
            f"{name} is truncated, or its lists do not have the weights that it states"
        )
    owners = np.repeat(np.concatenate([np.arange(columns), np.arange(rows)]), weights)
    # (column, row) of each one, by the first lists and by the second
    ones = np.stack([owners[:edges], entries[:edges]]), np.stack([entries[edges:], owners[edges:]])
    by_column, by_row = (each[:, np.lexsort(each)] for each in ones)
    if not np.array_equal(by_column, by_row):
        raise ValueError(
            f"in {name}, the columns' lists and the rows' lists are different matrices"
        )
    if not np.diff(by_row).any(axis=0).all():
        raise ValueError(f"{name} lists one place of the matrix twice")
    if rows > columns:
        say_once(f"{name} gives its checks first; reading it transposed")
        by_row = by_row[::-1, np.lexsort(by_row[::-1])]
    digest = hashlib.sha256(np.append(by_row, max(sizes)).astype("<u4").tobytes()).hexdigest()
    matrix = Matrix(f"alist-{digest[:_DIGEST_DIGITS]}")
    matrix.length, matrix.weights, matrix.bits = max(sizes), np.bincount(by_row[1]), by_row[0]
    return matrix
