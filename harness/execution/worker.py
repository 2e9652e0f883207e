"""The loop inside a worker process. It announces each stage first, so that a death or a hang has an owner."""

import contextlib
import copy
import gc
import json
import os
import pickle
import pkgutil
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import threadpoolctl

from ..adapters.r_scripts import RScript
from ..contract import Dataset, Decline, Outcome
from ..discovery import plugin_files
from ..errors import Crash, describe
from ..planning.entry import Entry
from ..planning.seeds import selector_seed
from ..storage.entries import METRIC
from ..storage.provenance import machine
from ..storage.record import GAUGED_DRAWS, RESCORED, Record
from ..versions.fingerprints import Code
from . import fitting
from .answers import outcome_of
from .batches import NO_FIT, Draw
from .job import Job
from .leftovers import running_threads
from .limits import Limits
from .memory import Gauge
from .witness import OtherCode, Owner, Witness

# The stages. Only drawing, fitting and scoring run against the limits.
READY, LOADING_DGP, DRAWING, LOADING_SELECTOR, FITTING = "ready", "loading DGP", "drawing", "loading", "fitting"
MEASURING, SCORING = "measuring", "scoring"  # by the built-in metrics, and by plugins'
# The other messages.
RECORD, UNSCORED, USED, THREAD_LEFT, SPENT = "record", "unscored", "used", "thread left", "spent"

_IDLE_EXIT = 600  # seconds; a cluster's worker must not keep this process for a client that has gone


def work(connection: Connection) -> None:
    """Take the job, then batches of draws until the parent stops this process."""
    connection.send((READY, None))
    while isinstance(message := connection.recv(), str):
        _preload(message, connection)
    sys.path[:], job = message
    worker = _Worker(connection, job)
    gc.freeze()
    gc.enable()
    while connection.poll(_IDLE_EXIT):
        for draw in connection.recv():
            worker.run(draw)


def _preload(reference: str, connection: Connection) -> None:
    with contextlib.suppress(Exception):  # the fit will fail in the same way, and be blamed
        selector = pkgutil.resolve_name(reference)
        with Limits(connection.send, None).announcing_compilation():
            selector().warm_up()


