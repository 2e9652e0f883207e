"""Making a few stored fits and draws again, which shows a change that neither the code nor the watch did."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..messages import listed, note, wrap
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..storage.answers import Answer
from ..storage.entries import CHANGED, UNREPEATABLE
from ..storage.record import OTHER_CODE, Cell, Record, is_same_draw
from ..storage.store import Store, StoredFit
from .backlog import MOST_REPEATS, Backlog
from .batches import NO_FIT, Draw
from .fitting import PROMISES

DATA, SELECTION = "data", "selection"
_TOLERANCE = 1e-6  # of the largest entry, for another machine's rounding
_PARTS = {
    "support": SELECTION,
    "coef": "coefficients",
    "intercept": "intercept",
    "scores": "scores",
    "predicted": "predictions",
}

Repeat = Callable[[list[Draw], bool], Iterable[Record]]
"""Makes the draws and their fits, in new workers if asked to."""
_Method = tuple[str, str, str]  # its kind, name and version


class Recheck:
    def __init__(self, plan: Plan, backlog: Backlog, store: Store, repeat: Repeat) -> None:
        self._plan, self._backlog, self._store, self._repeat = plan, backlog, store, repeat

    def gives_a_verdict(self) -> bool:
        """The store gets the verdicts. What differs is made once more, to see if it differs from itself."""
        samples = self._samples()
        stored = {cell: self._whole(fit) for sample in samples.values() for cell, fit in sample.items()}
        first = self._made_again(stored, in_new_workers=False)
        differing = {method: self._differences(sample, stored, first) for method, sample in samples.items()}
        # In the other order, which shows a method that keeps something from one fit to the next.
        doubtful = [cell for method, sample in samples.items() if differing[method] for cell in reversed(sample)]
        second = self._made_again(doubtful, in_new_workers=True)
        for method, sample in samples.items():
            if differing[method]:
                self._judge(next(iter(sample)), differing[method], self._differences(sample, first, second))
        return bool(doubtful)

    def _samples(self) -> dict[_Method, dict[Cell, StoredFit]]:
        candidates: dict[_Method, dict[Cell, StoredFit]] = {}
        random = set()
        for cell, fit in self._backlog.checkable.items():
            entry, number = self._owner(cell)
            method = entry.kind, entry.name, entry.version
            if self._store.entries.parts(number, UNREPEATABLE) & {DATA, SELECTION}:
                random.add(method)
            elif not self._backlog.is_unrepeatable(cell[1]):
                candidates.setdefault(method, {})[cell] = fit
        return {method: _varied(fits) for method, fits in candidates.items() if method not in random}

    def _owner(self, cell: Cell) -> tuple[Entry, int]:
        if cell[:1] == NO_FIT:
            return self._plan.dgps[cell[1]], self._backlog.study.dgps[cell[1]].id
        return self._plan.selectors[cell[0]], self._backlog.study.selectors[cell[0]].id

    def _whole(self, fit: StoredFit) -> Record:
        return fit.record._replace(answer=self._store.answer(fit.id).answer)

    def _made_again(self, cells: Iterable[Cell], in_new_workers: bool) -> dict[Cell, Record]:
        """A fit that ran out of time or memory, or was not this code, shows nothing."""
        draws = [Draw(dgp, replicate, (selector,), {}) for selector, dgp, replicate in cells]
        records = self._repeat(draws, in_new_workers) if draws else ()
        return {
            each[:3]: each
            for each in records
            if each.status not in ("timeout", "crash") and OTHER_CODE not in each.message
        }

    def _differences(self, cells: Iterable[Cell], old: Mapping[Cell, Record], new: Mapping[Cell, Record]) -> set[str]:
        parts = set()
        for cell in (cell for cell in cells if cell in old and cell in new):
            is_same = (
                bool(new[cell].draw)
                and is_same_draw(old[cell].draw, new[cell].draw)
                and old[cell].truth == new[cell].truth
            )
            if cell[:1] == NO_FIT:
                parts |= set() if is_same or old[cell].draw == new[cell].draw == "" else {DATA}
            elif is_same:  # or else it is the DGP's doing
                known = self._store.entries.parts(self._owner(cell)[1], UNREPEATABLE)
                parts |= _answer_differences(old[cell], new[cell]) - known
        return parts

    def _judge(self, cell: Cell, from_stored: set[str], from_itself: set[str]) -> None:
        entry, number = self._owner(cell)
        if from_itself:
            self._store.entries.add_verdict(number, entry.name, UNREPEATABLE, from_itself)
            remedy = "Draw only from rng" if entry.kind == "DGP" else "Seed it, and keep nothing between fits"
            note(
                wrap(
                    f"warning: {entry.kind} {entry.name} is not repeatable: the same seed changed its "
                    f"{listed(sorted(from_itself))}. A change to that can go unnoticed. {remedy}."
                )
            )
        changed = set() if SELECTION in from_itself else from_stored - from_itself
        self._store.entries.add_verdict(number, entry.name, CHANGED, changed & {SELECTION} or changed)


def _varied(fits: dict[Cell, StoredFit]) -> dict[Cell, StoredFit]:
    """The quickest, from as many settings, parameters and sittings as there are. A declined fit comes last."""
    chosen: dict[Cell, StoredFit] = {}

    def cost(cell: Cell) -> tuple[Any, ...]:
        marks = [
            (each[1] == cell[1], each[0] == cell[0], fit.session == fits[cell].session) for each, fit in chosen.items()
        ]
        return fits[cell].record.status != "ok", [*map(sum, zip(*marks, strict=True))], fits[cell].record.seconds or 0

    while len(chosen) < min(MOST_REPEATS, len(fits)):
        best = min((cell for cell in fits if cell not in chosen), key=cost)
        chosen[best] = fits[best]
    return chosen


def _answer_differences(old: Record, new: Record) -> set[str]:
    if (old.status, old.selected) != (new.status, new.selected):
        return {SELECTION}
    answers = [Answer.unpacked(each.answer or b"") for each in (old, new)]  # format 1 kept none
    pairs = {part: [getattr(each, name) for each in answers] for name, part in _PARTS.items()} if all(answers) else {}
    before, now = (json.loads(each.detail or "{}") for each in (old, new))
    for promise in PROMISES:
        pairs[promise] = [before.get(promise), now.get(promise)]
    if all(answers):
        was, is_now = before.get("diagnostics", {}), now.get("diagnostics", {})
        pairs |= {f"diagnostic {name}": [was.get(name), is_now.get(name)] for name in was | is_now}
    return {part for part, pair in pairs.items() if not _is_close(*pair)}


def _is_close(old: Any, new: Any) -> bool:
    if old is None or new is None or np.shape(old) != np.shape(new):
        return old is new
    old, new = np.asarray(old, dtype=np.float64), np.asarray(new, dtype=np.float64)
    scale = np.abs(old[np.isfinite(old)]).max(initial=0.0)
    return bool(np.allclose(old, new, rtol=0, atol=_TOLERANCE * scale + 1e-12, equal_nan=True))
