"""The one reader of users' tables. Whatever it drops, encodes or imputes, it says."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..contract import Dataset
from ..errors import UsageError
from ..messages import listed, note, plural, wrap
from . import design
from .columns import MISSING, Column, settle_decimal_mark, type_column
from .formats import read_rows
from .layout import Grid, find_table
from .names import find_column, find_columns, folded
from .options import TableOptions

FEWEST_ROWS = 8
MOST_CATEGORIES = 50
_UNNAMED = re.compile(r"|unnamed: ?\d+(\.\d+)?|\.\.\.\d+")
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(id|index|idx|key|row|rownames|no|nr|number|#)\.?)|.*[a-z](Id|ID)")


@dataclass(frozen=True)
class Table:
    dataset: Dataset
    """X is standardised, and so is y unless it has two classes."""
    target: str
    notes: list[str]


def read_table(options: TableOptions, keep_copies: bool) -> Table:
    """With `keep_copies`, duplicate columns stay and are marked in `copy_of`; otherwise they are dropped."""
    notes: list[str] = []
    try:
        return _read(options, keep_copies, notes)
    finally:
        for line in notes:
            note(wrap(f"table: {line}"))


def _read(options: TableOptions, keep_copies: bool, notes: list[str]) -> Table:
    target, columns = _typed_columns(options, notes)
    rows = design.oldest_first(columns, len(target.values), notes) if options.lags else np.arange(len(target.values))
    y, binary = _response(target, notes)
    y = y[rows]
    columns = [replace(column, values=column.values[rows]) for column in _predictors(columns, notes)]
    usable = ~np.isnan(y)
    if not usable.all():
        notes.append(f"dropped {plural(np.sum(~usable), 'row')} with no {target.name}")
    if options.lags:
        beside = f"; {listed([column.name for column in columns])} stay unlagged (see --drop)" if columns else ""
        columns += design.lags_of(target.name, y, options.lags)
        usable[: options.lags] = False
        notes.append(f"added {plural(options.lags, 'lag')} of {target.name}, and dropped as many first rows{beside}")
    _check_rows(int(usable.sum()))
    columns, kept = design.complete([replace(c, values=c.values[usable]) for c in columns], options.missing, notes)
    y = y[usable][kept]
    _check_rows(len(y))
    if np.ptp(y) == 0:
        raise UsageError(f"the target {target.name!r} is the same in every row that is left")

    names, X = design.standardised(*design.encoded(columns, notes), notes)
    if options.interactions:
        names, X = design.with_interactions(names, X, notes)
    names, X, copy_of = _handle_copies(_distinct(names, notes), X, keep_copies, notes)
    y = y if binary else (y - y.mean()) / y.std()
    if twins := [
        name for name, r in zip(names, np.abs((y - y.mean()) @ X) / len(y) / y.std(), strict=True) if r > 1 - 1e-9
    ]:
        notes.append(f"{listed(twins)} is the target in other units, and will be selected; see --drop")
    notes.append(f"{plural(len(y), 'row')} and {plural(len(names), 'column')} to select from")
    family = "binomial" if binary else "gaussian"
    return Table(Dataset(X, y, feature_names=names, family=family, copy_of=copy_of), target.name, notes)  # type: ignore[arg-type]


def _typed_columns(options: TableOptions, notes: list[str]) -> tuple[Column, list[Column]]:
    rows = read_rows(options, notes)
    grid = find_table(rows, options, notes)
    target = find_column(options.target or "", grid.names)
    dropped, categorical = find_columns(options.drop, grid.names), find_columns(options.categorical, grid.names)
    if target in dropped:
        raise UsageError(f"{grid.names[target]!r} is the target, and cannot be dropped")
    if dropped:
        notes.append(f"dropped as asked: {listed([grid.names[j] for j in sorted(dropped)])}")
    dropped |= _unnamed(grid, notes) - {target}
    na, marks = MISSING | set(map(folded, options.na)), options.decimal or ".,"
    columns = {
        j: type_column(name or f"column {j + 1}", grid.cells[:, j], grid.lines, na, marks, j in categorical)
        for j, name in enumerate(grid.names)
        if j not in dropped
    }
    settle_decimal_mark(list(columns.values()), rows.separator, notes)
    for form in sorted({form for column in columns.values() for form in column.forms}):
        notes.append(f"read numbers with {form} in {listed([c.name for c in columns.values() if form in c.forms])}")
    return columns.pop(target), list(columns.values())


def _unnamed(grid: Grid, notes: list[str]) -> set[int]:
    """Columns with no name that are empty, or that label the rows as R's and pandas' index does."""
    found = set()
    for j in (j for j, name in enumerate(grid.names) if _UNNAMED.fullmatch(folded(name))):
        cells = [folded(cell) for cell in grid.cells[:, j]]
        is_index = not any(grid.names[:j]) or (
            len(set(cells)) == len(cells) and not any("." in c or "," in c for c in cells)
        )
        if any(cells) and is_index:
            notes.append(f"dropped the unnamed index column {j + 1}")
        if not any(cells) or is_index:
            found.add(j)
    return found


def _response(target: Column, notes: list[str]) -> tuple[np.ndarray, bool]:
    missing = pd.isna(target.values)
    if target.kind == "dates":
        raise UsageError(f"the target {target.name!r} holds dates; it must be numbers or two classes")
    classes = sorted(set(target.values[~missing]), key=str.casefold if target.kind == "text" else None)
    if len(classes) == 2:
        first, second = (each if isinstance(each, str) else f"{each:g}" for each in classes)
        notes.append(f"{target.name} has two classes: {first} is 0 and {second} is 1")
        return np.where(missing, np.nan, target.values == classes[1]), True
    if len(classes) < 2:
        raise UsageError(f"the target {target.name!r} is " + ("the same in every row" if classes else "empty"))
    if target.kind == "text":
        raise UsageError(
            f"the target {target.name!r} has {len(classes)} classes ({listed(classes, 5)}); it must be numbers or two "
            "classes. Use --na to read a label as missing"
        )
    return target.values, False


def _predictors(columns: list[Column], notes: list[str]) -> list[Column]:
    reasons = [_reason_to_drop(column) for column in columns]
    for reason in dict.fromkeys(filter(None, reasons)):
        notes.append(
            f"dropped {reason}: {listed([c.name for c, r in zip(columns, reasons, strict=True) if r == reason])}"
        )
    return [column for column, reason in zip(columns, reasons, strict=True) if not reason]


def _reason_to_drop(column: Column) -> str:
    if column.kind == "dates":
        return "dates"
    known = column.values[~pd.isna(column.values)]
    distinct = len(set(known))
    if column.text_by_request or distinct < 3:
        return ""
    if column.kind == "text":
        if distinct > len(known) / 2:
            return "identifiers"
        return f"text with over {MOST_CATEGORIES} categories (keep it with --categorical)" * (
            distinct > MOST_CATEGORIES
        )
    counts_rows = known[0] in (0, 1) and bool((np.diff(known) == 1).all())
    is_named_so = bool(_IDENTIFIER.fullmatch(column.name)) and distinct == len(known) and not (known % 1).any()
    return "identifiers" if counts_rows or is_named_so else ""


def _check_rows(count: int) -> None:
    if count < FEWEST_ROWS:
        raise UsageError(
            f"only {plural(count, 'usable row')} left, and at least {FEWEST_ROWS} are needed; see --missing"
        )


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if repeated := [name for name, count in seen.items() if count > 1]:
        notes.append(f"numbered the columns that share a name: {listed(repeated)}")
    return distinct


def _handle_copies(
    names: list[str], X: np.ndarray, keep: bool, notes: list[str]
) -> tuple[list[str], np.ndarray, np.ndarray | None]:
    copy_of = design.first_copies(X)
    original = copy_of == np.arange(len(names))
    copies = [f"{names[j]} (= {names[copy_of[j]]})" for j in np.flatnonzero(~original)]
    if not copies:
        return names, X, None
    if keep:
        notes.append(f"kept {plural(len(copies), 'duplicate column')}, each counting as its first: {listed(copies, 4)}")
        return names, X, copy_of
    notes.append(f"dropped {plural(len(copies), 'duplicate column')}: {listed(copies, 4)}")
    return (
        [name for name, kept in zip(names, original, strict=True) if kept],
        np.ascontiguousarray(X[:, original]),
        None,
    )
