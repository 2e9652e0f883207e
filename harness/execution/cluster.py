"""The Dask backend. Each Dask thread supervises a worker process of its own, so the limits hold there too."""

import asyncio
import contextlib
import logging
import multiprocessing
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import UsageError, describe
from ..messages import note
from ..storage.record import Record
from .batches import Batches, Draw
from .job import Job
from .local import LocalPool
from .witness import Used

_BATCH_SECONDS = 0.5
_TASKS_PER_THREAD = 2
_MOST_ATTEMPTS = 5

# On a Dask worker: each run's pools by thread, and the runs that have ended.
_pools: dict[str, dict[int, LocalPool]] = {}
_busy: set[LocalPool] = set()
_ended: set[str] = set()


class DaskPool:
    def __init__(self, job: Job, size: int, scheduler: str | None) -> None:
        try:
            import distributed
        except ImportError as error:
            raise UsageError('the Dask backend needs its extra: pip install ".[dask]" in the checkout') from error
        self._run, self._arrival = uuid.uuid4().hex, threading.Event()
        # Threads suffice for a local cluster, since the fits run in processes of their own.
        layout = {"n_workers": size, "threads_per_worker": 1, "processes": False, "memory_limit": 0}
        private = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        quiet = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": logging.CRITICAL}
        cluster = {"address": scheduler} if scheduler else layout | private | quiet
        try:
            self._client = distributed.Client(**cluster, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(f"cannot reach the Dask scheduler at {scheduler}: {describe(error)}") from error
        with warnings.catch_warnings(action="ignore"):  # about the size of a large table
            # A task, not scattered data: the scheduler can make it again if its worker is lost.
            self._job = self._client.submit(bytes, pickle.dumps(job), pure=False)

    def run(self, draws: Iterable[Draw]) -> Iterator[list[Record | Used]]:
        """Yields what has arrived, possibly nothing, several times a second."""
        batches = Batches(draws, _BATCH_SECONDS)
        running: dict[Any, tuple[list[Draw], int]] = {}
        threads, counted = -1, 0.0
        while True:
            if time.monotonic() > counted + 2:
                threads, counted = self._count_threads(threads), time.monotonic()
            while len(running) < _TASKS_PER_THREAD * max(threads, 1) and (batch := batches.take()):
                running[self._submit(batch)] = batch, 1
            if not running:
                return
            self._arrival.wait(0.2)
            self._arrival.clear()
            arrived = []
            for future in [future for future in running if future.done()]:
                batch, attempts = running.pop(future)
                try:
                    records, seconds = future.result()
                except (
                    Exception,
                    asyncio.CancelledError,
                ) as error:  # Dask itself reruns a lost worker's tasks, but only so often
                    if attempts == _MOST_ATTEMPTS:
                        raise UsageError(f"the Dask workers cannot run the study: {describe(error)}") from error
                    running[self._submit(batch)] = batch, attempts + 1
                else:
                    batches.observe(batch, seconds)
                    arrived += records
            yield arrived

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone
            self._client.run(_end_run, self._run, on_error="ignore", callback_timeout=1)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def _submit(self, batch: list[Draw]) -> Any:
        try:
            future = self._client.submit(_run_batch, self._run, self._job, pickle.dumps(batch), pure=False)
        except Exception as error:
            raise UsageError(f"lost the Dask scheduler: {describe(error)}") from error
        future.add_done_callback(lambda _: self._arrival.set())
        return future

    def _count_threads(self, before: int) -> int:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise UsageError(f"lost the Dask scheduler: {describe(error)}") from error
        if threads == 0 and before != 0:
            note("Waiting for Dask workers.")
        return int(threads)


def _run_batch(run: str, job: bytes, batch: bytes) -> tuple[list[Record | Used], float]:
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may have no children
    pools, started = _pools.setdefault(run, {}), time.monotonic()
    if threading.get_ident() not in pools:
        pools[threading.get_ident()] = LocalPool(pickle.loads(job), 1)
    pool, records = pools[threading.get_ident()], []
    _busy.add(pool)
    try:
        for arrived in pool.run(pickle.loads(batch)):
            records += arrived
            if run in _ended:
                pool.close()
                break
    except BaseException:
        pool.close()
        raise
    finally:
        _busy.discard(pool)
    return records, time.monotonic() - started


def _end_run(run: str) -> None:
    """Stop a run's idle processes. The busy ones are stopped by their own threads."""
    _ended.add(run)
    for pool in set(_pools.pop(run, {}).values()) - _busy:
        pool.close()
