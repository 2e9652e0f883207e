"""Matching column names and labels, whatever their spaces and letter case."""

import unicodedata
from collections.abc import Iterable, Sequence

from ..errors import UsageError, unknown

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060"))


def tidy(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())


def folded(cell: object) -> str:
    return tidy(cell).casefold()


def alphabetical(label: str) -> tuple[str, str]:
    return label.casefold(), label


def find_column(name: str, names: Sequence[str]) -> int:
    """An exact match wins over one that ignores case."""
    matches = [i for i, each in enumerate(names) if each == tidy(name)]
    matches = matches or [i for i, each in enumerate(names) if folded(each) == folded(name)]
    if not matches and name.strip().isdecimal():  # with --no-header, a position
        matches = [i for i, each in enumerate(names) if each == f"V{name.strip()}"]
    if not matches:
        raise unknown("column", name, filter(None, names))
    if len(matches) > 1:
        raise UsageError(f"columns {matches[0] + 1} and {matches[1] + 1} are both called {name!r}; rename one")
    return matches[0]


def has_column(name: str | None, names: Sequence[str]) -> bool:
    return folded(name) in map(folded, names)


def find_columns(requests: Iterable[str], names: Sequence[str]) -> set[int]:
    """Each request is a name, or several separated by commas."""
    known = set(map(folded, names))
    parts = [part for each in requests for part in ([each] if folded(each) in known else each.split(","))]
    return {find_column(part, names) for part in parts if part.strip()}


def column_and_value(text: str, names: Sequence[str]) -> tuple[int, str] | None:
    """Of a flag's COLUMN=VALUE, if it names a column. Either side may have an equals sign."""
    for at in (at for at, character in enumerate(text) if character == "=" and at):
        if has_column(text[:at], names):
            return find_column(text[:at], names), text[at + 1 :]
    return None
