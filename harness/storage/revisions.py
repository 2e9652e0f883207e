"""The studies that a folder has held. A rerun takes the place of earlier results only once it can stand in for them."""

import json
import sqlite3
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from ..errors import UsageError
from ..messages import note
from .description import Description
from .rows import newest_first


class NothingStored(UsageError):
    def __init__(self, folder: Path) -> None:
        super().__init__(f"the run in {folder} stopped before it stored anything; run it again")


class Revision(NamedTuple):
    number: int
    study: Description
    started: str
    finished: bool
    shown: bool
    """Whether it may be what the folder opens as."""


class Revisions:
    """Oldest first."""

    def __init__(self, db: sqlite3.Connection, folder: Path) -> None:
        self._db, self._folder = db, folder
        self.all: list[Revision] = []
        for number, *row in newest_first(db, "revisions", "description, started, finished, shown"):
            try:
                self.all.insert(0, Revision(number, Description.of(json.loads(row[0])), *row[1:]))
            except (ValueError, LookupError, TypeError, AttributeError):
                note(f"warning: the description of revision {number} in {folder} is damaged; its fits are kept.")

    @property
    def shown(self) -> Revision | None:
        return next((each for each in reversed(self.all) if each.shown), self.all[-1] if self.all else None)

    def find(self, number: int | None = None) -> Revision:
        """That revision, counted from the end if negative. By default the newest that may be shown."""
        if self.shown is None:
            raise NothingStored(self._folder)
        if number is None:
            if self.shown is not self.all[-1]:
                note(
                    f"The last run in {self._folder} is unfinished, so these are the results from before it "
                    f"(revision {self.shown.number}); `harness history` lists both."
                )
            return self.shown
        numbered = {each.number: each for each in self.all} | dict(enumerate(self.all, -len(self.all)))
        if number not in numbered:
            raise UsageError(f"{self._folder} has revisions 1 to {self.all[-1].number}, not {number!r}")
        return numbered[number]

    def begin(self, study: Description) -> None:
        """Make the study the last revision: the same one if it goes on with that, and otherwise a new one."""
        last = self.all[-1] if self.all else None
        if last and not last.finished and last.study.identity == study.identity:
            self._replace_last(study=study)
            return
        started, shown = datetime.now(UTC).isoformat(timespec="seconds"), not self.all
        with self._db:
            added = self._db.execute(
                "INSERT INTO revisions VALUES (NULL, ?, ?, 0, ?)", (study.as_json(), started, shown)
            )
        self.all.append(Revision(added.lastrowid or 0, study, started, False, shown))

    def show_last(self) -> None:
        if not self.all[-1].shown:
            self._replace_last(shown=True)

    def finish(self, study: Description) -> None:
        """A rerun that found nothing to change leaves no revision of its own."""
        if len(self.all) > 1 and replace(self.all[-2].study, settings={}) == replace(study, settings={}):
            self._db.execute("DELETE FROM revisions WHERE id = ?", [self.all.pop().number])
        self._replace_last(study=study, finished=True, shown=True)

    def _replace_last(self, **changes: object) -> None:
        last = self.all[-1] = self.all[-1]._replace(**changes)  # type: ignore[arg-type]
        with self._db:
            self._db.execute(
                "UPDATE revisions SET description = ?, finished = ?, shown = ? WHERE id = ?",
                (last.study.as_json(), last.finished, last.shown, last.number),
            )
