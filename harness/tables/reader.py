"""The one reader of users' tables. Whatever it drops, encodes or imputes, it says."""

import itertools
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..contract import Dataset, WithCovariates
from ..errors import UsageError
from ..messages import listed, note, plural, wrap
from ..model import Coding, Family
from . import design, grouping, series
from .account import Reading, readings_of
from .columns import Column
from .covariates import EXPLAINED, left_by
from .formats.opening import open_grid
from .grid import Grid
from .notes import Notes
from .options import TableOptions
from .reshaping import joined
from .response import check_strata_across, coded_response, state_assumptions
from .roles import Roles, assign_roles, candidates

FEWEST_ROWS = 8


@dataclass(frozen=True)
class Table:
    dataset: Dataset
    """X is standardised, and so is y unless it has two classes. Any covariates have been taken out of X."""
    target: str
    notes: list[str]
    roles: Roles
    dropped: dict[str, str]
    one_row: list[str]
    """The columns of X that one row all but makes."""

    @property
    def readings(self) -> list[Reading]:
        return readings_of(self.roles, self.dropped, self.dataset.feature_names or [])


class _Complete(NamedTuple):
    """The rows that are used, with no missing value."""

    y: np.ndarray
    candidates: list[Column]
    covariates: list[Column]
    groups: np.ndarray


def read_table(options: TableOptions, keep_copies: bool) -> Table:
    """`keep_copies` is for planting signals: duplicate columns stay, in `copy_of`, and equal rows are not grouped."""
    notes = Notes()
    try:
        return _table(assign_roles(_grid(options, notes), options, notes), options, keep_copies, notes)
    finally:
        for line in notes:
            note(wrap(f"table: {line}"))


def _grid(options: TableOptions, notes: Notes) -> Grid:
    grid = open_grid(options, notes)
    if options.join is None:
        return grid
    its_notes = Notes()
    try:
        second = open_grid(TableOptions(data=options.join, target=options.target, encoding=options.encoding), its_notes)
    except UsageError as error:
        raise UsageError(f"--join: {error}") from error
    notes += [f"--join: {line}" for line in its_notes]
    return joined(grid, second, options, notes)


def _table(roles: Roles, options: TableOptions, keep_copies: bool, notes: Notes) -> Table:
    target = roles.target.name
    y, family, classes = coded_response(roles.target, options.positive)
    if roles.groups is None and not options.independent_rows and not keep_copies:
        grouping.hint_at_subjects(roles.others, y, notes)
    y, columns, covariates, numbers = _complete_rows(roles, y, options, notes)
    state_assumptions(target, y, classes, [each for each in roles.in_order if isinstance(each, Column)], notes)

    names, X = design.encoded(columns, notes)
    moments = dict(zip(names, zip(X.mean(axis=0), X.std(axis=0), strict=True), strict=True))
    names, X = design.standardised(names, X, notes)
    given = design.standardised(*design.encoded(covariates, notes), notes)[1] if covariates else np.empty((len(y), 0))
    groups = grouping.stated_groups(numbers, roles.groups.name, notes) if roles.groups else None
    if groups is not None and not keep_copies:
        check_strata_across(groups, family.strata(y))
    if not (keep_copies or options.independent_rows or options.lags):
        groups = grouping.with_copies(groups, np.hstack([X, given]) if covariates else X, y, notes)
    if options.interactions:
        names, X = design.with_interactions(names, X, notes)
    names = _distinct(names, notes)
    one_row = design.resting_on_one_row(names, X)
    coding = _coding(target, y, family)
    y = coding.code(y)
    if covariates:
        names, X = _given(given, [column.name for column in covariates], names, X, y, notes)
    names, X, copy_of = _handle_copies(names, X, keep_copies, notes)
    if twins := list(itertools.compress(names, np.abs((y - y.mean()) @ X) / len(y) / y.std() > 1 - 1e-9)):
        notes.append(f"{listed(twins)} is the target in other units, and will be selected; see --drop")
    notes.append(f"{plural(len(y), 'row')} and {plural(len(names), 'column')} to select from")
    facts: dict[str, Any] = {"feature_names": names, "copy_of": copy_of, "groups": groups, "family": family.name}
    if not covariates and all(name in moments for name in names):
        facts["units"] = np.array([*(moments[name] for name in names), (coding.origin, coding.unit)]).T
    dataset = WithCovariates(X, y, covariates=given, **facts) if covariates else Dataset(X, y, **facts)
    return Table(dataset, target, list(notes), roles, notes.dropped, one_row)


