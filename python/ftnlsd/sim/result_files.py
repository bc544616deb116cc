"""Results as JSON and CSV files. See docs/formats.md."""

from __future__ import annotations

import csv
import json
from typing import Any

from .. import files

FORMAT = 1
Document = dict[str, Any]


def read_results(path: files.PathLike) -> Document:
    try:
        document = json.loads(files.read_text(path, "result file"))
    except json.JSONDecodeError as error:
        raise ValueError(f"result file {path} is not whole JSON: {error}") from None
    found = document.get("format") if isinstance(document, dict) else None
    files.check_format(found, FORMAT, f"result file {path}")
    points = document.get("points")
    if not (isinstance(document.get("config"), dict) and isinstance(points, list)):
        raise ValueError(f"result file {path} lacks its config or its points")
    for point in points:
        for key in ("ebn0_db", "bits", "bit_errors", "ber"):
            if not isinstance(point, dict) or not isinstance(point.get(key), int | float):
                raise ValueError(f"result file {path} has a point with no number for {key}")
    return document


def write_json(document: Document, path: files.PathLike) -> None:
    with files.replacing(path) as draft:
        draft.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def write_csv(document: Document, path: files.PathLike) -> None:
    """A row for each point, each with the whole configuration."""
    shared = {
        key: value for key, value in document["config"].items() if not isinstance(value, list)
    }
    shared |= {"format": document["format"], "version": document["version"]}
    rows = [
        {key: value for key, value in point.items() if key != "cost"}
        | {f"cost_{name}": count for name, count in point["cost"].items()}
        | shared
        for point in document["points"]
    ]
    with files.replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
