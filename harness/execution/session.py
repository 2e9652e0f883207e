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

from ..messages import listed, note, plural, wrap
from ..planning.plan import Plan
from ..storage.description import Description, TableFacts
from ..storage.entries import CHANGED, unsettled
from ..storage.provenance import provenance
from ..storage.record import FAILURES, RESCORED, Record
from ..storage.store import Store
from ..versions.fingerprints import Code
from ..versions.uses import Surroundings, Uses
from .backlog import Backlog
from .batches import Draw
from .cluster import DaskPool
from .job import Job
from .local import LocalPool
from .recheck import DATA, Recheck
from .witness import Owner, Used

_SAVE_EVERY = 0.2  # seconds; a transaction costs more than a quick fit does
_DOUBT = 1.0  # seconds that a failure waits to be stored, in case its cause is about to stop this process too


class Backend(Protocol):
    def run(self, draws: Iterable[Draw]) -> Iterator[list[Record | Used]]: ...

    def close(self) -> None: ...


class _OtherDraw(Exception):
    """A DGP, by its position, has given other data than its stored fits saw."""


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
        self._counts: dict[int, int] = {}
        self._uses: dict[Owner, Uses] = {}
        self._redrawn: set[int] = set()
        self._said: set[str] = set()
        self._outdates = False
        try:
            is_checked = not plan.study.trust_stored and self.backlog.checkable
            if is_checked and Recheck(plan, self.backlog, store, self._repeat).gives_a_verdict():
                self.backlog = Backlog(plan, store, table)
            self._take_stock()
        except BaseException:
            self.close()
            raise

    @property
    def description(self) -> Description:
        return self.backlog.study

    def set_replicates(self, counts: Mapping[int, int]) -> None:
        """Make the study the store's last, with `counts[dgp]` replicates of the DGPs at these positions."""
        dgps = self.description.dgps
        self._counts |= counts
        for dgp, count in self._counts.items():
            dgps[dgp] = replace(dgps[dgp], replicates=count, expected=len(self.plan.replicates_of(dgp, count)))
        self.store.revisions.begin(self.description)

    def compute(self, counts: Mapping[int, int], selectors: Sequence[int] | None = None) -> None:
        """Bring the DGPs up to `counts` replicates, for these selectors or for all."""
        self.set_replicates(counts)
        selectors = range(len(self.plan.selectors)) if selectors is None else selectors
        try:
            if size := sum(self.backlog.size(counts, selectors)[1:]):
                with _progress_bar() as bar:
                    task = bar.add_task("", total=size)
                    draws = self._spread(self.backlog.draws(counts, selectors))
                    self._collect(draws, lambda count: bar.advance(task, count))
        except _OtherDraw as error:
            self._start_over(*error.args)
            self.compute(counts, selectors)

    def finish(self, table: TableFacts | None = None) -> None:
        """From now on the folder opens as this study."""
        self.store.revisions.finish(replace(self.description, table=table or self.description.table))
        if self._unscorable:
            count = plural(len(self._unscorable), "stored fit")
            note(wrap(f"warning: {count} could not be scored, and count as still to do: {self._unscorable[0]}"))
        for owner in self._uses:
            if changed := [str(use) for use in unsettled(self.store.entries.uses(self._id_of(owner)))]:
                kind, place = owner
                label = place if isinstance(place, str) else self.description.entries(kind)[place].label
                what = f"{listed(changed, 3)} changed while {label} was using it"
                note(wrap(f"warning: {what}, so these results mix old and new. The same command makes them again."))

    def close(self) -> None:
        backend, self._backend = self._backend, None
        if backend:
            backend.close()

    def _take_stock(self) -> None:
        self._save_uses(self._uses)
        reasons, outdates = self.backlog.reasons()
        self._outdates |= outdates
        for reason in (each for each in reasons if each not in self._said):
            note(wrap(reason))
        self._said.update(reasons)

    def _start_over(self, dgp: int) -> None:
        self.close()
        self._redrawn.add(dgp)
        self.store.entries.add_verdict(self.description.dgps[dgp].id, None, CHANGED, [DATA])
        self.backlog = Backlog(self.plan, self.store, self.description.table)
        self._take_stock()

    def _repeat(self, draws: list[Draw], in_new_workers: bool) -> list[Record]:
        if in_new_workers:
            self.close()
        with _progress_bar("checking stored fits", transient=True) as bar:
            task, records = bar.add_task("", total=len(draws)), []
            for arrived in self._started_backend().run(draws):
                records += self._records_in(arrived)
                bar.update(task, completed=len(records))
        return records

    def _spread(self, draws: Iterator[Draw]) -> Iterable[Draw]:
        """With too few draws to keep the workers busy, each fit is handed out alone, if its draw can be made twice."""
        first = list(itertools.islice(draws, 2 * self.jobs))
        if len(first) == 2 * self.jobs or any(self._is_unsteady(draw.dgp) for draw in first):
            return itertools.chain(first, draws)
        return [draw._replace(selectors=(each,)) for draw in first for each in draw.selectors]

    def _is_unsteady(self, dgp: int) -> bool:
        return dgp in self._redrawn or self.backlog.is_unrepeatable(dgp)

    def _collect(self, draws: Iterable[Draw], advance: Callable[[int], None]) -> None:
        waiting: list[Record] = []
        doubted: deque[tuple[float, Record]] = deque()
        saved = 0.0
        backend = self._started_backend()
        self._number = self._number or self._add_session()
        try:
            for news in backend.run(draws):
                arrived, now = self._records_in(news), time.monotonic()
                if len(arrived) < len(news):
                    self._save_uses({each.owner for each in news if isinstance(each, Used)})
                self._confirm_draws(arrived)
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

    def _confirm_draws(self, records: list[Record]) -> None:
        """Starting over would not help a DGP that is unsteady. Its unlike draws are stored, but not ranked."""
        for each in records:
            if not self.backlog.is_the_draw(each.dgp, each.replicate, each.draw) and not self._is_unsteady(each.dgp):
                raise _OtherDraw(each.dgp)

    def _started_backend(self) -> Backend:
        study = self.plan.study
        if self._backend is None:
            dask = study.backend == "dask"
            self._backend = DaskPool(self._job, self.jobs, study.scheduler) if dask else LocalPool(self._job, self.jobs)
        return self._backend

    def _add_session(self) -> int:
        made_with = provenance(self.plan.registry.versions, self.jobs) | {"backend": self.plan.study.backend}
        return self.store.add_session(self.description.metric_versions, self.plan.study.limits, made_with)

    def _records_in(self, news: list[Record | Used]) -> list[Record]:
        """The rest is noted. A cluster may have other disks, and only this one's can be compared later."""
        for owner, use, digest in (each for each in news if isinstance(each, Used)):
            if digest is None or self.plan.study.scheduler:
                digest = Surroundings(self.plan.registry.modules).digest_of(use, self._code_of(owner))
            self._uses.setdefault(owner, set()).add((use, digest))
        return [each for each in news if isinstance(each, Record)]

    def _save_uses(self, owners: Iterable[Owner]) -> None:
        self.store.entries.add_uses((self._id_of(owner), self._uses[owner]) for owner in owners)

    def _code_of(self, owner: Owner) -> Code:
        kind, place = owner
        if isinstance(place, str):
            return self.plan.plugin_metrics[place]
        return (self.plan.dgps if kind == "DGP" else self.plan.selectors)[place].code

    def _id_of(self, owner: Owner) -> int:
        kind, place = owner
        return (
            self.description.metrics[place].id if isinstance(place, str) else self.description.entries(kind)[place].id
        )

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


def _progress_bar(title: str = "fits", transient: bool = False) -> progress.Progress:
    columns = (title, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    console = Console(stderr=True)
    is_hidden = transient and not console.is_terminal
    return progress.Progress(
        *columns, console=console, refresh_per_second=4, redirect_stdout=False, transient=transient, disable=is_hidden
    )