def _coding(target: str, y: np.ndarray, family: Family) -> Coding:
    try:
        coding = family.coding(y)
    except ValueError as error:
        raise UsageError(f"the target {target!r}: {error}") from error
    if not coding.unit:
        raise UsageError(f"the target {target!r} is the same in every row that is left, but for rounding")
    return coding


def _complete_rows(roles: Roles, y: np.ndarray, options: TableOptions, notes: Notes) -> _Complete:
    target, groups = roles.target.name, grouping.group_numbers(roles.groups, len(y), notes)
    clocks = roles.index + roles.covariates + roles.others
    rows = series.oldest_first(clocks, groups, notes) if options.lags else np.arange(len(y))
    y, groups, columns = y[rows], groups[rows], _on_rows(candidates(roles.others, notes), rows)
    usable = ~np.isnan(y)
    if not usable.all():
        notes.append(f"dropped {plural(np.sum(~usable), 'row')} with no {target}")
    if options.lags:
        beside = f"; {listed([column.name for column in columns])} stay unlagged (see --drop)" if columns else ""
        lags, has_past = series.lags_of(target, y, groups, options.lags)
        columns, usable, each = columns + lags, usable & has_past, " of each group" * bool(roles.groups)
        notes.append(f"added {plural(options.lags, 'lag')} of {target}, and dropped as many first rows{each}{beside}")
    _check_rows(int(usable.sum()))
    covariates = _on_rows(roles.covariates, rows[usable])
    for column in covariates:
        _check_covariate(column)
    filled, kept = design.complete(covariates + _on_rows(columns, usable), options.missing, notes)
    y = y[usable][kept]
    _check_rows(len(y))
    if np.ptp(y) == 0:
        raise UsageError(f"the target {target!r} is the same in every row that is left")
    if len(filled) == len(covariates):
        raise UsageError("no column is left to select from")
    return _Complete(y, filled[len(covariates) :], filled[: len(covariates)], groups[usable][kept])


def _on_rows(columns: list[Column], rows: np.ndarray) -> list[Column]:
    return [replace(column, values=column.values[rows]) for column in columns]


def _check_covariate(column: Column) -> None:
    known = [value for value in column.values if value is not None and value == value]
    if column.kind == "dates":
        raise UsageError(f"the covariate {column.name!r} holds dates; make it a number, or use --categorical")
    if len(known) < (1 - design.MOST_MISSING) * len(column.values):
        raise UsageError(f"the covariate {column.name!r} is missing in most rows")
    if len(set(known)) < 2:
        raise UsageError(f"the covariate {column.name!r} is the same in every row")


def _given(
    covariates: np.ndarray, titles: list[str], names: list[str], X: np.ndarray, y: np.ndarray, notes: Notes
) -> tuple[list[str], np.ndarray]:
    """What the covariates leave of each column, standardised again."""
    n, count = covariates.shape
    if count > n / 2:
        raise UsageError(f"with their categories the covariates are {count} columns, too many for {n} rows")
    if left_by(covariates, y).std() < EXPLAINED * y.std():
        raise UsageError(f"the covariates ({listed(titles)}) explain the target exactly, and leave nothing to select")
    X = left_by(covariates, X)
    spread = X.std(axis=0)
    notes.drop(list(itertools.compress(names, spread < EXPLAINED)), "what the covariates explain exactly")
    if not (kept := spread >= EXPLAINED).any():
        raise UsageError("the covariates explain every other column exactly")
    notes.append(f"adjusted for {listed(titles)}: they are in every model, and the selection is among the rest")
    return list(itertools.compress(names, kept)), np.ascontiguousarray(X[:, kept] / spread[kept])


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
