"""The store of record: one SQLite file that is only ever added to.

A fit belongs to a version of its selector and DGP. The `study` row names the current versions, so the fits of
other versions stay in the file and are never mixed with theirs.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import filelock

from ..errors import UsageError
from .description import Description
from .record import Record

STORE = "store.sqlite"
FORMAT = 1
_APPLICATION = 0x53454C48  # "SELH"

_SCHEMA = f"""
BEGIN;
CREATE TABLE entries (id INTEGER PRIMARY KEY, kind TEXT, key TEXT, version TEXT, UNIQUE (kind, key, version));
CREATE TABLE sessions (id INTEGER PRIMARY KEY, metrics TEXT, limits TEXT, provenance TEXT);
CREATE TABLE study (id INTEGER PRIMARY KEY, description TEXT);
CREATE TABLE fits (
    id INTEGER PRIMARY KEY, session INTEGER REFERENCES sessions,
    selector INTEGER REFERENCES entries, dgp INTEGER REFERENCES entries, replicate INTEGER,
    status TEXT, message TEXT, machine TEXT, draw TEXT, p INTEGER, truth TEXT, selected TEXT, ranks TEXT,
    seconds REAL, scores TEXT, warnings TEXT, detail TEXT
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_INSERT = f"INSERT INTO fits (session, {', '.join(Record._fields)}) VALUES (?{', ?' * len(Record._fields)})"


class Store:
    """Use it as a context manager. Any number may read; the one that writes holds the folder's lock."""

    def __init__(self, folder: str | Path, *, write: bool = False) -> None:
        self.folder, self._write = Path(folder), write
        self._exits = contextlib.ExitStack()

    def __enter__(self) -> Self:
        path = self.folder / STORE
        if not self._write and not path.is_file():
            raise UsageError(f"{str(self.folder)!r} is not a run's folder: it has no {STORE}")
        with contextlib.ExitStack() as exits:
            exits.enter_context(self._explaining_errors())
            if self._write:
                self.folder.mkdir(parents=True, exist_ok=True)
                exits.enter_context(filelock.FileLock(self.folder / ".lock", timeout=0.5))
            self.db = exits.enter_context(contextlib.closing(sqlite3.connect(path, timeout=120)))
            self._check_format()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._exits.__exit__(*error)

    def entry_id(self, kind: str, key: str, version: str) -> int:
        self.db.execute("INSERT OR IGNORE INTO entries (kind, key, version) VALUES (?, ?, ?)", (kind, key, version))
        found = self.db.execute("SELECT id FROM entries WHERE (kind, key, version) = (?, ?, ?)", (kind, key, version))
        return int(found.fetchone()[0])

    def add_session(self, metrics: dict[str, str], limits: dict[str, Any], provenance: dict[str, Any]) -> int:
        values = [json.dumps(each) for each in (metrics, limits, provenance)]
        return self.db.execute("INSERT INTO sessions VALUES (NULL, ?, ?, ?)", values).lastrowid or 0

    def sessions(self) -> dict[int, dict[str, Any]]:
        rows = self.db.execute("SELECT id, metrics, limits, provenance FROM sessions ORDER BY id")
        names = ("metrics", "limits", "provenance")
        return {number: dict(zip(names, map(json.loads, texts), strict=True)) for number, *texts in rows}

    def set_study(self, description: Description) -> None:
        self.db.execute("INSERT OR REPLACE INTO study VALUES (1, ?)", [description.as_json()])
        self.db.commit()

    def find_study(self) -> Description | None:
        if not self.db.execute("SELECT 1 FROM sqlite_master WHERE name = 'study'").fetchone():
            return None
        row = self.db.execute("SELECT description FROM study").fetchone()
        return Description.of(json.loads(row[0])) if row else None

    def study(self) -> Description:
        if (study := self.find_study()) is None:
            raise UsageError(f"the run in {self.folder} stopped before it stored anything; run it again")
        return study

    def add_fits(self, session: int, records: Iterable[Record]) -> None:
        """Add records, whose `selector` and `dgp` are entry ids, in one transaction."""
        with self.db:
            self.db.executemany(_INSERT, ((session, *record) for record in records))

    def current_fits(self, columns: Iterable[str], study: Description) -> sqlite3.Cursor:
        """The newest fit of each of the study's cells, among those scored by its metrics as they now are."""
        wanted = set(study.metric_versions.items())
        sessions = [number for number, each in self.sessions().items() if wanted <= set(each["metrics"].items())]
        ids = [
            json.dumps(each) for each in (sessions, *([e.id for e in study.entries(k)] for k in ("selector", "DGP")))
        ]
        among = "IN (SELECT value FROM json_each(?))"
        newest = f"SELECT max(id) FROM fits WHERE session {among} AND selector {among} AND dgp {among}"
        query = f"SELECT {', '.join(columns)} FROM fits WHERE id IN ({newest} GROUP BY selector, dgp, replicate)"
        return self.db.execute(query, ids)

    def _check_format(self) -> None:
        application, version = (
            self.db.execute(f"PRAGMA {p}").fetchone()[0] for p in ("application_id", "user_version")
        )
        if not self.db.execute("SELECT 1 FROM sqlite_master").fetchone():
            if self._write:
                self.db.executescript(_SCHEMA)
        elif application != _APPLICATION:
            raise UsageError(f"{self.folder / STORE} is some other program's database")
        elif version > FORMAT:
            raise UsageError(
                f"{self.folder / STORE} has format {version}, which is newer than this harness reads ({FORMAT}); "
                "upgrade selection-harness"
            )

    @contextlib.contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except filelock.Timeout as error:
            raise UsageError(f"another run is using {self.folder}; wait for it, or choose another --out") from error
        except (sqlite3.OperationalError, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise UsageError(
                f"cannot use {self.folder}: {cause}. What is stored is safe: once there is room and permission, "
                "the same command goes on from there"
            ) from error
        except sqlite3.DatabaseError as error:
            raise UsageError(
                f"{self.folder / STORE} is damaged or not a store ({error}); it was left as it is"
            ) from error
