"""Where chunks run: local processes, unless cluster.py takes them."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing.context import SpawnContext, SpawnProcess

from ... import checks


@dataclass(frozen=True)
class Workers:
    executor: Executor
    slots: Callable[[], int]  # how many chunks can run at once, just now


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Process(SpawnProcess):
    def start(self) -> None:
        # A new process would run the user's script again, and with it the sweep.
        script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Context(SpawnContext):
    Process = _Process


def _serve_parent() -> None:
    """Leaves requests to stop to the parent, and ends with it even if it is killed."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)

    def follow() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextlib.contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    """Processes joined by pipes: nothing listens on any port."""
    processes = local_cores() if count is None else checks.integer("workers", count, 1, 4096)
    for library in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(library, "1")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(processes, _Context(), _serve_parent)
    try:
        yield Workers(pool, lambda: processes)
    finally:
        # Chunks still running are surplus, and waiting for them would delay Ctrl-C.
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        pool.shutdown()
