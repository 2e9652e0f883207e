"""One sitting at a store: run what is missing, and store it as it arrives."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import joblib
from rich import progress
from rich.console import Console

from ..messages import note, plural, wrap
from ..planning.plan import Plan
from ..storage.description import Description, TableFacts
from ..storage.provenance import provenance
from ..storage.record import FAILURES, RESCORED, Record
from ..storage.store import Store
from .backlog import Backlog
from .batches import Draw
from .cluster import DaskPool
from .job import Job
from .local import LocalPool

_SAVE_EVERY = 0.2  # seconds; a transaction costs more than a quick fit does
_DOUBT = 1.0  # seconds that a failure waits to be stored, in case its cause is about to stop this process too


class Backend(Protocol):
    def run(self, draws: Iterable[Draw]) -> Iterator[list[Record]]: ...

    def close(self) -> None: ...


class Session:
    """Close it, to stop its workers."""

    def __init__(self, plan: Plan, store: Store, table: TableFacts | None = None) -> None:
        self.plan, self.store = plan, store
        self.jobs = plan.study.jobs or joblib.cpu_count()
        self.backlog = Backlog(plan, store, table)
        self._job = Job.of(plan)
        self._backend: Backend | None = None
        self._number = 0
        self._unscorable: list[str] = []
        reasons, self._outdates = self.backlog.reasons()
        for reason in reasons:
            note(wrap(reason))

    @property
    def description(self) -> Description:
        return self.backlog.study

    def set_replicates(self, counts: Mapping[int, int]) -> None:
        """Make the study the store's last, with `counts[dgp]` replicates of the DGPs at these positions."""
        dgps = self.description.dgps
        for dgp, count in counts.items():
            dgps[dgp] = replace(dgps[dgp], replicates=count, expected=len(self.plan.replicates_of(dgp, count)))
        self.store.revisions.begin(self.description)

    def compute(self, counts: Mapping[int, int], selectors: Sequence[int] | None = None) -> None:
        """Bring the DGPs up to `counts` replicates, for these selectors or for all."""
        self.set_replicates(counts)
        selectors = range(len(self.plan.selectors)) if selectors is None else selectors
        if size := sum(self.backlog.size(counts, selectors)[1:]):
            with _progress_bar() as bar:
                task = bar.add_task("", total=size)
                self._collect(
                    self._spread(self.backlog.draws(counts, selectors)), lambda count: bar.advance(task, count)
                )

    def finish(self, table: TableFacts | None = None) -> None:
        """From now on the folder opens as this study."""
        self.store.revisions.finish(replace(self.description, table=table or self.description.table))
        if self._unscorable:
            count = plural(len(self._unscorable), "stored fit")
            note(wrap(f"warning: {count} could not be scored, and count as still to do: {self._unscorable[0]}"))

    def close(self) -> None:
        if self._backend:
            self._backend.close()

    def _spread(self, draws: Iterator[Draw]) -> Iterable[Draw]:
        """With too few draws to keep the workers busy, each fit is handed out alone."""
        first = list(itertools.islice(draws, 2 * self.jobs))
        if len(first) == 2 * self.jobs:
            return itertools.chain(first, draws)
        return [draw._replace(selectors=(each,)) for draw in first for each in draw.selectors]

    def _collect(self, draws: Iterable[Draw], advance: Callable[[int], None]) -> None:
        waiting: list[Record] = []
        doubted: deque[tuple[float, Record]] = deque()
        saved = 0.0
        try:
            for arrived in self._started_backend().run(draws):
                now = time.monotonic()
                waiting += [record for record in arrived if record.status not in FAILURES]
                doubted += [(now, record) for record in arrived if record.status in FAILURES]
                while doubted and now > doubted[0][0] + _DOUBT:
                    waiting.append(doubted.popleft()[1])
                if waiting and now > saved + _SAVE_EVERY:
                    advance(self._save(waiting))
                    saved = time.monotonic()
            waiting += [record for _, record in doubted]
        finally:
            advance(self._save(waiting))

    def _started_backend(self) -> Backend:
        study = self.plan.study
        if self._backend is None:
            dask = study.backend == "dask"
            self._backend = DaskPool(self._job, self.jobs, study.scheduler) if dask else LocalPool(self._job, self.jobs)
            made_with = provenance(self.plan.registry.versions, self.jobs) | {"backend": study.backend}
            self._number = self.store.add_session(self.plan.metric_versions, study.limits, made_with)
        return self._backend

    def _save(self, records: list[Record]) -> int:
        if not records:
            return 0
        selectors, dgps, unscored = self.description.selectors, self.description.dgps, self.backlog.unscored
        fits, scorings = [], []
        for record in records:
            if record.status == RESCORED:
                scorings.append((unscored[record[:3]], record))
            elif record.status in FAILURES and record[:3] in unscored:  # which must not hide the good fit
                self._unscorable.append(record.message)
            else:
                fits.append(record._replace(selector=selectors[record.selector].id, dgp=dgps[record.dgp].id))
        self.store.add(self._number, fits, scorings)
        if not self._outdates:
            self.store.revisions.show_last()
        count = len(records)
        while records:
            cell = records.pop()[:3]
            self.backlog.done.add(cell)
            unscored.pop(cell, None)
        return count


def _progress_bar() -> progress.Progress:
    columns = ("fits", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    return progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
