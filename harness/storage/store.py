"""The store of record: one SQLite file whose fits are only ever added to.

A fit belongs to a version of its selector and DGP. A revision names the versions of one study, so the fits of
other versions stay in the file and are never mixed with theirs.
"""

import contextlib
import functools
import json
import math
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

import filelock

from ..errors import UsageError
from ..messages import note, wrap
from ..planning.study import Study
from . import schema
from .description import Description
from .entries import Entries
from .record import Cell, Record, StoredAnswer
from .revisions import NothingStored, Revisions
from .rows import checksum, is_well_formed, newest_first

STORE = "store.sqlite"
_MOST_DAMAGE_NAMED = 10

# The answer, which can be large and has a checksum of its own, is read only to be scored.
_CHECKED = ("session", *Record._fields[:-1])
_INSERT = f"INSERT INTO fits ({', '.join(_CHECKED)}, answer, checksum) VALUES ({'?, ' * len(_CHECKED)}?, ?)"


def default_folder(study: Study, file: Path | None) -> str:
    """The same for the same command, so that repeating one goes on with its run."""
    is_saved = file is not None and (file.parent / STORE).is_file()
    folder = str(file.parent) if file and is_saved else f"reports/{file.stem if file else 'latest'}"
    shard, shards = study.shard_of
    return f"{folder}-shard-{shard}-of-{shards}" if study.shard and not is_saved else folder


class StoredFit(NamedTuple):
    id: int
    session: int
    record: Record
    """With the scores that the study asks for, if it has them, and without its answer."""
    is_scored: bool
    has_answer: bool


