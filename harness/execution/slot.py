"""One supervised worker: a joblib (loky) executor of size 1, which can be killed without touching the others."""

import contextlib
import multiprocessing
import os
import select
import signal
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from .. import scratch
from ..environments import for_timing
from ..errors import UsageError, describe
from ..storage.provenance import machine
from ..storage.record import METRIC_FAILED, Record
from . import launch, leftovers, limits, worker
from .batches import Draw
from .job import Job
from .witness import Used

LOADING_LIMIT = 900  # seconds for imports and compilation, which `timeout` does not cover
_STARTING = "starting"
_BEFORE_A_FIT = (_STARTING, worker.READY, worker.LOADING_DGP, worker.LOADING_SELECTOR)
_MOST_FAILED_STARTS = 3
_REQUESTS_TO_STOP = ("SIGTERM", "SIGHUP", "SIGINT")
_MOST_STOPS = 3  # in a row, before the fit is taken to be stopping itself


class Slot:
    """Runs batches of draws. A fit that hangs, dies or outgrows its memory gets its record, and the rest go on."""

    job: Job
    """It is set before the first batch, and may be later than the worker's start."""

    def __init__(self) -> None:
        self._stage, self._since, self._resident = _STARTING, 0.0, 0
        self.left: deque[Draw] = deque()
        self.saw_compilation = False
        self._starts = self._failed_starts = self._stops = 0
        self._start()

    def preload(self, reference: str) -> None:
        """Have the worker import and warm up a selector, ahead of the job."""
        self._send(reference)

    def could_hand_over(self, to: "Slot") -> bool:
        """Whether the other slot would finish this one's batch sooner, being warm while this one is starting."""
        is_cold = self._starts == 1 and not self._has_fitted and self._stage in _BEFORE_A_FIT
        return is_cold and all(to._has_fitted.issuperset(draw.selectors) for draw in self.left)

    def assign(self, batch: list[Draw]) -> None:
        self.left = deque(batch)
        if self._stage != _STARTING:
            self._send(batch)

    def collect(self) -> Iterator[Record | Used]:
        """The records that are ready, each after what it used. Never waits for a fit."""
        try:
            while self._has_message():
                kind, content = self.connection.recv()
                if kind == worker.RECORD:
                    yield self._note_record(content)
                elif kind == worker.USED:
                    yield content
                elif kind == worker.SPENT:
                    self.stop()
                    self._start()
                else:
                    self._note(kind, content)
        except (EOFError, OSError):
            yield from self._replace_worker("crash", self._cause_of_death())
            return
        if fault := self._fault():
            yield from self._replace_worker(*fault)

    def stop(self) -> None:
        leftovers.end_processes(self._mark, self._process)
        self._executor.shutdown(wait=True, kill_workers=True)
        self.connection.close()

    def _start(self) -> None:
        self._starts += 1
        self._mark = uuid.uuid4().hex
        self._has_fitted: set[int] = set()
        self._has_stray_thread = False
        self._paused_at: float | None = None
        try:
            _start_resource_trackers()
            self.connection, workers_end = multiprocessing.Pipe()
            environment = for_timing() | {leftovers.MARK: self._mark, scratch.PREFIX: leftovers.scratch_of(self._mark)}
            self._executor = ProcessPoolExecutor(
                1, initializer=launch.prepare, initargs=(workers_end, os.getpid()), env=environment
            )
            with _holding_interrupts():
                self._serving = self._executor.submit(launch.serve)
                self._child = next(iter(self._executor._processes.values()))
                self._process = psutil.Process(self._child.pid)
        except (OSError, psutil.Error) as error:
            raise UsageError(f"a worker process cannot start: {describe(error)}") from error
        workers_end.close()
        self._has_message = _poller(self.connection)
        self._note(_STARTING, None)

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # `collect` notices the death
            self.connection.send(message)

    def _note(self, kind: str, content: Any) -> None:
        if kind == limits.COMPILING:
            self.saw_compilation = True
        elif kind == limits.PAUSED:
            self._paused_at = time.monotonic()
        elif kind == limits.RESUMED:
            self._since += time.monotonic() - (self._paused_at or time.monotonic())
            self._paused_at, self._resident = None, self._resident + content
        elif kind == worker.THREAD_LEFT:
            self._has_stray_thread = True
        elif kind == worker.UNSCORED:
            self._unscored: Record = content
        else:
            self._stage, self._since, self._resident = kind, time.monotonic(), content or 0
            self._paused_at = None
        if kind == worker.READY:
            self._send((sys.path, self.job))
            self._send(list(self.left))

    def _note_record(self, record: Record) -> Record:
        draw = self.left.popleft()
        if draw.selectors[1:]:
            self.left.appendleft(draw._replace(selectors=draw.selectors[1:]))
        self._has_fitted.add(record.selector)
        self._stage, self._since, self._failed_starts, self._stops = worker.RECORD, time.monotonic(), 0, 0
        return record

    def _fault(self) -> tuple[str, str] | None:
        # A child of the worker may be keeping the pipes open.
        if self._serving.done() or self._child.exitcode is not None:
            return "crash", self._cause_of_death()
        limited = self._stage in (worker.DRAWING, worker.FITTING, worker.SCORING) and not self._paused_at
        limit = self.job.timeout if limited else LOADING_LIMIT
        elapsed = time.monotonic() - (self._paused_at or self._since)
        if self.left and limit and elapsed > limit and self._stage != worker.RECORD:
            return "timeout", f"took more than {limit:g} s" + ("" if limited else " to load")
        memory = self.job.memory
        if limited and memory and elapsed > 0.01 and limits.resident_memory(self._process) > self._resident + memory:
            return "crash", limits.memory_message(memory)
        return None

    def _cause_of_death(self) -> str:
        try:
            error = self._serving.exception(timeout=1)
        except TimeoutError:
            error = None
        if code := self._child.exitcode:
            names = {-each.value: each.name for each in signal.Signals}
            return f"the process died with {names[code]}" if code in names else f"the process exited with status {code}"
        return "the process exited with status 0" if code == 0 else describe(error) if error else "the process died"

    def _replace_worker(self, status: str, message: str) -> Iterator[Record]:
        self.stop()
        if self.left and self._stage in (_STARTING, worker.READY, worker.RECORD):
            self._failed_starts += 1
            if self._failed_starts == _MOST_FAILED_STARTS:
                raise UsageError(f"a worker process cannot start: {message}")
        elif self.left and not self._deserves_another_try(status, message):
            yield from map(self._note_record, self._casualties(status, message))
        self._start()

    def _deserves_another_try(self, status: str, message: str) -> bool:
        """Whether the cause may lie outside the fit: in a request to stop, or in what ran in this worker before."""
        if message.endswith(_REQUESTS_TO_STOP):
            self._stops += 1
            return self._stops < _MOST_STOPS
        own = set() if self._stage in (worker.LOADING_DGP, worker.DRAWING) else {self.left[0].selectors[0]}
        suspects = self._has_fitted if self._has_stray_thread else self._has_fitted - own if status == "crash" else ()
        return bool(suspects)

    def _casualties(self, status: str, message: str) -> list[Record]:
        draw = self.left[0]
        if self._stage == worker.SCORING:
            names = " or ".join(self.job.plugin_metrics)
            return [self._unscored._replace(score_warnings=f"metric {names} {METRIC_FAILED}: {message}")]
        if self._stage in (worker.LOADING_DGP, worker.DRAWING):
            return [
                Record(each, draw.dgp, draw.replicate, status, f"DGP: {message}", machine()) for each in draw.selectors
            ]
        return [Record(draw.selectors[0], draw.dgp, draw.replicate, status, message, machine())]


def _poller(connection: Connection) -> Callable[[], object]:
    """`connection.poll` sets up a selector on each call, which costs more than the message does."""
    if not hasattr(select, "poll"):
        return connection.poll
    poller = select.poll()
    poller.register(connection, select.POLLIN)
    return lambda: poller.poll(0)


def _start_resource_trackers() -> None:
    """Starting one later would clear the signal mask. They clean up after a killed worker's pools, with no word."""
    if os.name != "posix":
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    sys.warnoptions.append("ignore:resource_tracker")
    try:
        resource_tracker.ensure_running()
        loky_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()


@contextlib.contextmanager
def _holding_interrupts() -> Iterator[None]:
    """A new process inherits the signal mask, so Ctrl-C cannot catch it halfway through its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
