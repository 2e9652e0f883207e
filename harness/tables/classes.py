"""The distinct values of a column, as classes that the user can name."""

import re
from typing import Any

import pandas as pd

from ..errors import unknown
from .columns import Column
from .names import alphabetical, folded, tidy


def classes_of(column: Column) -> list[Any]:
    known = set(column.values[~pd.isna(column.values)])
    return list(column.order or sorted(known, key=alphabetical if column.kind == "text" else None))


def class_called(name: str, classes: list[Any]) -> Any:
    for spelling in (tidy, folded, _as_number):
        if matches := [each for each in classes if spelling(each) == spelling(name) is not None]:
            return matches[0]
    raise unknown("class", name, map(tidy, classes))


def _as_number(cell: object) -> float | None:
    return float(str(cell)) if re.fullmatch(r"[-+]?\d+\.?\d*", str(cell)) else None
