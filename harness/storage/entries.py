"""The store's selectors, DGPs and metrics, with what each was seen to use and what refitting has shown of it.

The same code can give other answers once a file that it reads has changed. It is then stored as a new generation,
so the fits of the two are never mixed, and the earlier ones count again if the file is put back.
"""

import re
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..versions.uses import Use, Uses
from .rows import newest_first

CHANGED, UNREPEATABLE = "changed", "not repeatable"
"""The verdicts, each on a part of the answer."""
METRIC = "metric"
_NEXT = "+"  # between a version and the number of a later generation


class Found(NamedTuple):
    id: int
    """To a reader, 0 if it is not stored."""
    version: str
    """With its generation."""
    objection: str
    """Why the last generation before it does not count, if there is one."""


class Entries:
    def __init__(self, db: sqlite3.Connection, write: bool) -> None:
        self._db, self._write = db, write
        self._uses: dict[int, Uses] = {}
        self._verdicts: dict[tuple[int, str], set[str]] = {}
        for _, entry, kind, name, digest in (
            row for row in newest_first(db, "uses", "entry, kind, name, digest") if row[1:]
        ):
            self._uses.setdefault(entry, set()).add((Use(str(kind), str(name)), digest))
        for _, entry, verdict, part in (row for row in newest_first(db, "verdicts", "entry, verdict, part") if row[1:]):
            self._verdicts.setdefault((entry, verdict), set()).add(str(part))

    def find(self, kind: str, key: str, versions: Sequence[str], objection_to: Callable[[Uses], str]) -> Found:
        """The first generation to which there is no objection. One stored under a former version is the same code."""
        query = "SELECT id, version FROM entries WHERE (kind, key) = (?, ?) ORDER BY id"
        stored = [row for row in self._db.execute(query, (kind, key)) if without_generation(str(row[1])) in versions]
        objection = ""
        for number, version in stored:
            if parts := self.parts(number, CHANGED):
                objection = f"a stored {'draw' if kind == 'DGP' else 'fit'}, made again, differs in its {min(parts)}"
            elif cause := objection_to(self.uses(number)):
                objection = cause
            else:
                if self._write and without_generation(version) != versions[0]:
                    self._db.execute("UPDATE OR IGNORE entries SET version = ? WHERE id = ?", (versions[0], number))
                return Found(number, version if version.startswith(versions[0]) else versions[0], objection)
        version = f"{versions[0]}{_NEXT}{len(stored)}" if stored else versions[0]
        if not self._write:
            return Found(0, version, objection)
        added = self._db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?)", (kind, key, version))
        return Found(added.lastrowid or 0, version, objection)

    def uses(self, entry: int) -> Uses:
        return self._uses.get(entry, set())

    def add_uses(self, uses: Iterable[tuple[int, Uses]]) -> None:
        rows = []
        for entry, own in uses:
            rows += [(entry, *use, digest) for use, digest in own - self.uses(entry)]
            self._uses.setdefault(entry, set()).update(own)
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO uses VALUES (NULL, ?, ?, ?, ?)", sorted(rows))

    def parts(self, entry: int, verdict: str) -> set[str]:
        return self._verdicts.get((entry, verdict), set())

    def add_verdict(self, entry: int, method: str | None, verdict: str, parts: Iterable[str]) -> None:
        """With the name of its `method`, it covers the same code at whatever parameters that was stored with."""
        kind, version = self._db.execute("SELECT kind, version FROM entries WHERE id = ?", [entry]).fetchone()
        alike = [
            number
            for number, key, other in self._db.execute("SELECT id, key, version FROM entries WHERE kind = ?", [kind])
            if method
            and without_generation(other) == without_generation(version)
            and re.match(rf"{re.escape(method)}($|:[^:]| seed )", key)
        ]
        rows = [(number, verdict, part) for part in parts for number in {entry, *alike}]
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO verdicts VALUES (NULL, ?, ?, ?)", rows)
        for number, _, part in rows:
            self._verdicts.setdefault((number, verdict), set()).add(part)


def without_generation(version: str) -> str:
    return version.partition(_NEXT)[0]


def unsettled(uses: Uses) -> list[Use]:
    """Those that have more than one digest."""
    return sorted(use for use, count in Counter(use for use, _ in uses).items() if count > 1)
