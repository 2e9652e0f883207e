"""The distinct values of a column, as classes that the user can name."""

import re
from typing import Any

from ..errors import unknown
from .columns import Column
from .names import alphabetical, folded, tidy


def classes_of(column: Column) -> list[Any]:
    known = set(column.known)
    return list(column.order or sorted(known, key=alphabetical if column.kind == "text" else None))


def class_called(name: str, classes: list[Any]) -> Any:
    if (found := spelt_as(name, classes)) is None:
        raise unknown("class", name, map(tidy, classes))
    return found


def spelt_as(name: str, classes: list[Any]) -> Any:
    """The class of that name, whatever its letter case or its way of writing a number. None if there is none."""
    matches = (
        each
        for spelling in (tidy, folded, _as_number)
        for each in classes
        if spelling(each) == spelling(name) is not None
    )
    return next(matches, None)


def _as_number(cell: object) -> float | None:
    return float(str(cell)) if re.fullmatch(r"[-+]?\d+\.?\d*", str(cell)) else None
