"""One supervised worker: a joblib (loky) executor of size 1, which can be killed without touching the others."""

import contextlib
import multiprocessing
import os
import re
import signal
import time
from collections import deque
from collections.abc import Iterator

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from ..errors import UsageError, describe
from ..planning.plan import Draw
from ..storage.provenance import ONE_THREAD, machine
from ..storage.record import Record
from . import worker
from .job import Job

LOADING_LIMIT = 900  # seconds for imports and compilation, which `timeout` does not cover
_STARTING = "starting"
_MOST_FAILED_STARTS = 3


class Slot:
    """Runs batches of draws. A fit that hangs, dies or outgrows its memory gets its record, and the rest go on."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.left: deque[Draw] = deque()
        self.saw_compilation = False
        self._failed_starts = 0
        self._start()

    def assign(self, batch: list[Draw]) -> None:
        self.left = deque(batch)
        if self._stage != _STARTING:
            self._send(batch)

    def collect(self) -> Iterator[Record]:
        """The records that are ready. Never waits for a fit."""
        try:
            while self.connection.poll():
                kind, content = self.connection.recv()
                if kind == worker.RECORD:
                    yield self._note_record(content)
                else:
                    self._note_stage(kind, content)
        except (EOFError, OSError):
            yield from self._replace_worker("crash", self._cause_of_death())
            return
        if fault := self._fault():
            yield from self._replace_worker(*fault)

    def stop(self) -> None:
        with contextlib.suppress(psutil.Error):
            for process in [*self._process.children(recursive=True), self._process]:
                process.kill()
        self._executor.shutdown(wait=True, kill_workers=True)
        self.connection.close()

    def _start(self) -> None:
        self.connection, workers_end = multiprocessing.Pipe()
        self._executor = ProcessPoolExecutor(
            1, initializer=worker.start, initargs=(workers_end, os.getpid()), env=ONE_THREAD
        )
        with _holding_interrupts():
            self._serving = self._executor.submit(worker.serve)
            self._process = psutil.Process(next(iter(self._executor._processes)))
        workers_end.close()
        self._note_stage(_STARTING, None)

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # `collect` notices the death
            self.connection.send(message)

    def _note_stage(self, stage: str, resident: int | None) -> None:
        if stage == worker.COMPILING:
            self.saw_compilation = True
            return
        self._stage, self._since, self._resident = stage, time.monotonic(), resident or 0
        if stage == worker.READY:
            self._send(self.job)
            self._send(list(self.left))

    def _note_record(self, record: Record) -> Record:
        draw = self.left.popleft()
        if draw.selectors[1:]:
            self.left.appendleft(draw._replace(selectors=draw.selectors[1:]))
        self._stage, self._since, self._failed_starts = worker.RECORD, time.monotonic(), 0
        return record

    def _fault(self) -> tuple[str, str] | None:
        if self._serving.done():  # a child of the worker may be keeping its end of the pipe open
            return "crash", self._cause_of_death()
        limited = self._stage in (worker.DRAWING, worker.FITTING)
        limit = self.job.timeout if limited else LOADING_LIMIT
        elapsed = time.monotonic() - self._since
        if self.left and limit and elapsed > limit and self._stage != worker.RECORD:
            return "timeout", f"took more than {limit:g} s" + ("" if limited else " to load")
        if limited and self.job.memory and elapsed > 0.01 and self._memory() > self._resident + self.job.memory:
            return "crash", worker.memory_message(self.job.memory)
        return None

    def _memory(self) -> int:
        try:
            return sum(each.memory_info().rss for each in [self._process, *self._process.children(recursive=True)])
        except psutil.Error:
            return 0

    def _cause_of_death(self) -> str:
        try:
            error = self._serving.exception(timeout=1)
        except TimeoutError:
            error = None
        code = re.search(r"exit codes of the workers are \{(\w+)\((-?\d+)\)", str(error))
        if code:
            return (
                f"the process died with {code[1]}" if int(code[2]) < 0 else f"the process exited with status {code[2]}"
            )
        return "the process died" + (f": {describe(error)}" if error else "")

    def _replace_worker(self, status: str, message: str) -> Iterator[Record]:
        self.stop()
        if self.left and self._stage in (worker.LOADING_SELECTOR, worker.FITTING):
            draw = self.left[0]
            yield self._note_record(Record(draw.selectors[0], draw.dgp, draw.replicate, status, message, machine()))
        elif self.left and self._stage in (worker.LOADING_DGP, worker.DRAWING):
            draw = self.left[0]
            for selector in draw.selectors:
                yield self._note_record(
                    Record(selector, draw.dgp, draw.replicate, status, f"DGP: {message}", machine())
                )
        elif self.left:
            self._failed_starts += 1
            if self._failed_starts == _MOST_FAILED_STARTS:
                raise UsageError(f"a worker process cannot start: {message}")
        self._start()


@contextlib.contextmanager
def _holding_interrupts() -> Iterator[None]:
    """A new process inherits the signal mask, so Ctrl-C cannot catch it halfway through its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would clear the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
