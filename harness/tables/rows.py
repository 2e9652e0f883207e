"""The rows that are used, with their lags, and with no missing value."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..contract import Dataset
from ..errors import UsageError
from ..messages import listed, plural
from . import gaps, grouping, series
from .columns import Column
from .design import distinct
from .notes import Notes
from .options import TableOptions
from .response import Response
from .roles import Roles, candidates
from .signals import unexplained

FEWEST_ROWS = 8


class Complete(NamedTuple):
    y: np.ndarray
    candidates: list[Column]
    covariates: list[Column]
    groups: np.ndarray
    rows: np.ndarray
    """Their places in the grid."""
    gaps: dict[str, np.ndarray]
    """Where each column was filled in."""


def complete_rows(
    roles: Roles, response: Response, model: dict[str, np.ndarray], options: TableOptions, is_real: bool, notes: Notes
) -> Complete:
    """`is_real` says that the response itself will be fitted, and no planted one."""
    y, target, named = response.y, roles.target.name, roles.groups
    groups = grouping.group_numbers(named.name, named.values, notes) if named else np.zeros(len(y), dtype=np.int64)
    rows = series.oldest_first(roles.clocks, groups, notes) if options.lags else np.arange(len(y))
    y, groups, columns = y[rows], groups[rows], columns_on(candidates(roles.others, notes), rows)
    usable = ~np.isnan(np.column_stack([y, *(values[rows] for values in model.values())])).any(axis=1)
    if not usable.all():
        needed = " or ".join([target, *(column.name for column in roles.of_the_model.values())])
        notes.append(f"dropped {plural(np.sum(~usable), 'row')} with no {needed}")
    if options.lags:
        beside = f"; {listed([column.name for column in columns])} stay unlagged (see --drop)" if columns else ""
        lags, has_past = series.lags_of(target, response.sources[0], y, groups, options.lags)
        columns, usable, each = columns + lags, usable & has_past, " of each group" * bool(named)
        notes.append(f"added {plural(options.lags, 'lag')} of {target}, and dropped as many first rows{each}{beside}")
    y, groups, rows = y[usable], groups[usable], rows[usable]
    _check(y, response, target)
    covariates, columns = columns_on(roles.covariates, rows), columns_on(columns, usable)
    for column in covariates:
        gaps.check_covariate(column)
    names = distinct([column.name for column in covariates + columns], notes)[len(covariates) :]
    columns = [c if c.name == name else replace(c, name=name) for c, name in zip(columns, names, strict=True)]
    filled = gaps.complete(covariates, columns, options.missing, len(y), notes)
    _check(y[filled.kept], response, target)
    if is_real:
        gaps.warn_of_lost_cases(response.family.strata(y), filled.kept, response.strata, notes)
        left = unexplained(response.family, y, {name: values[rows] for name, values in model.items()})
        filled.candidates.extend(_marks(gaps.telling_gaps(columns, left), filled.kept, target, options, notes))
    kept = filled.kept
    return Complete(y[kept], filled.candidates, filled.covariates, groups[kept], rows[kept], filled.gaps)


def _marks(marks: list[Column], kept: np.ndarray, target: str, options: TableOptions, notes: Notes) -> list[Column]:
    """Those of the gaps that predict the target, if they can be selected."""
    marks = columns_on(marks, kept)
    firsts = {mark.values.tobytes(): mark for mark in reversed(marks)}
    added = [
        mark
        for mark in marks
        if firsts[mark.values.tobytes()] is mark and options.missing in ("auto", "model") and np.ptp(mark.values)
    ]
    if marks:
        names = listed([mark.name.removesuffix(" is missing") for mark in marks])
        remedy = f", so {added[0].name!r} can be selected (--missing impute stops that)" if added else ""
        notes.append(f"the gaps in {names} predict {target}{remedy or '; with --missing model they can be selected'}")
    return added


def columns_on(columns: list[Column], rows: np.ndarray) -> list[Column]:
    return [replace(column, values=column.values[rows]) for column in columns]


def _check(y: np.ndarray, response: Response, target: str) -> None:
    if len(y) < FEWEST_ROWS:
        raise UsageError(
            f"only {plural(len(y), 'usable row')} left, and at least {FEWEST_ROWS} are needed; see --missing"
        )
    if not response.family.varies(y):
        trouble = "has no events in the rows that are" if y.ndim > 1 else "is the same in every row that is"
        raise UsageError(f"the target {target!r} {trouble} left")


def on_rows(data: Dataset, rows: np.ndarray) -> Dataset:
    """Of a table, which has no validation or test set."""
    stated: dict[str, Any] = {
        name: getattr(data, name) for name in ("X", "y", "groups", "weights", "offset", "covariates")
    }
    return replace(data, **{name: values[rows] for name, values in stated.items() if values is not None})
