"""The one rule by which a cell agrees or differs."""

import math
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .papers import Cell

Z = 2.576
RULE = (
    "A cell agrees if |ours − published| ≤ 2.576 √(our SE² + the paper's SE²) + half of the last printed digit, a 99% "
    "interval. Where a paper gives no SE, it is our standard deviation over the root of the paper's replicates. For a "
    "count, that deviation is at least what one draw in our sample being off by 1 would give. A claim with ≤ or ≥ "
    "agrees unless ours breaks it by more than 2.576 of our SE; one with < or > needs our mean on that side."
)
_COUNTS = ("n_selected", "tp", "fp", "fn", "size_error")


class Judged(NamedTuple):
    cell: Cell
    verdict: Literal["agrees", "differs", "not run"]
    ours: float = math.nan
    se: float = math.nan
    replicates: int = 0
    allowance: float = math.nan
    reason: str = ""
    """Why it was not run."""


def values_of(cell: Cell, fits: pd.DataFrame) -> np.ndarray:
    """The cell's metric on each replicate where it is defined."""
    ok = fits[(fits["dgp"] == cell.dgp) & (fits["status"] == "ok")].set_index("replicate")
    own, (operation, _, argument) = ok[ok["selector"] == cell.selector], cell.metric.partition(":")
    if operation == "selects":
        values = own["selected"].map(lambda text: argument in text.split())
    elif operation == "abs":
        values = own[argument].abs()
    elif operation in ("less", "over"):
        metric, _, rival = argument.partition(":")
        theirs = ok.loc[ok["selector"] == rival, metric]
        values = own[metric] - theirs if operation == "less" else own[metric] / theirs
    else:
        values = own[cell.metric]
    return values.dropna().to_numpy(dtype=np.float64)


def judge(cell: Cell, values: np.ndarray, published_replicates: int) -> Judged:
    count = len(values)
    if count < 2:
        return Judged(cell, "not run", reason="it is defined on fewer than two draws")
    ours, spread = float(values.mean()), float(values.std(ddof=1))
    se, gap = spread / math.sqrt(count), ours - cell.value
    if cell.relation:
        allowance = Z * se if "=" in cell.relation else 0.0
        excess = gap if "<" in cell.relation else -gap
        agrees = excess <= allowance if "=" in cell.relation else excess < 0
    else:
        spread = max(spread, 1 / math.sqrt(count)) if cell.metric in _COUNTS else spread
        theirs = float(cell.se) if cell.se else spread / math.sqrt(published_replicates)
        allowance = Z * math.hypot(spread / math.sqrt(count), theirs) + cell.rounding
        agrees = abs(gap) <= allowance + 1e-12
    return Judged(cell, "agrees" if agrees else "differs", ours, se, count, allowance)
