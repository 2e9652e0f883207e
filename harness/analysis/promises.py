"""Whether a selector keeps the error rate that it states."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..storage.record import DOUBT
from .details import has_detail
from .intervals import count_interval, rate_interval

_PROMISES = {"nominal_fdr": ("fdp", rate_interval), "nominal_false_positives": ("fp", count_interval)}


class Breach(NamedTuple):
    metric: str
    promised: float
    mean: float
    low: float
    high: float


def breaches(fits: pd.DataFrame) -> Iterator[Breach]:
    """The promises that lie below the whole 95% interval, in one selector's `ok` fits on one DGP."""
    stating = fits[has_detail(fits, '"nominal_')]
    details = list(map(json.loads, stating["detail"]))
    for name, (metric, interval) in _PROMISES.items():
        levels = [each[name] for each in details if name in each]
        values = fits[metric].dropna().to_numpy(dtype=np.float64)
        if levels and len(values):
            low, high = interval(values)
            if low > np.mean(levels):
                yield Breach(metric, float(np.mean(levels)), float(values.mean()), low, high)


def promise_breakers(records: pd.DataFrame) -> list[str]:
    """The selectors that have a breach on some DGP."""
    ok = records[records["status"] == "ok"]
    ok = ok[ok["selector"].isin(ok.loc[has_detail(ok, '"nominal_'), "selector"])]
    cells = ok.groupby(["selector", "dgp"], sort=False)
    return list(dict.fromkeys(str(selector) for (selector, _), fits in cells if any(breaches(fits))))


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
