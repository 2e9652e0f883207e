"""Each column's type and its part: the target, the groups, a covariate, a candidate, or none."""

import contextlib
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UsageError
from ..messages import listed
from .columns import Column, Guess, Request, Trouble, type_column
from .dates import are_packed_dates
from .grid import Grid, objects
from .missing import Codes, likely_code
from .names import find_column, find_columns, folded, has_column
from .notes import Notes
from .options import TableOptions

MOST_CATEGORIES = 50
_MOST_TROUBLES = 40
_OF_THE_MODEL = ("event", "weights", "offset")
_UNNAMED = re.compile(r"|unnamed: ?\d+(\.\d+)?|\.\.\.\d+")
_SURELY_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(id|key|row|row[ _.]?names?)\.?|[fi]id)|.*[a-z](Id|ID)")
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?(index|idx|no|nr|number|#)\.?)")


@dataclass(frozen=True)
class Roles:
    target: Column
    groups: Column | None
    covariates: list[Column]
    others: list[Column]
    index: list[Column]
    """Columns that were set aside, which can still order the rows."""
    in_order: list[Column | str]
    """Every column of the file, or the name of one that was not read."""
    of_the_model: dict[str, Column]
    """The event, the weights and the offset, where they are named."""


def assign_roles(grid: Grid, options: TableOptions, notes: Notes) -> Roles:
    target = _find_target(grid, options)
    groups = find_column(options.groups, grid.names) if options.groups else None
    dropped, covariates = find_columns(options.drop, grid.names), find_columns(options.adjust, grid.names)
    requests = _requests(grid, options)
    if groups is not None and requests.get(groups) != "verbatim":
        requests[groups] = "categorical"
    model = {part: find_column(name, grid.names) for part in _OF_THE_MODEL if (name := getattr(options, part))}
    parts: dict[str, Any] = {
        "the target": {target},
        "dropped": dropped,
        "a covariate": covariates,
        "the groups": {groups},
    }
    _check_apart(parts | {f"the {part}": {j} for part, j in model.items()}, grid)
    named = {target, groups, *covariates, *requests, *model.values()}
    names = [name or f"column {j + 1}" for j, name in enumerate(grid.names)]
    aside = {j for j, column in enumerate(grid.columns) if column.is_aside} - named - dropped
    notes.drop([names[j] for j in sorted(dropped)], "as asked")
    notes.drop([names[j] for j in sorted(aside) if grid.names[j]], "what only describes the rows")
    unread = dropped - {groups} | aside | _unnamed(grid, named | aside, notes)
    columns = _typed(grid, {j: names[j] for j in range(len(names)) if j not in unread}, requests, options, notes)
    for j, column in columns.items():
        if (
            j not in (target, *model.values())
            and column.kind == "numbers"
            and not column.request
            and are_packed_dates(column.values)
        ):
            column.kind, column.values = "dates", objects(None if v != v else f"{v:.0f}" for v in column.values)
            column.guesses.append(Guess("read YYYYMMDD as dates", "--numeric reads numbers"))
    _state_guesses(list(columns.values()), notes)
    index = _indices(grid, sorted(unread - dropped)[:3]) if options.lags else []
    return Roles(
        columns[target],
        None if groups is None else columns[groups],
        [columns[j] for j in sorted(covariates)],
        [column for j, column in columns.items() if j not in (target, groups, *covariates, *model.values())],
        index,
        [columns.get(j, name) for j, name in enumerate(names)],
        {part: columns[j] for part, j in model.items()},
    )


def _indices(grid: Grid, unread: list[int]) -> list[Column]:
    found = []
    for j in unread:
        with contextlib.suppress(Trouble):
            found.append(type_column(grid.columns[j], grid, "", Codes((), "."), "."))
    return found


def _find_target(grid: Grid, options: TableOptions) -> int:
    name = options.target or ""
    in_a_row = any(
        has_column(name, column.values.tolist()) for column in grid.columns[:2] if column.values.dtype == object
    )
    if in_a_row and not options.no_header and not has_column(name, grid.names):
        advice = "leave out --transpose" if options.transpose else "if the variables are in rows, give --transpose"
        raise UsageError(f"the target {name!r} names a row, and no column; {advice}")
    return find_column(name, grid.names)


def _requests(grid: Grid, options: TableOptions) -> dict[int, Request]:
    kinds: tuple[Request, ...] = ("numeric", "categorical", "verbatim")
    asked = {kind: find_columns(getattr(options, kind), grid.names) for kind in kinds}
    _check_apart({"numeric": asked["numeric"], "labels": asked["categorical"] | asked["verbatim"]}, grid)
    return {j: kind for kind, columns in asked.items() for j in columns}


def _check_apart(parts: dict[str, set[int] | set[int | None]], grid: Grid) -> None:
    seen: dict[int, str] = {}
    for part, columns in parts.items():
        for j in (j for j in columns if j is not None):
            if seen.setdefault(j, part) != part and {seen[j], part} != {"dropped", "the groups"}:
                raise UsageError(f"{grid.names[j]!r} is {seen[j]}, and cannot be {part}")


def _typed(
    grid: Grid, names: dict[int, str], requests: dict[int, Request], options: TableOptions, notes: Notes
) -> dict[int, Column]:
    marks = options.decimal or ".,"
    codes, columns, troubles = Codes(options.na, marks), {}, []
    for j, name in names.items():
        try:
            columns[j] = type_column(grid.columns[j]._replace(name=name), grid, requests.get(j, ""), codes, marks)
        except Trouble as trouble:
            troubles.append(trouble)
    troubles += _settle_decimal_mark(list(columns.values()), grid.separator, notes)
    if troubles:
        is_one_row = len(troubles) > 1 and all(each.what.endswith(grid.place(0)) for each in troubles)
        raise UsageError(
            _all_at_once(troubles) + "\nIf that row is a second header, such as units, remove it." * is_one_row
        )
    if codes.unmatched:
        notes.append(f"warning: --na {listed(list(map(repr, codes.unmatched)))} matches nothing")
    return columns


def _settle_decimal_mark(columns: list[Column], separator: str | None, notes: Notes) -> list[Trouble]:
    """Read 1,234 and 1.234 as the file's other columns, or a comma between its cells, say to."""
    marks = {column.decimal for column in columns} - {None} or ({"."} if separator == "," else set())
    if len(marks) != 1:
        remedy = "say which mark is the decimal one with --decimal . or --decimal ,"
        doubt = "could have a decimal mark or a thousands separator"
        if troubles := [Trouble(f"column {c.name!r}: {c.example} {doubt}", remedy) for c in columns if c.example]:
            return troubles
    for column in columns:
        if column.with_comma is not None and marks == {","}:
            column.values = column.with_comma
    if "," in marks:
        notes.append("read commas as decimal marks (--decimal sets the mark)")
    return []


def _all_at_once(troubles: list[Trouble]) -> str:
    if len(troubles) == 1:
        return f"{troubles[0].what}; {troubles[0].remedy}"
    lines = [f"{len(troubles):,} columns cannot be read as they are."]
    for remedy in dict.fromkeys(trouble.remedy for trouble in troubles):
        alike = [f"- {trouble.what}" for trouble in troubles if trouble.remedy == remedy]
        more = [f"- and {len(alike) - _MOST_TROUBLES:,} more"] * (len(alike) > _MOST_TROUBLES)
        lines += [*alike[:_MOST_TROUBLES], *more, f"For each, {remedy}"]
    return "\n".join(lines)


def _state_guesses(columns: list[Column], notes: Notes) -> None:
    guessed: dict[Guess, list[str]] = defaultdict(list)
    for column in columns:
        if column.kind == "numbers" and (code := likely_code(column.values)) is not None:
            what = f"warning: {code:.10g} looks like a code for a missing value, and was read as a number"
            column.guesses.append(Guess(what, f"--na {code:.10g} makes it missing"))
        for guess in column.guesses:
            guessed[guess].append(column.name)
    notes += [f"{guess.what} in {listed(names)} ({guess.undo})" for guess, names in guessed.items()]


def _unnamed(grid: Grid, spared: set[int | None], notes: Notes) -> set[int]:
    """Columns with no name that are empty, or that label the rows as R's and pandas' index does."""
    found, names = set(), grid.names
    for j in (j for j, name in enumerate(names) if j not in spared and _UNNAMED.fullmatch(folded(name))):
        cells = ["" if cell != cell else folded(cell) for cell in grid.columns[j].values]
        is_index = not any(names[:j]) or (
            len(set(cells)) == len(cells) and not any("." in c or "," in c for c in cells)
        )
        if any(cells) and is_index:
            notes.append(f"dropped the unnamed index column {j + 1}")
        if not any(cells) or is_index:
            notes.dropped[names[j] or f"column {j + 1}"] = "an unnamed index" if any(cells) else "empty"
            found.add(j)
    return found


def candidates(columns: list[Column], notes: Notes) -> list[Column]:
    """The columns that can be selected from."""
    reasons = [_reason_to_drop(column) for column in columns]
    for reason in dict.fromkeys(filter(None, reasons)):
        notes.drop([column.name for column, each in zip(columns, reasons, strict=True) if each == reason], *reason)
    kept = [column for column, reason in zip(columns, reasons, strict=True) if not reason]
    if rising := [c.name for c in kept if c.kind == "numbers" and not c.request and _counts_rows(c.values)]:
        notes.append(f"kept {listed(rising)}, which may only count the rows (see --drop)")
    return kept


def _reason_to_drop(column: Column) -> tuple[str, str] | None:
    if column.kind == "dates":
        return "dates", ""
    known = column.values[~pd.isna(column.values)]
    if column.request or (column.kind == "numbers" and (known % 1).any()) or (distinct := len(set(known))) < 3:
        return None
    identifiers = "identifiers", "--categorical or --numeric keeps one"
    if column.kind == "text" and distinct > len(known) / 2:
        return identifiers
    if column.kind == "text":
        many = f"text with over {MOST_CATEGORIES} categories", "--categorical keeps it"
        return many if distinct > MOST_CATEGORIES else None
    least = 0.8 if _SURELY_IDENTIFIER.fullmatch(column.name) else 1 if _IDENTIFIER.fullmatch(column.name) else np.inf
    return identifiers if distinct >= least * len(known) or (known[0] in (0, 1) and _counts_rows(known)) else None


def _counts_rows(values: np.ndarray) -> bool:
    """Whole numbers that always rise, and mostly by one."""
    steps = np.diff(values)
    return bool(len(steps) > 1 and (steps >= 1).all() and np.mean(steps == 1) >= 0.6 and not (values % 1).any())
