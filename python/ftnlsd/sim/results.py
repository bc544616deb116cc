"""A sweep's results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from .. import files
from ..link.errors import ErrorCounts
from ..version import __version__
from .chunks import ChunkResult
from .config import DEFAULTS, Point, Sweep
from .result_files import FORMAT, Document, read_results
from .statistics import ber_interval

# A file may lack these, and then had their defaults.
_LATER_SETTINGS = ("codeword_bits", "esn0", "min_frame_errors")


@dataclass
class Tally:
    """A point's first `chunks` chunks. Only such a prefix counts, whatever order they end in."""

    point: Point
    errors: ErrorCounts = field(default_factory=ErrorCounts)
    cost: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    chunks: int = 0

    def add(self, chunk: ChunkResult) -> None:
        self.errors += chunk.errors
        self.cost = {name: self.cost.get(name, 0) + count for name, count in chunk.cost.items()}
        self.seconds += chunk.seconds
        self.chunks += 1


class Results:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.tallies = [Tally(point) for point in sweep.points]

    def progress(self, tally: Tally) -> float:
        """From 0 to 1, where the point ends."""
        settings = self.sweep.settings
        return min(max(self.error_share(tally.errors), tally.errors.bits / settings["max_bits"]), 1)

    def error_share(self, errors: ErrorCounts) -> float:
        """How much of the bit errors and frame errors that a point needs it has."""
        settings = self.sweep.settings
        share = errors.bit_errors / settings["min_errors"]
        wanted = settings["min_frame_errors"]
        return min(share, errors.frame_errors / wanted) if wanted else share

    def document(self) -> Document:
        points = [self.record(tally) for tally in self.tallies]
        return {
            "format": FORMAT,
            "version": __version__,
            "complete": all(point["complete"] for point in points),
            "config": self.sweep.describe(),
            "points": points,
        }

    def record(self, tally: Tally) -> dict[str, Any]:
        errors = tally.errors
        low, high = ber_interval(
            errors, 0 if errors.bit_errors else self._likely_burst(tally.point)
        )
        return {
            **tally.point.describe(),
            **asdict(errors),
            "ber": errors.bit_errors / max(errors.bits, 1),
            "ber_low": low,
            "ber_high": high,
            "upper_bound": errors.bit_errors == 0,
            "fer": errors.frame_errors / max(errors.frames, 1),
            "cost": tally.cost,
            "seconds": tally.seconds,
            "chunks": tally.chunks,
            "complete": self.progress(tally) >= 1,
        }

    def _likely_burst(self, point: Point) -> float:
        """Errors to a failed frame at the curve's nearest lower Eb/N0, or else half a frame."""
        curve = (point.link, point.options, point.iterations)
        below = [
            (other.point.ebn0_db, other.errors.bit_errors / other.errors.frame_errors)
            for other in self.tallies
            if (other.point.link, other.point.options, other.point.iterations) == curve
            and other.errors.bit_errors
            and other.point.ebn0_db < point.ebn0_db
        ]
        return max(below)[1] if below else point.link.info_bits / 2

    def resume_from(self, path: files.PathLike) -> None:
        saved, ours = read_results(path), self.sweep.describe()
        saved["config"] = {key: DEFAULTS[key] for key in _LATER_SETTINGS} | saved["config"]
        for key in sorted(ours.keys() - {"model"}):  # a model may move; its hash may not
            if saved["config"].get(key) != ours[key]:
                raise ValueError(
                    f"cannot resume {path}: it has {key} = {saved['config'].get(key)},"
                    f" and this sweep has {ours[key]}"
                )
        try:
            for tally, point in zip(self.tallies, saved["points"], strict=True):
                tally.errors = ErrorCounts(*(int(point[each.name]) for each in fields(ErrorCounts)))
                tally.cost, tally.seconds = dict(point["cost"]), float(point["seconds"])
                tally.chunks = int(point["chunks"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"cannot resume {path}: its points are damaged ({error})") from None


def describe_code(config: Mapping[str, Any]) -> str:
    if config["code"] == "none":
        return "uncoded"
    if config["code"] not in ("ldpc", "dvb-s2"):
        return f"rate {config['code_rate']}"
    return f"{config['code'].upper()} {config['code_rate']} of {config['codeword_bits']} bits"
