"""What a plan still needs of a store, and why. Working it out changes nothing."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..discovery.registry import DISTRIBUTION
from ..messages import listed, plural
from ..planning.plan import Plan
from ..storage.description import Description, StoredEntry, TableFacts
from ..storage.entries import UNREPEATABLE
from ..storage.record import FAILURES, METRIC_FAILED, OTHER_CODE, Cell, is_same_draw
from ..storage.store import Store, StoredFit
from .batches import NO_FIT, Draw
from .identities import describe_study

MOST_REPEATS = 3
"""Of a method's stored fits, to check them."""
_MOST_REASONS = 8


class Backlog:
    """Cells are (selector, DGP, replicate), by position in the plan."""

    def __init__(self, plan: Plan, store: Store, table: TableFacts | None = None) -> None:
        self._plan, self._store = plan, store
        self.study, self._objections = describe_study(plan, store, table)
        self.done: set[Cell] = set()
        self.unscored: dict[Cell, int] = {}
        """The ids of the fits that are good, and only need scoring by a metric."""
        self.checkable: dict[Cell, StoredFit] = {}
        """The quickest few fits of each setting whose selector is not built in, and the draws of such DGPs."""
        self.drawn: dict[tuple[int, int], str] = {}
        """The digest of each replicate's draw, by DGP and replicate."""
        self._answerless: set[Cell] = set()
        self._retried: set[Cell] = set()
        self._failed: set[Cell] = set()
        self._mixed: set[tuple[int, int]] = set()
        self._sessions = store.sessions()
        selectors, dgps = ({each.id: i for i, each in enumerate(self.study.entries(k))} for k in ("selector", "DGP"))
        quickest: dict[tuple[int, int, int], list[tuple[Cell, StoredFit]]] = {}
        for fit in store.fits(self.study):
            cell = selectors[fit.record.selector], dgps[fit.record.dgp], fit.record.replicate
            self._sort(fit, cell)
            if not self.is_the_draw(*cell[1:], fit.record.draw):
                self._mixed.add(cell[1:])
            for own in self._checks_of(fit, cell):
                _keep_if_quick(quickest.setdefault((*own[:2], fit.session), []), own, fit)
        self.checkable = {cell: fit for kept in quickest.values() for cell, fit in kept}
        self._forget(self._mixed | self._half_done_for_good())

    def is_the_draw(self, dgp: int, replicate: int, digest: str) -> bool:
        """Whether this is the draw that the replicate's other fits saw."""
        return not digest or is_same_draw(self.drawn.setdefault((dgp, replicate), digest), digest)

    def is_unrepeatable(self, dgp: int) -> bool:
        return bool(self._store.entries.parts(self.study.dgps[dgp].id, UNREPEATABLE))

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
        for dgp, count in sorted(Counter(dgp for dgp, _ in self._mixed).items()):
            label = self.study.dgps[dgp].label
            reasons.append(
                f"In {plural(count, 'replicate')} of {label} the stored fits saw unlike data, so all are made again."
            )
        outdates = bool(reasons)
        if shown and (shown.study.seed, shown.study.seeding) != (self.study.seed, self.study.seeding):
            reasons.append(f"The stored draws are from seed {shown.study.seed}, with {shown.study.seeding} seeding.")
        if count := self._within_study(self._retried):
            why = "as asked" if self._plan.study.retry_failed else "since the limits or the workers' code differed"
            reasons.append(f"{plural(count, 'failed fit')} will be tried again, {why}.")
        if count := self._within_study(self._failed - self._retried):
            reasons.append(f"{plural(count, 'stored failure')} will not be tried again without --retry-failed.")
        return reasons, outdates

    def _sort(self, fit: StoredFit, cell: Cell) -> None:
        """A failure stands, unless it was under other limits or was not the study's code."""
        record, study = fit.record, self._plan.study
        other_limits = self._sessions.get(fit.session, {}).get("limits") != study.limits
        if record.status in FAILURES:
            repeat = study.retry_failed or OTHER_CODE in record.message or (record.status != "error" and other_limits)
            self._failed.add(cell)
            (self._retried if repeat else self.done).add(cell)
        elif fit.is_scored and not (study.retry_failed and fit.has_answer and METRIC_FAILED in record.score_warnings):
            self.done.add(cell)
        elif fit.has_answer:
            self.unscored[cell] = fit.id
        else:
            self._answerless.add(cell)

    def _checks_of(self, fit: StoredFit, cell: Cell) -> Iterator[Cell]:
        if fit.record.status not in FAILURES and not self._plan.selectors[cell[0]].code.is_built_in:
            yield cell
        if fit.record.draw and not self._plan.dgps[cell[1]].code.is_built_in:
            yield NO_FIT[0], cell[1], cell[2]

    def _half_done_for_good(self) -> set[tuple[int, int]]:
        """The replicates that lack some fits, and whose draw cannot be made again."""
        among = {dgp: self._plan.selectors_on(dgp) for dgp in range(len(self._plan.dgps)) if self.is_unrepeatable(dgp)}
        return {draw for draw in self.drawn if any((each, *draw) not in self.done for each in among.get(draw[0], ()))}

    def _forget(self, draws: set[tuple[int, int]]) -> None:
        for draw in draws:
            del self.drawn[draw]
            for cell in ((selector, *draw) for selector in (*NO_FIT, *range(len(self._plan.selectors)))):
                self.done.discard(cell)
                self.unscored.pop(cell, None)
                self.checkable.pop(cell, None)

    def _upgrade(self) -> str:
        """After one, a list of the harness's own modules would only puzzle."""
        last = self._sessions[max(self._sessions)]["provenance"] if self._sessions else {}
        then, now = last.get("plugins", {}).get(DISTRIBUTION), self._plan.registry.versions.get(DISTRIBUTION)
        return f"the fits are from an earlier release of the harness, {then}" if then and then != now else ""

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
                old = earlier.get(entry.label) or earlier.get(entry.key)
                cause = self._objections[kind, place]
                if not cause and old and entry.id not in unchanged:
                    cause = self._upgrade() or _cause(old, entry)
                if cause and not kept[place]:
                    causes.setdefault(cause, []).append(entry.label)
        for cause, labels in causes.items():
            yield f"The code or data of {listed(labels, 6)} has changed ({cause}), so the stored fits are out of date."


def _cause(old: StoredEntry, new: StoredEntry) -> str:
    if old.key != new.key:
        return "its parameters, their defaults or the table"
    if not old.code:
        return "the fits are from an earlier release of the harness"
    return listed(sorted({name for name, _ in old.code.items() ^ new.code.items()}), 4) or "its defaults"


def _keep_if_quick(kept: list[tuple[Cell, StoredFit]], cell: Cell, fit: StoredFit) -> None:
    if all(cell != each for each, _ in kept):
        kept.append((cell, fit))
        kept.sort(key=lambda each: each[1].record.seconds or math.inf)
        del kept[MOST_REPEATS:]