class _Worker:
    def __init__(self, connection: Connection, job: Job) -> None:
        self.connection, self.job = connection, job
        plugin_files.provide(job.sources)
        self.witness = Witness(job, lambda used: connection.send((USED, used)))
        self.table = pickle.loads(job.table)
        self.metrics = job.unpack_metrics()
        self.plugin_metrics = {name: self.metrics.pop(name) for name in job.plugin_metrics}
        self.metric_codes: dict[Owner, Code] = {(METRIC, name): code for name, code in job.plugin_metrics.items()}
        with contextlib.suppress(OtherCode):  # scoring will say so
            self.witness.after(self.metric_codes)
        self.dgps: dict[int, Entry] = {}
        self.fitters: dict[int, fitting.Fitter] = {}
        self.left_a_thread: int | None = None
        self.limits = Limits(connection.send, job.memory)
        self.gauge = Gauge()
        self.is_limited = bool(job.timeout or job.memory)
        if self.is_limited:
            self.limits.excuse_own_imports()

    def run(self, draw: Draw) -> None:
        self._give_way_to(draw.selectors[0])
        blank = Record(-1, draw.dgp, draw.replicate, "error", "", machine())
        try:
            dgp = self._dgp(draw.dgp)
            with self._stage(DRAWING, {("DGP", draw.dgp): dgp.code}) as caught:
                data = fitting.draw(dgp, self.job.seed, draw.replicate)
        except BaseException as error:  # sys.exit too
            for selector in draw.selectors:
                failure = blank._replace(selector=selector, status=_status(error), message=f"DGP: {_message(error)}")
                self.connection.send((RECORD, failure))
            return
        truth = None if (true := data.truth) is None else fitting.spell_indices(true.nonzero()[0])
        blank = blank._replace(
            draw=fitting.draw_digest(data, whole=not dgp.code.is_built_in), p=data.X.shape[1], truth=truth
        )
        if draw.selectors == NO_FIT:
            self.connection.send((RECORD, blank._replace(status="ok")))
            return
        for selector in draw.selectors:
            self._give_way_to(selector)
            stored = draw.answers.get(selector)
            if outcome := stored and fitting.stored_outcome(stored, data, blank.draw):
                record = blank._replace(selector=selector, status=RESCORED)
            else:
                record, outcome = self._fit(blank._replace(selector=selector), dgp, data, caught)
            try:
                record = self._scored(record, outcome, dgp) if outcome else record
            except OtherCode as error:
                record = blank._replace(selector=selector, message=_message(error))
            self.connection.send((RECORD, record))

    def _give_way_to(self, selector: int) -> None:
        """Another selector's thread could slow this one, change its random numbers or end the process."""
        if self.left_a_thread not in (None, selector):
            self.connection.send((SPENT, None))
            time.sleep(_IDLE_EXIT)
            os._exit(0)

    def _fit(self, blank: Record, dgp: Entry, data: Dataset, inherited: list[Any]) -> tuple[Record, Outcome | None]:
        caught: list[Any] = []
        threads, outcome = None, None
        try:
            fitter = self._fitter(blank.selector)
            threads = threading.enumerate()
            with self._stage(FITTING, {("selector", blank.selector): fitter.entry.code}) as caught:
                seed = selector_seed(self.job.seed, dgp.seed_key, blank.replicate, fitter.entry.seed_key)
                # R's memory is in a process of its own, which frees it when it sees fit.
                is_gauged = blank.replicate < GAUGED_DRAWS and not isinstance(fitter.entry.target, RScript)
                estimator, seconds = fitter.fit(data, seed, self.gauge if is_gauged else None)
                outcome = outcome_of(estimator, data)
                fields = {"status": "ok", "seconds": seconds} | fitting.answer_fields(
                    estimator, outcome, blank.replicate, self.gauge.megabytes if is_gauged else None
                )
        except BaseException as error:
            fields, outcome = {"status": _status(error), "message": _message(error)}, None
            if isinstance(error, Crash):  # so that starting R again is no part of the next fit
                self.fitters.clear()
        lines = fitting.spell_warnings(inherited + caught)
        if threads and threading.enumerate() != threads and running_threads(threads):
            self.left_a_thread = blank.selector
            self.connection.send((THREAD_LEFT, None))
            lines = f"{lines}\nfit left a thread running, so other selectors need a new worker".lstrip("\n")
        return blank._replace(**fields, warnings=lines), outcome  # type: ignore[arg-type]

    def _scored(self, record: Record, outcome: Outcome, dgp: Entry) -> Record:
        if self.is_limited:
            self.connection.send((MEASURING, None))
        with warnings.catch_warnings(record=True, action="default") as caught:
            scores = fitting.score(outcome, self.metrics)
        if self.plugin_metrics:
            # The parent keeps the fit, in case a plugin's metric hangs or dies.
            self.connection.send((UNSCORED, record._replace(scores=json.dumps(scores))))
            fitting.seed_global_generators(selector_seed(self.job.seed, dgp.seed_key, record.replicate, "metrics"))
            with contextlib.suppress(Crash), self._stage(SCORING, self.metric_codes) as more:
                for name, metric in self.plugin_metrics.items():  # each on a copy, which it may change
                    own = {part: copy.copy(getattr(outcome, part)) for part in ("support", "scores", "diagnostics")}
                    scores = fitting.score(replace(outcome, **own), {name: metric}) | scores
            caught += more
        return record._replace(scores=json.dumps(scores), score_warnings=fitting.spell_warnings(caught))

    def _dgp(self, index: int) -> Entry:
        if index not in self.dgps:
            self.connection.send((LOADING_DGP, None))
            self.dgps[index] = self._entry(("DGP", index), self.job.dgps[index])
        return self.dgps[index]

    def _fitter(self, index: int) -> fitting.Fitter:
        if index not in self.fitters:
            self.connection.send((LOADING_SELECTOR, None))
            entry = self._entry(("selector", index), self.job.selectors[index])
            try:
                with self.limits.announcing_compilation():
                    self.fitters[index] = fitting.Fitter(entry)
            finally:
                self.witness.after({("selector", index): entry.code})
            threadpoolctl.threadpool_limits(1)  # the selector may have loaded a BLAS of its own
        return self.fitters[index]

    def _entry(self, owner: Owner, packed: bytes) -> Entry:
        self.witness.before()
        entry = self.job.unpack_entry(packed, self.table)
        self.witness.after({owner: entry.code})
        return entry

    @contextlib.contextmanager
    def _stage(self, stage: str, owners: dict[Owner, Code]) -> Iterator[list[Any]]:
        """An alarm or a `np.seterr` that a plugin leaves behind would fail the next fit."""
        self.witness.before()
        try:
            with self.limits.over(stage), warnings.catch_warnings(record=True) as caught, np.errstate():
                warnings.simplefilter("default")
                yield caught
        finally:
            if hasattr(signal, "alarm"):
                signal.alarm(0)
            self.witness.after(owners)


def _status(error: BaseException) -> str:
    return "skipped" if isinstance(error, Decline) else "crash" if isinstance(error, Crash) else "error"


def _message(error: BaseException) -> str:
    line = describe(error)
    return line.partition(": ")[2] or line if isinstance(error, Decline | Crash | OtherCode) else line
