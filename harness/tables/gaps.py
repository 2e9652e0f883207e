"""Missing values: which rows and columns go, what is filled in, and what the gaps themselves say."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import UsageError
from ..messages import listed, plural
from .columns import Column
from .design import commonest
from .notes import Notes
from .signals import beyond_chance, z_values

MOST_MISSING = 0.5
"""A column with a larger share missing is dropped, unless a flag names it."""
MOST_ROWS_LOST = 0.1
"""By default incomplete rows are dropped up to this share, and filled in beyond it."""


class Filled(NamedTuple):
    covariates: list[Column]
    candidates: list[Column]
    kept: np.ndarray
    """The mask of the rows."""
    gaps: dict[str, np.ndarray]
    """Among those, where each column was filled in."""


def complete(covariates: list[Column], candidates: list[Column], policy: str, n: int, notes: Notes) -> Filled:
    """Columns with no missing value. A filled covariate would leave its effect to its proxies, so its rows go."""
    gaps = {column.name: pd.isna(column.values) for column in covariates + candidates}
    sparse = {c.name: None for c in candidates if gaps[c.name].mean() > (1 - 3 / n if c.request else MOST_MISSING)}
    notes.drop(list(sparse), "columns with most values missing", "--numeric or --categorical keeps one")
    candidates = [column for column in candidates if column.name not in sparse]

    def lacking(columns: list[Column], among: np.ndarray) -> tuple[list[str], np.ndarray]:
        names = [column.name for column in columns if gaps[column.name][among].any()]
        return names, np.any([np.zeros(n, dtype=bool), *(gaps[name] for name in names)], axis=0) & among

    kept = np.ones(n, dtype=bool)
    names, rows = lacking(covariates + candidates, kept)
    if policy == "auto" and rows.mean() > MOST_ROWS_LOST:
        names, rows = lacking(covariates, kept)
    if names and policy in ("auto", "drop"):
        notes.append(f"dropped {plural(rows.sum(), 'row')} missing {listed(names)} (or use --missing impute or model)")
        kept = ~rows
    candidates = [column for column in candidates if not gaps[column.name][kept].all() or not kept.any()]
    names, rows = lacking(covariates + candidates, kept)
    if names and policy != "model":
        notes.append(
            f"imputed the median or commonest category in {plural(rows.sum(), 'row')} (or use --missing drop or "
            f"model): {listed(names)}"
        )
    if names and policy == "model":
        notes.append(
            f"imputed from the other columns, and again inside each split, in {plural(rows.sum(), 'row')}: "
            f"{listed(names)} (--missing model)"
        )
    if imputed := lacking(covariates, kept)[0]:
        notes.warn_gravely(
            f"the covariate {listed(imputed)} is imputed, so its proxies may be selected in its place; "
            "--missing drop leaves those rows out"
        )
    own, others = ([_filled(column, kept) for column in each] for each in (covariates, candidates))
    return Filled(own, others, kept, {name: gaps[name][kept] for name in names})


def usual_value(column: Column) -> float | str:
    return float(np.median(column.known)) if column.kind == "numbers" else commonest(column.known)


def _filled(column: Column, rows: np.ndarray) -> Column:
    column = replace(column, values=column.values[rows])
    gaps = pd.isna(column.values)
    return replace(column, values=np.where(gaps, usual_value(column), column.values)) if gaps.any() else column


def check_covariate(column: Column) -> None:
    if column.kind == "dates":
        raise UsageError(f"the covariate {column.name!r} holds dates; use --numeric or --categorical on it too")
    if len(column.known) < (1 - MOST_MISSING) * len(column.values):
        raise UsageError(f"the covariate {column.name!r} is missing in most rows")
    if len(set(column.known)) < 2:
        raise UsageError(f"the covariate {column.name!r} is the same in every row")


def telling_gaps(columns: list[Column], left: np.ndarray) -> list[Column]:
    """For each column whose gaps predict the response, one that marks them. `left` is `signals.unexplained`."""
    gappy = [column for column in columns if 0 < len(column.known) < len(column.values) and not column.source.lag]
    if not gappy:
        return []
    marks = np.column_stack([pd.isna(column.values) for column in gappy]) * 1.0
    return [
        Column(f"{gappy[j].name} is missing", "numbers", marks[:, j], gappy[j].source._replace(is_gap=True))
        for j in np.flatnonzero(z_values(left, marks) > beyond_chance(len(gappy)))
    ]


def warn_of_lost_cases(strata: np.ndarray, kept: np.ndarray, names: list[str], notes: Notes) -> None:
    """`names` has one for each stratum: a class, or the events."""
    for stratum, name in enumerate(names):
        lost, count = int(np.sum(~kept[strata == stratum])), int(np.sum(strata == stratum))
        of_the_others = (np.sum(~kept) - lost) / max(len(kept) - count, 1)
        if (
            name
            and count < len(kept)
            and lost >= max(5, count / 3)
            and lost / count > min(2 * of_the_others, of_the_others + 0.3)
        ):
            notes.warn_gravely(
                f"the dropped rows hold {lost:,} of the {count:,} {name}, so those that are left may be unlike the "
                "rest; --missing model or --missing impute keeps them"
            )
