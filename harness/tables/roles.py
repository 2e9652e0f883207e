"""Each column's type and its part: the target, the groups, a covariate, a candidate, or none."""

import contextlib
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError
from ..messages import listed
from .classes import class_called, classes_of
from .columns import Column, Guess, Request, Trouble, type_column
from .dates import are_packed_dates
from .grid import Grid, objects
from .judging import state_guesses, typed
from .missing import Codes
from .names import column_and_value, find_column, find_columns, folded, has_column
from .notes import Notes
from .options import TableOptions
from .refining import logged, refined, with_blanks_as_a_label
from .series import is_named_for_time
from .suspects import warn_of_suspects

MOST_CATEGORIES = 50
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

    @property
    def clocks(self) -> list[Column]:
        """The columns that may tell the rows' order in time."""
        return self.index + self.covariates + self.others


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
    logs = find_columns(options.log, grid.names)
    _check_apart({"dropped": dropped, "the groups": {groups}, "in --log": logs}, grid)
    if options.event and logs & {target, model["event"]}:
        raise UsageError("a Cox model uses only the order of the times, so --log is not for the time or the event")
    named = {target, groups, *covariates, *requests, *logs, *model.values()}
    names = [name or f"column {j + 1}" for j, name in enumerate(grid.names)]
    aside = {j for j, column in enumerate(grid.columns) if column.is_aside} - named - dropped
    notes.drop([names[j] for j in sorted(dropped)], "as asked")
    notes.drop([names[j] for j in sorted(aside) if grid.names[j]], "what only describes the rows")
    unread = dropped - {groups} | aside | _unnamed(grid, named | aside, notes)
    columns = typed(grid, {j: requests.get(j, "") for j in range(len(names)) if j not in unread}, options, notes)
    for j, column in columns.items():
        if (
            j not in (target, *model.values())
            and column.kind == "numbers"
            and not column.request
            and are_packed_dates(column.values)
        ):
            column.kind, column.values = "dates", objects(None if v != v else f"{v:.0f}" for v in column.values)
            column.guesses.append(Guess("read YYYYMMDD as dates", "--numeric reads numbers"))
    made = {j: [column] if j in (target, groups, *model.values()) else refined(column) for j, column in columns.items()}
    made |= {j: [with_blanks_as_a_label(columns[j])] for j in (target, model.get("event", target))}
    warn_of_suspects([column for own in made.values() for column in own], grid, notes)
    made |= {j: list(map(logged, made[j])) for j in logs}
    state_guesses((column for own in made.values() for column in own), notes)
    for text in options.reference:
        _set_reference(text, made, grid)
    return Roles(
        made[target][0],
        None if groups is None else columns[groups],
        [column for j in sorted(covariates) for column in made[j]],
        [c for j, own in made.items() if j not in (target, groups, *covariates, *model.values()) for c in own],
        indices(grid, sorted(unread - dropped)[:3]),
        [column for j, name in enumerate(names) for column in made.get(j, [name])],
        {part: made[j][0] for part, j in model.items()},
    )


def _set_reference(text: str, columns: dict[int, list[Column]], grid: Grid) -> None:
    if not (found := column_and_value(text, grid.names)):
        find_column(text.partition("=")[0], grid.names)
        raise UsageError(f"--reference takes COLUMN=LABEL, such as region=north, not {text!r}")
    if found[0] not in columns or (column := columns[found[0]][0]).kind != "text":
        raise UsageError(
            f"--reference is for a factor, and {grid.names[found[0]]!r} is not read as one (see --categorical)"
        )
    column.reference = class_called(found[1], classes_of(column))


def indices(grid: Grid, unread: list[int]) -> list[Column]:
    """Those of these columns that can be read with no flag."""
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
        return "dates", "--numeric keeps one, as a number"
    known = column.known
    if column.request or (column.kind == "numbers" and (known % 1).any()) or (distinct := len(set(known))) < 3:
        return None
    identifiers = "identifiers", "--categorical or --numeric keeps one"
    if column.kind == "text" and distinct > len(known) / 2:
        return identifiers
    if column.kind == "text":
        many = f"text with over {MOST_CATEGORIES} categories", "--categorical keeps it"
        return many if distinct > MOST_CATEGORIES else None
    least = 0.8 if _SURELY_IDENTIFIER.fullmatch(column.name) else 1 if _IDENTIFIER.fullmatch(column.name) else np.inf
    return identifiers if distinct >= least * len(known) or _are_serial(known, column.name) else None


def _are_serial(values: np.ndarray, name: str) -> bool:
    """Row numbers, or numbers that were handed out in turn. Those always rise, and have no thinning tails."""
    if _counts_rows(values):
        return values[0] in (0, 1)
    steps = np.diff(values)
    if len(values) < 20 or (steps < 1).any() or np.ptp(steps) == 0 or is_named_for_time(name):
        return False
    ends = np.concatenate([steps[: len(steps) // 10], steps[-(len(steps) // 10) :]])
    return bool(values[-1] < 10 * values[0] and ends.mean() < 2.5 * steps.mean())


def _counts_rows(values: np.ndarray) -> bool:
    """Whole numbers that always rise, and mostly by one."""
    steps = np.diff(values)
    return bool(len(steps) > 1 and (steps >= 1).all() and np.mean(steps == 1) >= 0.6 and not (values % 1).any())
