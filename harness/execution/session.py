"""One sitting at a store: work out which fits are missing, run them, and store them as they arrive."""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import joblib
from rich import progress
from rich.console import Console

from ..messages import listed, note
from ..planning.entries import Entry
from ..planning.plan import Draw, Plan
from ..storage.description import Description, StoredEntry, StoredMetric, TableFacts
from ..storage.provenance import provenance
from ..storage.record import FAILURES, Record
from ..storage.store import Store
from .cluster import DaskPool
from .job import Job
from .local import LocalPool

_SAVE_EVERY = 0.2  # seconds; a transaction costs more than a quick fit does


class Backend(Protocol):
    def run(self, draws: Iterable[Draw]) -> Iterator[list[Record]]: ...

    def close(self) -> None: ...


class Session:
    """Close it, to stop its workers."""

    def __init__(self, plan: Plan, store: Store, table: TableFacts | None = None) -> None:
        self.plan, self.store = plan, store
        self.jobs = plan.study.jobs or joblib.cpu_count()
        self._job = Job.of(plan)
        self._limits = {"timeout": self._job.timeout, "memory": self._job.memory}
        self._backend: Backend | None = None
        self._number: int | None = None
        self.description = replace(describe_study(plan, store), table=table)
        self._note_changes(store.find_study())
        self.done = finished_cells(plan, store, self.description)

    def set_replicates(self, counts: Mapping[int, int]) -> None:
        """Make the study current, with `counts[dgp]` replicates of the DGPs at these positions."""
        for dgp, count in counts.items():
            replicates = self.plan.replicates_of(dgp, count)
            self.description.dgps[dgp] = replace(self.description.dgps[dgp], replicates=count, expected=len(replicates))
        self.store.set_study(self.description)

    def compute(self, counts: Mapping[int, int], selectors: Sequence[int] | None = None) -> None:
        """Bring the DGPs up to `counts` replicates, for these selectors or for all."""
        self.set_replicates(counts)
        selectors = range(len(self.plan.selectors)) if selectors is None else selectors
        sizes = [len(draw.selectors) for draw in self.plan.draws(counts, self.done, selectors)]
        if not sizes:
            return
        draws = self.plan.draws(counts, self.done, selectors)
        if len(sizes) < 2 * self.jobs:  # too few draws to keep the workers busy
            draws = (draw._replace(selectors=(each,)) for draw in draws for each in draw.selectors)
        waiting: list[Record] = []
        with _progress_bar() as bar:
            task, saved = bar.add_task("", total=sum(sizes)), 0.0
            try:
                for arrived in self._started_backend().run(draws):
                    waiting += arrived
                    if waiting and time.monotonic() > saved + _SAVE_EVERY:
                        bar.advance(task, self._save(waiting))
                        saved = time.monotonic()
            finally:
                bar.advance(task, self._save(waiting))

    def close(self) -> None:
        if self._backend:
            self._backend.close()

    def _started_backend(self) -> Backend:
        study = self.plan.study
        if self._backend is None:
            dask = study.backend == "dask"
            self._backend = DaskPool(self._job, self.jobs, study.scheduler) if dask else LocalPool(self._job, self.jobs)
            made_with = provenance(self.plan.registry.versions, self.jobs) | {"backend": study.backend}
            with self.store.db:
                self._number = self.store.add_session(self.plan.metric_versions, self._limits, made_with)
        return self._backend

    def _save(self, records: list[Record]) -> int:
        if not records or self._number is None:
            return 0
        selectors, dgps = self.description.selectors, self.description.dgps
        self.store.add_fits(
            self._number, (r._replace(selector=selectors[r.selector].id, dgp=dgps[r.dgp].id) for r in records)
        )
        self.done.update(record[:3] for record in records)
        count = len(records)
        records.clear()
        return count

    def _note_changes(self, before: Description | None) -> None:
        if before is None:
            return
        kinds = ("selector", "DGP") if before.seed == self.plan.study.seed else ("selector",)
        old = {(kind, each.label): each.id for kind in kinds for each in before.entries(kind)}
        new = {(kind, each.label): each.id for kind in kinds for each in self.description.entries(kind)}
        changed = [label for (kind, label), number in new.items() if old.get((kind, label), number) != number]
        changed += [f"metric {name}" for name, _ in self.plan.metric_versions.items() - before.metric_versions.items()]
        if changed:
            names = listed(changed, 6)
            note(f"The code or data of {names} has changed. Earlier fits stay in the store, and are not used.")


def describe_study(plan: Plan, store: Store) -> Description:
    def described(entry: Entry, key: str) -> StoredEntry:
        numbers = {
            name: value
            for name, value in entry.resolved.items()
            if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
        }
        return StoredEntry(
            id=store.entry_id(entry.kind, key, entry.version),
            key=key,
            version=entry.version,
            label=entry.label,
            name=entry.name,
            setting=entry.as_setting(),
            parameters=numbers,
        )

    names = None if plan.table is None else plan.table.feature_names
    return Description(
        settings=plan.study.settings(),
        selectors=[described(entry, entry.key) for entry in plan.selectors],
        dgps=[
            described(entry, f"{entry.key} seed {plan.study.seed}" + " shared" * entry.shares_seeds)
            for entry in plan.dgps
        ],
        metrics={name: StoredMetric(each.better, plan.metric_versions[name]) for name, each in plan.metrics.items()},
        columns=None if names is None else list(names),
    )


def finished_cells(plan: Plan, store: Store, description: Description) -> set[tuple[int, int, int]]:
    """The (selector, DGP, replicate) that need no fit. A failure stands, unless it was under other limits."""
    selectors, dgps = ({each.id: i for i, each in enumerate(description.entries(kind))} for kind in ("selector", "DGP"))
    limits = {"timeout": plan.study.timeout, "memory": plan.study.memory_bytes}
    other_limits = {number for number, session in store.sessions().items() if session["limits"] != limits}
    with contextlib.closing(
        store.current_fits(["selector", "dgp", "replicate", "status", "session"], description)
    ) as fits:
        return {
            (selectors[selector], dgps[dgp], replicate)
            for selector, dgp, replicate, status, session in fits
            if not (status in FAILURES and plan.study.retry_failed)
            and not (status in ("timeout", "crash") and session in other_limits)
        }


def _progress_bar() -> progress.Progress:
    columns = ("fits", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    return progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
