"""Whether a selector keeps the error rate that it states."""

import json
import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..storage.record import DOUBT
from .details import has_detail
from .intervals import count_interval, rate_interval

NOMINAL, BROKEN = "nominal_fdr", "broken_promise"
_PROMISES = {NOMINAL: ("fdp", rate_interval), "nominal_false_positives": ("fp", count_interval)}
PROMISED_BY = {metric: name for name, (metric, _) in _PROMISES.items()}


class Breach(NamedTuple):
    metric: str
    promised: float
    mean: float
    low: float
    high: float


def breaches(fits: pd.DataFrame) -> Iterator[Breach]:
    """The promises that lie below the whole 95% interval, in one selector's `ok` fits on one DGP."""
    for name, level in _levels(fits).items():
        metric, interval = _PROMISES[name]
        if len(values := fits[metric].dropna().to_numpy(dtype=np.float64)):
            low, high = interval(values)
            if low > level:
                yield Breach(metric, level, float(values.mean()), low, high)


def promises_of(records: pd.DataFrame) -> pd.DataFrame:
    """For each DGP and selector that makes one: its `nominal_fdr`, if that is the kind, and whether one is broken."""
    ok = records.loc[records["status"] == "ok", ["dgp", "selector", "detail", "fdp", "fp"]]
    ok = ok[ok["selector"].isin(ok.loc[has_detail(ok, '"nominal_'), "selector"])]
    rows = [
        (*cell, _levels(fits).get(NOMINAL, np.nan), any(breaches(fits)))
        for cell, fits in ok.groupby(["dgp", "selector"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["dgp", "selector", NOMINAL, BROKEN]).set_index(["dgp", "selector"])


def _levels(fits: pd.DataFrame) -> dict[str, float]:
    """The mean of each promise that is stated."""
    details = list(map(json.loads, fits.loc[has_detail(fits, '"nominal_'), "detail"]))
    stated = {name: [each[name] for each in details if name in each] for name in _PROMISES}
    return {name: statistics.mean(levels) for name, levels in stated.items() if levels}


def nominal_fdrs(records: pd.DataFrame) -> dict[str, float]:
    """The level of each selector that states one, and always the same."""
    stating = records[has_detail(records, '"nominal_fdr"')]
    levels: dict[str, set[float]] = {}
    for selector, text in stating[["selector", "detail"]].drop_duplicates().itertuples(index=False):
        levels.setdefault(selector, set()).add(json.loads(text).get("nominal_fdr"))
    return {selector: level for selector, (level, *others) in levels.items() if not others and level is not None}


def doubts(records: pd.DataFrame) -> pd.Series:
    """For each fit, the selector's own reason to doubt its promise, or ""."""
    stating = records.loc[has_detail(records, f'"{DOUBT}": "'), "detail"]
    return stating.map(lambda text: json.loads(text).get(DOUBT, "")).reindex(records.index, fill_value="").astype(str)
