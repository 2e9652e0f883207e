"""The store's tables. A new store is made as format 1 and migrated, so every store has been through the same steps."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .description import Description, StoredEntry, StoredMetric

FORMAT = 3
APPLICATION = 0x53454C48  # "SELH"

_FORMAT_1 = (
    "CREATE TABLE entries (id INTEGER PRIMARY KEY, kind TEXT, key TEXT, version TEXT, UNIQUE (kind, key, version))",
    "CREATE TABLE sessions (id INTEGER PRIMARY KEY, metrics TEXT, limits TEXT, provenance TEXT)",
    "CREATE TABLE study (id INTEGER PRIMARY KEY, description TEXT)",
    """CREATE TABLE fits (
        id INTEGER PRIMARY KEY, session INTEGER REFERENCES sessions,
        selector INTEGER REFERENCES entries, dgp INTEGER REFERENCES entries, replicate INTEGER,
        status TEXT, message TEXT, machine TEXT, draw TEXT, p INTEGER, truth TEXT, selected TEXT, ranks TEXT,
        seconds REAL, scores TEXT, warnings TEXT, detail TEXT
    )""",
    f"PRAGMA application_id = {APPLICATION}",
)
_ADDED_TO_FITS = {"score_warnings": ("TEXT", "''"), "answer": ("BLOB", "NULL"), "checksum": ("INTEGER", "NULL")}
_TABLES_2 = (
    "revisions (id INTEGER PRIMARY KEY, description TEXT, started TEXT, finished INTEGER, shown INTEGER)",
    "scorings (id INTEGER PRIMARY KEY, session INTEGER, fit INTEGER, scores TEXT, warnings TEXT, checksum INTEGER)",
)
_TABLES_3 = (
    "uses (id INTEGER PRIMARY KEY, entry INTEGER, kind TEXT, name TEXT, digest TEXT, "
    "UNIQUE (entry, kind, name, digest))",
    "verdicts (id INTEGER PRIMARY KEY, entry INTEGER, verdict TEXT, part TEXT, UNIQUE (entry, verdict, part))",
)


def migrate(db: sqlite3.Connection, version: int) -> None:
    """Bring a store, or an empty file (version 0), to `FORMAT`.

    It is one transaction, which SQLite undoes if the process dies, and it rewrites no fit.
    """
    with db:
        db.execute("BEGIN IMMEDIATE")
        for statement in _FORMAT_1 if version == 0 else ():
            db.execute(statement)
        if version < 2:
            for name, (kind, default) in _ADDED_TO_FITS.items():
                db.execute(f"ALTER TABLE fits ADD COLUMN {name} {kind} DEFAULT {default}")
            _add_tables(db, "main")
            db.execute("DROP TABLE study")
        for table in _TABLES_3:
            db.execute(f"CREATE TABLE {table}")
        db.execute(f"PRAGMA user_version = {FORMAT}")


def view_as_current(db: sqlite3.Connection, version: int) -> None:
    """Let this connection see an older store as if it were migrated. The file is not touched."""
    db.execute("PRAGMA temp_store = MEMORY")
    added = ", ".join(f"{default} AS {name}" for name, (_, default) in _ADDED_TO_FITS.items())
    with db:
        if version < 2:
            _add_tables(db, "temp")
            db.execute(f"CREATE TEMP VIEW fits AS SELECT *, {added} FROM main.fits")
        for table in _TABLES_3:
            db.execute(f"CREATE TABLE temp.{table}")


def _add_tables(db: sqlite3.Connection, schema: str) -> None:
    for table in _TABLES_2:
        db.execute(f"CREATE TABLE {schema}.{table}")
    for (text,) in db.execute("SELECT CAST(description AS BLOB) FROM study").fetchall():
        try:
            revisions = list(_revisions_in_format_1(db, Description.of(json.loads(text))))
        except (ValueError, LookupError, TypeError, AttributeError, sqlite3.DatabaseError):  # reading will name it
            revisions = [(text.decode(errors="replace"), "", True, True)]
        db.executemany("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?)", revisions)


def _revisions_in_format_1(db: sqlite3.Connection, last: Description) -> Iterator[tuple[str, str, bool, bool]]:
    """Format 1 described the last study alone. The earlier ones are worked out from each sitting's fits."""
    known = {entry.id for entry in last.selectors + last.dgps}
    earlier: dict[str, str] = {}
    has_fits, started = False, ""
    for session, metrics, provenance in db.execute("SELECT id, metrics, provenance FROM sessions").fetchall():
        versions, started = json.loads(metrics), json.loads(provenance)["started"]
        selectors, dgps = (_entries_fitted(db, session, column, last) for column in ("selector", "dgp"))
        if {each.id for each in selectors + dgps} <= known and last.metric_versions.items() <= versions.items():
            has_fits |= bool(dgps)
        elif dgps:
            unknown = StoredMetric(None, "", built_in=False)
            metrics = {name: replace(last.metrics.get(name, unknown), version=each) for name, each in versions.items()}
            seed = int(dgps[0].key.rpartition(" seed ")[2])
            settings = last.settings | {"seed": seed, "replicates": max(dgp.replicates for dgp in dgps)}
            columns = last.columns if {dgp.key for dgp in dgps} <= {dgp.key for dgp in last.dgps} else None
            study = Description(settings=settings, selectors=selectors, dgps=dgps, metrics=metrics, columns=columns)
            earlier.setdefault(study.as_json(), started)
    yield from ((text, date, True, True) for text, date in earlier.items())
    yield last.as_json(), started, has_fits, has_fits or not earlier or last.table is not None


def _entries_fitted(db: sqlite3.Connection, session: int, column: str, last: Description) -> list[StoredEntry]:
    query = (
        f"SELECT entries.id, key, version, max(replicate) + 1 FROM fits JOIN entries ON entries.id = {column} "
        "WHERE session = ? GROUP BY entries.id"
    )
    by_key, entries = {entry.key: entry for entry in last.entries(column)}, []
    for number, key, version, replicates in db.execute(query, [session]).fetchall():
        label = key.rpartition(" seed ")[0] if column == "dgp" else key
        names: dict[str, Any] = {"label": label, "name": label.partition(":")[0], "setting": label, "parameters": {}}
        entry = by_key.get(key) or StoredEntry(id=number, key=key, version=version, **names)
        counts = dict.fromkeys(("replicates", "expected"), replicates if column == "dgp" else 0)
        entries.append(replace(entry, id=number, version=version, **counts))  # type: ignore[arg-type]
    return entries
