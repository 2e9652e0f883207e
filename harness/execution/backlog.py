"""What a plan still needs of a store, and why. Working it out changes nothing."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..messages import listed, plural
from ..parameters import spell
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..storage.description import Description, StoredEntry, StoredMetric, TableFacts
from ..storage.record import FAILURES, METRIC_FAILED, OTHER_CODE, Cell
from ..storage.store import Store, StoredFit
from .batches import Draw

_MOST_REASONS = 8


class Backlog:
    """Cells are (selector, DGP, replicate), by position in the plan."""

    def __init__(self, plan: Plan, store: Store, table: TableFacts | None = None) -> None:
        self._plan, self._store = plan, store
        self.study = _describe(plan, store, table)
        self.done: set[Cell] = set()
        self.unscored: dict[Cell, int] = {}
        """The ids of the fits that are good, and only need scoring by a metric."""
        self._answerless: set[Cell] = set()
        self._retried: set[Cell] = set()
        self._sessions = store.sessions()
        selectors, dgps = ({each.id: i for i, each in enumerate(self.study.entries(k))} for k in ("selector", "DGP"))
        for fit in store.fits(self.study):
            self._sort(fit, (selectors[fit.record.selector], dgps[fit.record.dgp], fit.record.replicate))

    def size(self, counts: Mapping[int, int], selectors: Sequence[int] | None = None) -> tuple[int, int, int]:
        """The fits in `counts[dgp]` replicates: how many there are, are still to make, and only need scoring."""
        mine = {dgp: self._plan.replicates_of(dgp, count) for dgp, count in counts.items()}
        among = set(range(len(self._plan.selectors)) if selectors is None else selectors)
        done, unscored = (
            sum(selector in among and replicate in mine.get(dgp, ()) for selector, dgp, replicate in cells)
            for cells in (self.done, self.unscored)
        )
        total = sum(len(replicates) * len(self._plan.selectors_on(dgp, among)) for dgp, replicates in mine.items())
        return total, total - done - unscored, unscored

    def draws(self, counts: Mapping[int, int], selectors: Sequence[int]) -> Iterator[Draw]:
        """The work left for `counts[dgp]` replicates. A replicate of every DGP comes before the next of any."""
        mine = {dgp: self._plan.replicates_of(dgp, count) for dgp, count in counts.items()}
        among = {dgp: self._plan.selectors_on(dgp, selectors) for dgp in counts}
        for replicate in range(max(counts.values(), default=0)):
            for dgp in (dgp for dgp, replicates in mine.items() if replicate in replicates):
                if left := tuple(selector for selector in among[dgp] if (selector, dgp, replicate) not in self.done):
                    fits = {each: self.unscored.get((each, dgp, replicate)) for each in left}
                    yield Draw(dgp, replicate, left, {i: self._store.answer(fit) for i, fit in fits.items() if fit})

    def reasons(self) -> tuple[list[str], bool]:
        """Why stored fits do not count as they are, and whether the results on show would be the poorer for it."""
        shown = self._store.revisions.shown
        reasons = list(self._changed_entries(shown.study)) if shown else []
        if len(reasons) > _MOST_REASONS:
            reasons[_MOST_REASONS:] = [f"So has that of {len(reasons) - _MOST_REASONS:,} more."]
        before = shown.study.metric_versions if shown else {}
        names = [name for name, version in self.study.metric_versions.items() if before.get(name) != version]
        metrics = f"the new or changed metric{'s' * (len(names) > 1)} {listed(names)}" if names else "the metrics"
        if count := self._within_study(self.unscored.keys()):
            reasons.append(f"{plural(count, 'stored fit')} will be scored by {metrics}, with no fitting.")
        if count := self._within_study(self._answerless):
            reasons.append(f"{plural(count, 'fit')} of store format 1 kept too little to be scored by {metrics}.")
        outdates = bool(reasons)
        if shown and (shown.study.seed, shown.study.seeding) != (self.study.seed, self.study.seeding):
            reasons.append(f"The stored draws are from seed {shown.study.seed}, with {shown.study.seeding} seeding.")
        if count := self._within_study(self._retried):
            why = "as asked" if self._plan.study.retry_failed else "since the limits or the workers' code differed"
            reasons.append(f"{plural(count, 'failed fit')} will be tried again, {why}.")
        return reasons, outdates

    def _sort(self, fit: StoredFit, cell: Cell) -> None:
        """A failure stands, unless it was under other limits or was not the study's code."""
        record, study = fit.record, self._plan.study
        other_limits = self._sessions.get(fit.session, {}).get("limits") != study.limits
        if record.status in FAILURES:
            repeat = study.retry_failed or OTHER_CODE in record.message or (record.status != "error" and other_limits)
            (self._retried if repeat else self.done).add(cell)
        elif fit.is_scored and not (study.retry_failed and fit.has_answer and METRIC_FAILED in record.score_warnings):
            self.done.add(cell)
        elif fit.has_answer:
            self.unscored[cell] = fit.id
        else:
            self._answerless.add(cell)

    def _within_study(self, cells: Iterable[Cell]) -> int:
        study = self._plan.study
        return sum(
            replicate < (study.max_replicates if study.until_se else study.replicates) for *_, replicate in cells
        )

    def _changed_entries(self, before: Description) -> Iterator[str]:
        same_draws = (before.seed, before.seeding) == (self.study.seed, self.study.seeding)
        causes: dict[str, list[str]] = {}
        for axis, kind in enumerate(("selector", "DGP") if same_draws else ()):
            kept = Counter(cell[axis] for cell in (*self.done, *self.unscored))
            earlier = {name: each for each in before.entries(kind) for name in (each.label, each.key)}
            unchanged = {each.id for each in before.entries(kind)}
            for place, entry in enumerate(self.study.entries(kind)):
                old = earlier.get(entry.key) or earlier.get(entry.label)
                if old and entry.id not in unchanged and not kept[place]:
                    causes.setdefault(_cause(old, entry), []).append(entry.label)
        for cause, labels in causes.items():
            yield f"The code or data of {listed(labels, 6)} has changed ({cause}), so its stored fits are out of date."


