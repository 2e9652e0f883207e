"""Lags of the target, within each group if there are groups."""

import re

import numpy as np
import pandas as pd

from ..errors import UsageError
from .columns import Column
from .dates import days_since_1970
from .names import folded
from .notes import Notes
from .options import check_cells
from .sources import Source

_CLOCK = re.compile(r"(.*[^a-z])?(date|year|month|week|day|time|timestamp|period|quarter|visit|wave|yyyymm|t)")


def oldest_first(columns: list[Column], groups: np.ndarray, notes: Notes) -> np.ndarray:
    """The order of the rows for lagging: the file's, or its reverse if its dates fall."""
    rows, (clock, is_rising) = np.arange(len(groups)), clock_of(columns, groups)
    if clock and not is_rising:
        notes.append(f"reversed the rows, since {clock} runs from the newest to the oldest")
        return rows[::-1]
    for column in (each for each in columns if each.kind == "dates" and not clock):
        notes.append(f"{column.name or 'the index'} is not in order; lags follow the order of the rows")
    return rows


def clock_of(columns: list[Column], groups: np.ndarray) -> tuple[str | None, bool]:
    """The name of a column of times that is in order within each group, and whether it rises."""
    dates = [column for column in columns if column.kind == "dates"]
    clocks = [c for c in columns if c.kind == "numbers" and (is_named_for_time(c.name) or _are_years(c.values))]
    for column in dates or clocks:
        for times in days_since_1970(column.values) if dates else [column.values]:
            steps = pd.Series(times).groupby(groups).diff()[pd.Series(groups).duplicated()]
            if (steps >= 0).all() or (steps <= 0).all():
                return column.name or "the index", bool((steps >= 0).all())
    return None, True


def is_named_for_time(name: str) -> bool:
    return bool(_CLOCK.fullmatch(folded(name)))


def _are_years(values: np.ndarray) -> bool:
    return bool(
        ((values >= 1500) & (values <= 2200) & (values % 1 == 0)).all() and np.median(abs(np.diff(values))) <= 1
    )


def lags_of(
    name: str, source: Source, series: np.ndarray, groups: np.ndarray, lags: int
) -> tuple[list[Column], np.ndarray]:
    """With the mask of the rows that have so many before them."""
    by_group = pd.Series(series).groupby(groups)
    has_past = by_group.cumcount().to_numpy() >= lags
    if not has_past.any():
        raise UsageError(f"--lags {lags} leaves none of the {len(series):,} rows")
    check_cells(len(series), lags, "the table of lags")
    return [
        Column(f"{name}_lag{k}", "numbers", by_group.shift(k).to_numpy(), source._replace(lag=k))
        for k in range(1, lags + 1)
    ], has_past
