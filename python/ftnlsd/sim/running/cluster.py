"""Runs chunks on a dask.distributed cluster."""

from __future__ import annotations

import contextlib
import logging
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from typing import Any

from ...notices import say_once
from ...version import __version__
from .workers import Workers

# How long a healthy scheduler may take to accept us, to answer under load, and to let us go.
_CONNECT_SECONDS, _PATIENT_SECONDS, _CLOSE_SECONDS = 5, 15, 2
_POLL_SECONDS = 0.5
_DASK_LOGGERS = ("distributed", "tornado", "asyncio")

# Sent as text. A function would go by name, which needs the package on the worker, or as bytecode,
# which crashes another version of Python.
_CHECK_AND_RUN = """
import pickle, sys, distributed

def require(what, ours, theirs):
    if theirs != ours:
        where = distributed.get_worker().address
        raise ValueError(f"{what} is {ours} here, but {theirs} on {where}; workers need the same")

require("Python", python, "%d.%d" % sys.version_info[:2])
try:
    from gnuradio.ftnlsd import __version__ as installed
except ImportError:
    installed = "not installed"
require("gr-ftnlsd", version, installed)
work, arguments = pickle.loads(packed)
result = work(*arguments)
"""


class _Cluster(Executor):
    """Checks the versions with every chunk, since a worker may join at any time. Only a thread of
    its own waits for the scheduler, so one that hangs cannot keep the sweep from stopping."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._threads: int | None = None
        self._answered_at = time.monotonic()
        self._is_lost, self._has_ended = False, threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        scope = {
            "source": _CHECK_AND_RUN,
            "python": f"{sys.version_info.major}.{sys.version_info.minor}",
            "version": __version__,
            "packed": pickle.dumps((work, arguments)),
        }
        try:
            return self._executor.submit(eval, "exec(source) or result", scope)
        except Exception as error:  # a client that is closing has several kinds
            raise CancelledError from error

    def slots(self) -> int:
        if self._is_lost:
            raise CancelledError
        if self._threads == 0:
            say_once(f"the scheduler at {self._address} has no workers; waiting for one")
        if time.monotonic() - self._answered_at > _PATIENT_SECONDS:
            say_once(f"the scheduler at {self._address} does not answer; waiting for it")
        return self._threads or 1

    def _watch(self) -> None:
        with contextlib.suppress(Exception):
            while not self._has_ended.is_set():
                self._threads, self._answered_at = (
                    sum(self._client.nthreads().values()),
                    time.monotonic(),
                )
                self._has_ended.wait(_POLL_SECONDS)
        self._is_lost = True

    def close(self) -> None:
        def close_client() -> None:
            with contextlib.suppress(Exception):
                self._client.close(_CLOSE_SECONDS)

        self._has_ended.set()
        closer = threading.Thread(target=close_client, daemon=True)
        closer.start()
        closer.join(_CLOSE_SECONDS + 1)


def _in_time(connect: Callable[[], Any]) -> Any:
    """Dask's own timeout does not cover a scheduler that takes the connection and then hangs."""
    connected: Future[Any] = Future()

    def run() -> None:
        try:
            connected.set_result(connect())
        except Exception as error:
            connected.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return connected.result(_CONNECT_SECONDS + _CLOSE_SECONDS)


@contextlib.contextmanager
def _client_muted() -> Iterator[None]:
    """Dask's client logs tracebacks for the failures that are put in words here. It does so on
    threads of its own, so what the caller's threads log still passes."""
    callers = {thread.ident for thread in threading.enumerate()}

    def is_the_callers(record: logging.LogRecord) -> bool:
        return record.thread in callers

    with contextlib.ExitStack() as undo:
        for name, logger in list(logging.root.manager.loggerDict.items()):
            if name.partition(".")[0] in _DASK_LOGGERS and isinstance(logger, logging.Logger):
                logger.addFilter(is_the_callers)
                undo.callback(logger.removeFilter, is_the_callers)
        yield


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The scheduler gives a dead worker's chunks to the others."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    with _client_muted():
        try:
            client = _in_time(
                lambda: Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            cause = str(error) or "it does not answer"
            raise ValueError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
        cluster = _Cluster(client, address)
        try:
            yield Workers(cluster, cluster.slots)
        except (CancelledError, CommClosedError):
            raise RuntimeError(f"lost the Dask scheduler at {address}") from None
        except KilledWorker:
            raise RuntimeError(
                "one chunk killed worker after worker, perhaps for want of memory"
            ) from None
        finally:
            cluster.close()