def _cause(old: StoredEntry, new: StoredEntry) -> str:
    if old.key != new.key:
        return "its parameters, their defaults or the table"
    if not old.code:
        return "the fits are from an earlier release of the harness"
    return listed(sorted({name for name, _ in old.code.items() ^ new.code.items()}), 4) or "its defaults"


def _plain(value: Any) -> str | float | None:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)) else None


def _describe(plan: Plan, store: Store, table: TableFacts | None) -> Description:
    def described(entry: Entry, key: str) -> StoredEntry:
        values = {name: _plain(value) for name, value in entry.resolved.items()}
        others = {name: spell(value) for name, value in (entry.given | entry.import_paths).items() if value is not None}
        return StoredEntry(
            id=store.entry_id(entry.kind, key, entry.version, entry.former_version),
            key=key,
            version=entry.version,
            former_version=entry.former_version,
            code=entry.code.parts,
            label=entry.label,
            name=entry.name,
            setting=entry.as_setting(),
            parameters={
                name: others[name] if v is None else v for name, v in values.items() if v is not None or name in others
            },
            given=list(entry.given),
            references=list(entry.references),
            phrases=entry.phrases,
            dgps=None if entry.dgps is None else sorted(entry.dgps),
        )

    names, offers = None if plan.table is None else plan.table.feature_names, plan.registry.offers["metric"]
    return Description(
        settings=plan.study.settings(),
        selectors=[described(entry, entry.key) for entry in plan.selectors],
        dgps=[
            described(each, f"{each.key} seed {plan.study.seed}" + " shared" * each.shares_seeds) for each in plan.dgps
        ],
        metrics={
            name: StoredMetric(metric.better, plan.metric_versions[name], offers[name].is_built_in)
            for name, metric in plan.metrics.items()
        },
        columns=None if names is None else list(names),
        table=table,
    )