class Store:
    """Use it as a context manager. Any number may read; the one that writes holds the folder's lock."""

    def __init__(self, folder: str | Path, *, write: bool = False) -> None:
        self.folder, self._write = Path(folder), write
        self._exits = contextlib.ExitStack()
        self._damage: set[str] = set()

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

    @functools.cached_property
    def revisions(self) -> Revisions:
        return Revisions(self.db, self.folder)

    @functools.cached_property
    def entries(self) -> Entries:
        return Entries(self.db, self._write)

    def add_session(self, metrics: dict[str, str], limits: dict[str, Any], provenance: dict[str, Any]) -> int:
        values = [json.dumps(each) for each in (metrics, limits, provenance)]
        with self.db:
            return self.db.execute("INSERT INTO sessions VALUES (NULL, ?, ?, ?)", values).lastrowid or 0

    def sessions(self) -> dict[int, dict[str, Any]]:
        names, sessions = ("metrics", "limits", "provenance"), {}
        for number, *texts in reversed(list(newest_first(self.db, "sessions", ", ".join(names)))):
            try:
                sessions[number] = {name: dict(json.loads(text)) for name, text in zip(names, texts, strict=True)}
            except (ValueError, TypeError):
                self._note_damage(f"row {number} of its sessions")
                sessions[number] = {name: {} for name in names}
        return sessions

    def add(self, session: int, fits: Iterable[Record], scorings: Iterable[tuple[int, Record]] = ()) -> None:
        """In one transaction: fits, whose `selector` and `dgp` are entry ids, and new scores by the id of their fit."""
        rows = ((session, *record, checksum((session, *record[:-1]))) for record in fits)
        scores = ((session, fit, record.scores, record.score_warnings) for fit, record in scorings)
        with self.db:
            self.db.executemany(_INSERT, rows)
            self.db.executemany(
                "INSERT INTO scorings VALUES (NULL, ?, ?, ?, ?, ?)", ((*s, checksum(s)) for s in scores)
            )

    def fits(self, study: Description) -> Iterator[StoredFit]:
        """The newest sound fit of each of the study's cells. Damaged ones that nothing has replaced are named."""
        scoring, enough = (
            {number for number, session in self.sessions().items() if wanted.items() <= session["metrics"].items()}
            for wanted in (study.metric_versions, study.metrics_worth_a_fit)
        )
        rescored = self._scorings(scoring)
        selectors, dgps = ({entry.id: entry.label for entry in study.entries(kind)} for kind in ("selector", "DGP"))
        condition = " AND ".join(
            f"({column} IN ({', '.join(map(str, ids))}) OR {column} NOT IN (SELECT id FROM entries))"
            for column, ids in (("selector", selectors), ("dgp", dgps))
        )
        seen: set[Cell] = set()
        damaged: list[int] = []
        left_out = study.left_out
        for row in newest_first(self.db, "fits", f"{', '.join(_CHECKED)}, checksum, answer NOT NULL", condition):
            record = Record(*row[2:-2]) if row[1:] else None
            is_sound = record and (is_well_formed(record) if row[-2] is None else row[-2] == checksum(row[1:-2]))
            if not record or not is_sound or record.selector not in selectors or record.dgp not in dgps:
                damaged.append(row[0])
            elif record[:3] not in seen and record[:2] not in left_out:
                seen.add(record[:3])
                if new := rescored.get(row[0]):
                    record = record._replace(scores=new[0], score_warnings=new[1])
                is_scored = bool(new) or row[1] in (scoring if row[-1] else enough) or record.status != "ok"
                yield StoredFit(row[0], row[1], record, is_scored, row[-1])
        is_whole = 0 < study.expected_fits <= len(seen)
        for number in [] if is_whole else reversed(damaged):
            if (cell := self._cell_of(number)) not in seen:
                known = cell and cell[0] in selectors and cell[1] in dgps
                which = f" ({selectors[cell[0]]} on {dgps[cell[1]]}, replicate {cell[2]})" if cell and known else ""
                self._note_damage(f"row {number} of its fits{which}")

    def answer(self, fit: int) -> StoredAnswer:
        try:
            return StoredAnswer(
                *self.db.execute("SELECT draw, detail, answer FROM fits WHERE id = ?", [fit]).fetchone()
            )
        except sqlite3.DatabaseError:  # the worker then makes the fit again
            return StoredAnswer("", None, b"")

    def answers(self, study: Description, most: float = math.inf) -> dict[Cell, bytes] | None:
        """Those of the study's fits, by the ids of their entries. None if they have over `most` bytes."""
        if (self.db.execute("SELECT sum(length(answer)) FROM fits").fetchone()[0] or 0) > most:
            return None
        return {fit.record[:3]: self.answer(fit.id).answer for fit in list(self.fits(study)) if fit.has_answer}

    def _scorings(self, sessions: set[int]) -> dict[int, tuple[str, str]]:
        found: dict[int, tuple[str, str]] = {}
        condition = f"session IN ({', '.join(map(str, sessions))})"
        for row in newest_first(self.db, "scorings", "session, fit, scores, warnings, checksum", condition):
            if row[1:] and row[-1] == checksum(row[1:-1]):
                found.setdefault(row[2], row[3:5])
            elif not row[1:] or row[2] not in found:
                self._note_damage(f"row {row[0]} of its scorings")
        return found

    def _cell_of(self, fit: int) -> Cell | None:
        with contextlib.suppress(sqlite3.DatabaseError):
            return self.db.execute("SELECT selector, dgp, replicate FROM fits WHERE id = ?", [fit]).fetchone()
        return None

    def _note_damage(self, place: str) -> None:
        if place not in self._damage:
            self._damage.add(place)
            if len(self._damage) <= _MOST_DAMAGE_NAMED:
                advice = "It is left out, and the run's command makes it again."
                note(wrap(f"warning: {self.folder / STORE} is damaged in {place}. {advice}"))
            elif len(self._damage) == _MOST_DAMAGE_NAMED + 1:
                note("warning: so are more rows, which count as still to do.")

    def _check_format(self) -> None:
        application, version = (
            self.db.execute(f"PRAGMA {p}").fetchone()[0] for p in ("application_id", "user_version")
        )
        if not self.db.execute("SELECT 1 FROM sqlite_master").fetchone():
            if not self._write:
                raise NothingStored(self.folder)
            schema.migrate(self.db, 0)
        elif application != schema.APPLICATION:
            raise UsageError(f"{self.folder / STORE} is some other program's database")
        elif version > schema.FORMAT:
            raise UsageError(
                f"{self.folder / STORE} has format {version}, which is newer than this harness reads "
                f"({schema.FORMAT}); upgrade selection-harness"
            )
        elif version < schema.FORMAT and self._write:
            schema.migrate(self.db, version)
        elif version < schema.FORMAT:
            schema.view_as_current(self.db, version)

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
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:  # the latter quotes a damaged schema
            raise UsageError(
                f"{self.folder / STORE} is damaged or not a store ({error}); it was left as it is"
            ) from error
