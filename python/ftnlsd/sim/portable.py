"""A user's detector, packed so that workers need none of its files."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..detect import own


@dataclass(frozen=True)
class PortableDetector:
    name: str
    sha256: str  # of its source, so that a resumed sweep can tell that it has changed
    packed: bytes = field(repr=False, compare=False)

    def load(self) -> Callable[..., Any]:
        try:
            return pickle.loads(self.packed)
        except Exception as error:
            raise ValueError(f"a worker cannot load the detector {self.name}: {error!r}") from error


def _is_loose(module: Any) -> bool:
    """Whether it is a file of the user's, as opposed to an installed package."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    path = getattr(module, "__file__", None) or ""
    is_ours = module.__name__.startswith(("gnuradio", "__main__"))
    return path.endswith(".py") and not path.startswith(installed) and not is_ours


def _source(found: Any, module: Any) -> str:
    defined = found.func if isinstance(found, functools.partial) else found
    defined = defined if hasattr(defined, "__qualname__") else type(defined)
    settings = "" if defined is found else repr(getattr(found, "keywords", None) or vars(found))
    with contextlib.suppress(OSError, TypeError):
        return inspect.getsource(module if module and _is_loose(module) else defined) + settings
    return settings


def pack(choice: Any) -> PortableDetector:
    try:
        import cloudpickle
    except ImportError:
        raise ImportError(
            "sweeping your own detector needs cloudpickle: pip install cloudpickle"
        ) from None
    before, found = set(sys.modules), own.load(choice)
    module = sys.modules.get(own.name_of(found).partition(":")[0])
    # The user's modules travel whole: its own, and those that it brought in.
    named = (
        [inspect.getmodule(each) for each in vars(module).values()]
        if module and _is_loose(module)
        else []
    )
    modules = {module, *named, *(sys.modules[each] for each in sys.modules.keys() - before)}
    loose = [each for each in modules if inspect.ismodule(each) and _is_loose(each)]
    try:
        for each in loose:
            cloudpickle.register_pickle_by_value(each)
        packed = cloudpickle.dumps(found)
    except Exception as error:
        raise ValueError(
            f"cannot send the detector {own.name_of(choice)} to workers: {error!r}"
        ) from error
    finally:
        for each in loose:
            cloudpickle.unregister_pickle_by_value(each)
    digest = hashlib.sha256(_source(found, module).encode()).hexdigest()
    return PortableDetector(own.name_of(choice), digest, packed)
