"""The one reader of users' tables. Whatever it drops, encodes or imputes, it says."""

import itertools
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..contract import Dataset
from ..errors import UsageError
from ..messages import listed, note, plural, wrap
from ..model import Coding, Family, OtherFamily
from . import design, grouping, series
from .account import Reading, readings_of
from .columns import Column
from .covariates import EXPLAINED, left_by
from .formats.opening import open_grid
from .grid import Block, Grid
from .notes import Notes
from .options import TableOptions
from .reshaping import joined
from .response import Response, check_strata_across, coded_response
from .roles import Roles, assign_roles, candidates

FEWEST_ROWS = 8
_WIDEST_OFFSET = 40  # on the scale of a logarithm, no real exposures differ by more


@dataclass(frozen=True)
class Table:
    dataset: Dataset
    """X is standardised, and so is a continuous y. A dense X is uncorrelated with any covariates."""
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
    rows: np.ndarray
    """Their places in the grid."""


def read_table(options: TableOptions, keep_copies: bool) -> Table:
    """`keep_copies` is for planting signals: duplicate columns stay, in `copy_of`, and equal rows are not grouped."""
    notes = Notes()
    try:
        grid = _grid(options, notes)
        return _table(assign_roles(grid, options, notes), grid.block, options, keep_copies, notes)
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


def _table(roles: Roles, block: Block | None, options: TableOptions, keep_copies: bool, notes: Notes) -> Table:
    target, response = roles.target.name, coded_response(roles, options, notes)
    family, model = response.family, _weights_and_offset(roles, response.family, notes)
    if roles.groups is None and not options.independent_rows and not keep_copies:
        grouping.hint_at_subjects(roles.others, np.atleast_2d(response.y.T)[0], notes)
    y, columns, covariates, numbers, rows = _complete_rows(roles, response, model, bool(block), options, notes)
    model, remarks_at = {name: values[rows] for name, values in model.items()}, len(notes)

    names, X = design.encoded(columns, notes) if columns else ([], np.empty((len(y), 0)))
    moments = dict(zip(names, zip(X.mean(axis=0), X.std(axis=0), strict=True), strict=True))
    names, X = design.standardised(names, X, notes) if columns else (names, X)
    if covariates:
        model["covariates"] = design.standardised(*design.encoded(covariates, notes), notes)[1]
    groups = grouping.stated_groups(numbers, roles.groups.name, notes) if roles.groups else None
    if groups is not None and not keep_copies:
        check_strata_across(groups, family.strata(y))
    if not (keep_copies or options.independent_rows or options.lags or block):
        groups = grouping.with_copies(groups, np.column_stack([X, *model.values()]), y, notes)
    if options.interactions:
        names, X = design.with_interactions(names, X, notes)
    names, X = design.with_block(names, X, block.take(rows), notes) if block else (names, X)
    names, later = _distinct(names, notes), len(notes)
    response.describe(y, X, model)
    notes[remarks_at:] = notes[later:] + notes[remarks_at:later]  # the response comes first
    one_row, coding, copy_of = [] if block else design.resting_on_one_row(names, X), _coding(target, y, family), None
    y = coding.code(y)
    model |= {"offset": model["offset"] / coding.unit} if "offset" in model else {}
    if covariates:
        titles = listed([column.name for column in covariates])
        names, X = (names, X) if block else _given(model["covariates"], titles, names, X, y, notes)
        notes.append(f"adjusted for {titles}: they are in every model, and the selection is among the rest")
    if not block:
        names, X, copy_of = _handle_copies(names, X, keep_copies, notes)
        _note_twins(names, X, np.atleast_2d(y.T)[0], notes)
    notes.append(f"{plural(len(y), 'row')} and {plural(len(names), 'column')} to select from")
    facts: dict[str, Any] = {"feature_names": names, "copy_of": copy_of, "groups": groups, "family": family.name}
    if not covariates and all(name in moments for name in names):
        facts["units"] = np.array([*(moments[name] for name in names), (coding.origin, coding.unit)]).T
    if options.whole_factors:
        facts["terms"] = _terms(names, design.factor_of(columns), notes)
    facts.update(model)
    return Table(Dataset(X, y, **facts), target, list(notes), roles, notes.dropped, one_row)


