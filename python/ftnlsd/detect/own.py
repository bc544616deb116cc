"""A user's detector: a function, or a class whose instances can be called. See docs/python.md."""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Array
from ..link.description import Link
from .base import MARGIN, DetectorOptions, StatelessDetector
from .erasures import find_erased

_SURE = 1e4  # an infinite LLR counts as this
_FILE_MODULE = "ftnlsd_own_"  # keeps a user's file from hiding a module of its name


def is_own(choice: object) -> bool:
    return callable(choice) or (isinstance(choice, str) and ":" in choice)


def definition_of(detector: Any) -> Any:
    """The function or class behind it."""
    named = detector.func if isinstance(detector, functools.partial) else detector
    return named if hasattr(named, "__qualname__") else type(named)


def name_of(choice: Any) -> str:
    if isinstance(choice, str):
        return choice
    named = definition_of(choice)
    return f"{str(named.__module__).removeprefix(_FILE_MODULE)}:{named.__name__}"


def short_name(name: str) -> str:
    """The same however its file was found: "linear:mmse" for "mine/linear.py:mmse"."""
    module, colon, rest = name.rpartition(":")
    return re.split(r"[./]", module.removesuffix(".py"))[-1] + colon + rest


def _path_of(module: str) -> Path:
    return Path(module if module.endswith(".py") else f"{module.replace('.', '/')}.py")


def file_of(choice: object) -> str | None:
    """The file that a name may stand for."""
    is_named = isinstance(choice, str) and is_own(choice)
    return str(_path_of(str(choice).rpartition(":")[0])) if is_named else None


def _module(name: str) -> Any:
    """A file, or a module. The current folder is searched last, as an installed command would not
    search it at all."""
    path = _path_of(name)
    if not name.endswith(".py"):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not (path.is_file() and f"{name}.".startswith(f"{error.name}.")):
                raise
    spec = importlib.util.spec_from_file_location(_FILE_MODULE + path.stem, path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    with contextlib.ExitStack() as undo:
        if (folder := str(path.resolve().parent)) not in sys.path:
            sys.path.append(folder)
            undo.callback(sys.path.remove, folder)
        spec.loader.exec_module(module)
    return module


def load(choice: Any) -> Callable[..., Any]:
    """From "module:name" or "file.py:name"."""
    if not isinstance(choice, str):
        return choice
    module, _, name = choice.rpartition(":")
    try:
        found = functools.reduce(getattr, name.split("."), _module(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load the detector {choice}: {error!r}") from error
    if not callable(found):
        raise ValueError(f"the detector {choice} is no function or class")
    return found


def _named(target: Callable[..., Any], **offered: Any) -> dict[str, Any]:
    """Those of the arguments that it names."""
    try:
        wanted = inspect.signature(target).parameters
    except ValueError:  # as for a compiled function
        return {}
    return {key: each for key, each in offered.items() if key in wanted}


class OwnDetector(StatelessDetector):
    def __init__(self, link: Link, taps: Array, options: DetectorOptions) -> None:
        super().__init__(link, taps, options)
        self._name, found = name_of(options.detector), load(options.detector)
        alphabet, unit = link.constellation.alphabet, link.constellation.unit
        table = {"levels": alphabet.levels * unit, "probabilities": alphabet.probabilities}
        arguments = _named(found, link=link, taps=taps, **table)
        self._detect: Callable[..., Any] = functools.partial(found, **arguments)
        # One that does not ask for the probabilities gets the nearest thing: each bit's own odds.
        self._odds = np.zeros(alphabet.bits) if "probabilities" in arguments else alphabet.bit_llrs
        if inspect.isclass(found):
            self._detect = self._guarded(self._detect)
            if not callable(self._detect):
                raise ValueError(f"the detector {self._name} is a class with no __call__")

    def _guarded(self, call: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [each for each in frames if each.filename == frames[0].filename]
            where = f" in line {own[-1].lineno} of {own[-1].filename}" if own else ""
            raise ValueError(f"the detector {self._name} raised {error!r}{where}") from error

    def _posterior(self, samples: Array, noise_var: float, prior: Array) -> Array:
        llrs = np.asarray(self._guarded(self._detect, samples, noise_var, prior.copy()))
        if llrs.shape != prior.shape or llrs.dtype.kind not in "iuf":
            raise ValueError(
                f"the detector {self._name} must return {len(prior)} real LLRs,"
                f" but returned {llrs.dtype} of shape {llrs.shape}"
            )
        if np.isnan(llrs).any():
            raise ValueError(f"the detector {self._name} returned LLRs that are NaN")
        return np.where(np.isinf(llrs), np.sign(llrs) * _SURE, llrs)

    def extrinsic(self, rows: Array, noise_var: float, prior: Array | None) -> Array:
        link, count = self.link, rows.shape[1]
        if (erased := find_erased(rows)) is not None:
            rows = np.where(erased, np.float32(0), rows)
        samples = rows[0] + 1j * rows[1].astype(float) if len(rows) == 2 else rows[0].astype(float)
        margin, bits = MARGIN * link.bits_per_symbol, samples.shape[1] * link.bits_per_symbol
        if link.framing == "block":
            samples, margin, bits = samples.reshape(-1, self.block_samples), 0, link.bits_per_unit
        known = np.zeros((len(samples), bits))
        inner = np.s_[:, margin : bits - margin]
        if prior is not None:
            known[inner] = prior.reshape(len(samples), -1)
        given = known + np.resize(self._odds, bits)
        found = np.array(
            [self._posterior(y, noise_var, each) for y, each in zip(samples, given, strict=True)]
        )
        llrs = (found - known)[inner].clip(-1e30, 1e30).astype(np.float32).reshape(count, -1)
        if erased is not None:
            llrs[self.erased_symbols(erased.any(axis=0)).repeat(link.bits_per_symbol, axis=1)] = 0
        self.counters.add({"symbols": llrs.size // link.constellation.rail_bits})
        return llrs
