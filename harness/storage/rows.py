"""Reading rows so that a damaged one costs only itself."""

import json
import re
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

from .record import STATUSES, Record

_CHUNK = 5000
_INDICES = re.compile(r"(\d+( \d+)*)?", re.ASCII)


def checksum(fields: Sequence[Any]) -> int:
    return zlib.crc32("\x1f".join(map(str, fields)).encode())


def newest_first(db: sqlite3.Connection, table: str, columns: str, condition: str = "1") -> Iterator[tuple[Any, ...]]:
    """Each row as its id and the columns. One that SQLite cannot read comes as its id alone."""
    query = f"SELECT id, {columns} FROM {table} WHERE id BETWEEN ? AND ? AND ({condition}) ORDER BY id DESC"
    last = db.execute(f"SELECT max(id) FROM {table}").fetchone()[0] or 0
    for top in range(last, 0, -_CHUNK):
        bottom = max(1, top - _CHUNK + 1)
        if (rows := _attempt(db, query, bottom, top)) is not None:
            yield from rows
            continue
        for number in range(top, bottom - 1, -1):
            rows = _attempt(db, query, number, number)
            yield from [(number,)] if rows is None else rows


def _attempt(db: sqlite3.Connection, query: str, bottom: int, top: int) -> list[tuple[Any, ...]] | None:
    try:
        return db.execute(query, (bottom, top)).fetchall()
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF != sqlite3.SQLITE_CORRUPT:
            raise  # a lock or the disk; text that is not UTF-8 has no code
        return None


def is_well_formed(record: Record) -> bool:
    """For the rows of format 1, which have no checksum."""
    try:
        scores, detail = json.loads(record.scores), json.loads(record.detail or "{}")
        indices = [each for each in (record.truth, record.selected) if each is not None]
        is_ok = record.status == "ok"
        return (
            record.status in STATUSES
            and isinstance(record.replicate, int)
            and record.replicate >= 0
            and all(isinstance(text, str) for text in (record.message, record.machine, record.draw, record.warnings))
            and isinstance(detail, dict)
            and all(isinstance(value, int | float) for value in scores.values())
            and all(map(_INDICES.fullmatch, [*indices, record.ranks or ""]))
            and all(int(index) < (record.p or 0) for text in indices for index in text.split())
            and (not is_ok or (record.selected is not None and scores["n_selected"] == len(record.selected.split())))
            and (not is_ok or (record.seconds or 0) > 0)
        )
    except (ValueError, TypeError, AttributeError, KeyError):
        return False
