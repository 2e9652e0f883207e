"""The loop inside a worker process. It announces each stage first, so that a death or a hang has an owner."""

import contextlib
import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

import psutil
import threadpoolctl

from ..contract import Dataset, Decline
from ..discovery import plugin_files
from ..errors import describe
from ..planning.entries import Entry
from ..planning.plan import Draw
from ..planning.seeds import selector_seed
from ..storage.provenance import machine
from ..storage.record import Record
from . import fitting
from .job import Job
from .stopwatch import numba_listener

# The stages. Only drawing and fitting run against the limits.
READY, LOADING_DGP, DRAWING, LOADING_SELECTOR, FITTING = "ready", "loading DGP", "drawing", "loading", "fitting"
COMPILING, RECORD = "compiling", "record"

_IDLE_EXIT = 600  # seconds; a cluster's worker must not keep this process for a client that has gone
_PR_SET_PDEATHSIG = 1

_connection: Connection


def start(connection: Connection, parent: int) -> None:
    """The executor's initializer."""
    global _connection
    _connection = connection
    os.set_inheritable(connection.fileno(), False)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    _die_with(parent)
    silence = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(silence, stream)


def serve() -> None:
    """The executor's one task: take the job, then batches of draws until the parent stops this process."""
    _connection.send((READY, None))
    worker = _Worker(_connection.recv())
    while _connection.poll(_IDLE_EXIT):
        for draw in _connection.recv():
            worker.run(draw)


def memory_message(limit: int) -> str:
    return f"used more than the memory limit of {limit / 2**20:,.0f} MB"


class _Worker:
    def __init__(self, job: Job) -> None:
        plugin_files.provide(job.sources)
        self.job = job
        self.table = pickle.loads(job.table)
        self.metrics = job.unpack_metrics()
        self.dgps: dict[int, Entry] = {}
        self.fitters: dict[int, fitting.Fitter] = {}
        self.process = psutil.Process()

    def run(self, draw: Draw) -> None:
        blank = Record(-1, draw.dgp, draw.replicate, "error", machine=machine())
        try:
            dgp = self._dgp(draw.dgp)
            with self._stage(DRAWING) as caught:
                data = fitting.draw(dgp, self.job.seed, draw.replicate)
        except BaseException as error:  # sys.exit too
            for selector in draw.selectors:
                failure = blank._replace(selector=selector, status=_status(error), message=f"DGP: {_message(error)}")
                _connection.send((RECORD, failure))
            return
        truth = None if data.coef is None else fitting.spell_indices(data.coef.nonzero()[0])
        blank = blank._replace(draw=fitting.draw_digest(data), p=data.X.shape[1], truth=truth)
        for selector in draw.selectors:
            fields = self._fit(selector, dgp, data, draw.replicate, caught)
            _connection.send((RECORD, blank._replace(selector=selector, **fields)))

    def _fit(self, selector: int, dgp: Entry, data: Dataset, replicate: int, inherited: list[Any]) -> dict[str, Any]:
        caught: list[Any] = []
        try:
            fitter = self._fitter(selector)
            with self._stage(FITTING) as caught:
                seed = selector_seed(self.job.seed, dgp.seed_key, replicate, fitter.entry.seed_key)
                estimator, seconds = fitter.fit(data, seed)
                fields = {"status": "ok", "seconds": seconds} | fitting.measure(estimator, data, self.metrics)
        except BaseException as error:
            fields = {"status": _status(error), "message": _message(error)}
        return fields | {"warnings": fitting.spell_warnings(inherited + caught)}

    def _dgp(self, index: int) -> Entry:
        if index not in self.dgps:
            _connection.send((LOADING_DGP, None))
            self.dgps[index] = self.job.unpack_entry(self.job.dgps[index], self.table)
        return self.dgps[index]

    def _fitter(self, index: int) -> fitting.Fitter:
        if index not in self.fitters:
            _connection.send((LOADING_SELECTOR, None))
            entry = self.job.unpack_entry(self.job.selectors[index], self.table)
            with numba_listener("numba:compile", lambda _: _connection.send((COMPILING, None)), lambda _: None):
                self.fitters[index] = fitting.Fitter(entry)
            threadpoolctl.threadpool_limits(1)  # the selector may have loaded a BLAS of its own
        return self.fitters[index]

    @contextlib.contextmanager
    def _stage(self, stage: str) -> Iterator[list[Any]]:
        limit = self.job.memory
        resident, peak = (self.process.memory_info().rss, _peak_memory()) if limit else (0, 0)
        _connection.send((stage, resident))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            yield caught
        # The parent watches the memory too, but a short burst can fall between two of its looks.
        if limit and _peak_memory() > max(peak, resident + limit):
            raise _OverMemory(memory_message(limit))


class _OverMemory(Exception):
    pass


def _status(error: BaseException) -> str:
    return "skipped" if isinstance(error, Decline) else "crash" if isinstance(error, _OverMemory) else "error"


def _message(error: BaseException) -> str:
    line = describe(error)
    return line.partition(": ")[2] or line if isinstance(error, Decline | _OverMemory) else line


def _peak_memory() -> int:
    """The most resident memory so far, where the system says."""
    with contextlib.suppress(OSError), open("/proc/self/status") as status:  # noqa: PTH123
        return next((int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM")), 0)
    return 0


def _die_with(parent: int) -> None:
    """On Linux the kernel sees to it, even during a hang in C. Elsewhere a thread watches."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
        return

    def watch() -> None:
        while psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