def _weights_and_offset(roles: Roles, family: Family, notes: Notes) -> dict[str, np.ndarray]:
    """At every row of the grid. A weight of zero is made missing, so that its row is left out."""
    columns = {part: column for part, column in roles.of_the_model.items() if part != "event"}
    for part, column in columns.items():
        if column.kind != "numbers":
            raise UsageError(f"--{part} needs numbers, and {column.name!r} holds {column.kind}")
    found = {part: column.values for part, column in columns.items()}
    if weights := columns.get("weights"):
        if count := int(np.sum(weights.values < 0)):
            raise UsageError(f"weights cannot be negative, and {weights.name} is in {plural(count, 'row')}")
        found["weights"] = np.where(weights.values > 0, weights.values, np.nan)
        notes.append(f"weighted the rows by {weights.name}")
    if offset := columns.get("offset"):
        try:
            left = family.with_offset(np.zeros(len(offset.values)), offset.values)[1]
        except OtherFamily as error:
            raise UsageError(str(error)) from error
        if left is not None and np.ptp(np.nan_to_num(left)) > _WIDEST_OFFSET:
            raise UsageError(
                f"an offset is added to the predictor, and {offset.name} spans {np.nanmin(offset.values):g} to "
                f"{np.nanmax(offset.values):g}; if it is an exposure, give a column of its logarithm"
            )
        notes.append(f"added {offset.name} to every model's predictor, as it is")
    return found


def _terms(names: list[str], factor_of: dict[str, str], notes: Notes) -> np.ndarray | None:
    owners = [factor_of.get(name, name) for name in names]
    factors = [owner for owner, count in Counter(owners).items() if count > 1]
    if not factors:
        notes.append("--whole-factors changes nothing, since no column has over two categories (see --categorical)")
        return None
    notes.append(f"made each factor one term: {listed(factors, 12)}")
    return np.unique(owners, return_inverse=True)[1]


def _note_twins(names: list[str], X: np.ndarray, y: np.ndarray, notes: Notes) -> None:
    if twins := list(itertools.compress(names, np.abs((y - y.mean()) @ X) > (1 - 1e-9) * len(y) * max(y.std(), 1e-9))):
        notes.append(f"{listed(twins)} is the target in other units, and will be selected; see --drop")


def _coding(target: str, y: np.ndarray, family: Family) -> Coding:
    try:
        coding = family.coding(y)
    except ValueError as error:
        raise UsageError(f"the target {target!r}: {error}") from error
    if not coding.unit:
        raise UsageError(f"the target {target!r} is the same in every row that is left, but for rounding")
    return coding


def _complete_rows(
    roles: Roles, response: Response, model: dict[str, np.ndarray], has_block: bool, options: TableOptions, notes: Notes
) -> _Complete:
    y = response.y
    target, groups = roles.target.name, grouping.group_numbers(roles.groups, len(y), notes)
    clocks = roles.index + roles.covariates + roles.others
    rows = series.oldest_first(clocks, groups, notes) if options.lags else np.arange(len(y))
    y, groups, columns = y[rows], groups[rows], _on_rows(candidates(roles.others, notes), rows)
    usable = ~np.isnan(np.column_stack([y, *(values[rows] for values in model.values())])).any(axis=1)
    if not usable.all():
        needed = " or ".join([target, *(column.name for column in roles.of_the_model.values())])
        notes.append(f"dropped {plural(np.sum(~usable), 'row')} with no {needed}")
    if options.lags:
        beside = f"; {listed([column.name for column in columns])} stay unlagged (see --drop)" if columns else ""
        lags, has_past = series.lags_of(target, y, groups, options.lags)
        columns, usable, each = columns + lags, usable & has_past, " of each group" * bool(roles.groups)
        notes.append(f"added {plural(options.lags, 'lag')} of {target}, and dropped as many first rows{each}{beside}")
    _check_rows(int(usable.sum()))
    covariates = _on_rows(roles.covariates, rows[usable])
    for column in covariates:
        _check_covariate(column)
    filled, kept = covariates + _on_rows(columns, usable), np.ones(usable.sum(), dtype=bool)
    if filled or not has_block:
        filled, kept = design.complete(filled, options.missing, notes)
    y = y[usable][kept]
    _check_rows(len(y))
    if not response.family.varies(y):
        trouble = "has no events in the rows that are" if y.ndim > 1 else "is the same in every row that is"
        raise UsageError(f"the target {target!r} {trouble} left")
    if len(filled) == len(covariates) and not has_block:
        raise UsageError("no column is left to select from")
    return _Complete(y, filled[len(covariates) :], filled[: len(covariates)], groups[usable][kept], rows[usable][kept])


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
    covariates: np.ndarray, titles: str, names: list[str], X: np.ndarray, y: np.ndarray, notes: Notes
) -> tuple[list[str], np.ndarray]:
    """What the covariates leave of each column, standardised again."""
    n, count = covariates.shape
    if count > n / 2:
        raise UsageError(f"with their categories the covariates are {count} columns, too many for {n} rows")
    if y.ndim == 1 and left_by(covariates, y).std() < EXPLAINED * y.std():
        raise UsageError(f"the covariates ({titles}) explain the target exactly, and leave nothing to select")
    X = left_by(covariates, X)
    spread = X.std(axis=0)
    notes.drop(list(itertools.compress(names, spread < EXPLAINED)), "what the covariates explain exactly")
    if not (kept := spread >= EXPLAINED).any():
        raise UsageError("the covariates explain every other column exactly")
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
