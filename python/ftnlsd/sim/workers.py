"""Where chunks run: local processes, or a dask.distributed cluster."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from dataclasses import dataclass

from .. import checks
from ..notices import say_once
from ..version import __version__

_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Workers:
    executor: Executor
    slots: Callable[[], int]  # how many chunks can run at once, just now


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve_parent() -> None:
    """Leaves Ctrl-C to the parent, and ends with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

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
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        yield Workers(pool, lambda: processes)
    finally:
        # Chunks still running are surplus, and waiting for them would delay Ctrl-C.
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        pool.shutdown()


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The scheduler gives a dead worker's chunks to the others."""
    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    # Dask logs tracebacks for the failures that are put in words here.
    logging.getLogger("distributed").handlers = [logging.NullHandler()]
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def installed_version() -> str:  # a closure, so that it travels by value
        try:
            from gnuradio import ftnlsd
        except ImportError:
            return "not installed"
        return ftnlsd.__version__

    def slots() -> int:
        if not (threads := sum(client.nthreads().values())):
            say_once(f"the scheduler at {address} has no workers; waiting for one")
        return max(threads, 1)

    with client:
        for worker, version in client.run(installed_version).items():
            if version != __version__:
                raise ValueError(f"gr-ftnlsd is {__version__} here, but {version} on {worker}")
        try:
            yield Workers(client.get_executor(pure=False), slots)
        except (CancelledError, CommClosedError):
            raise RuntimeError(f"lost the Dask scheduler at {address}") from None
