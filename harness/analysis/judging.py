"""The one rule by which a published figure agrees with ours, differs or cannot tell."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .intervals import RATES, rate_interval
from .paired import paired_difference
from .published import Cell

RULE = (
    "A figure differs if |ours − published| > t √(our SE² + the paper's SE²) + half of the last printed digit, where t "
    "is the quantile of a 99% interval. Where a paper gives no SE, it is our standard deviation over the root of the "
    "paper's replicates. For a count, that deviation is at least what one draw in our sample off by 1 would give. "
    "A figure within that allowance agrees, unless it could hardly have failed. It is inconclusive if the allowance is "
    "over half of the figure (and over 0.5 for a count or 0.05 otherwise) or over 0.15 for a rate, or if at least half "
    "of the setting's other methods were printed with the same figure. So is a rate on which all our draws agree, if "
    "rarer ones could close the gap. A claim with <, ≤, > or ≥ agrees if our 99% interval is all on its side, "
    "differs if on the other, and is otherwise inconclusive. Shares count only the cells that agree or differ, which "
    "errs low: an easy cell counts when it fails, and not when it passes."
)
_ALPHA = 0.01
_COUNTS = ("n_selected", "tp", "fp", "fn", "size_error")

Verdict = Literal["agrees", "differs", "inconclusive", "not run"]


class Judged(NamedTuple):
    cell: Cell
    verdict: Verdict
    ours: float = math.nan
    se: float = math.nan
    replicates: int = 0
    allowance: float = math.nan
    reason: str = ""
    """Why it was not run."""
    trial: "Judged | None" = None
    """Of a cell that differs, the run that tests its cause."""

    @property
    def is_explained(self) -> bool:
        """A trial must close half of the gap too, since by chance alone it could land just within the allowance."""
        if self.trial is None:
            return self.cell.trial is None
        if self.cell.relation and self.trial.verdict == "agrees":  # on the claim's side of its bound, no gap is left
            return True
        gaps = [abs(each.ours - self.cell.value) for each in (self.trial, self)]
        return self.trial.verdict in ("agrees", "inconclusive") and gaps[0] <= gaps[1] / 2


def values_of(cell: Cell, fits: pd.DataFrame) -> np.ndarray:
    """The cell's metric on each replicate where it is defined."""
    ok = fits[(fits["dgp"] == cell.dgp) & (fits["status"] == "ok")].set_index("replicate")
    own, (operation, _, argument) = ok[ok["selector"] == cell.selector], cell.metric.partition(":")
    if operation == "selects":
        values = own["selected"].map(lambda text: argument in text.split())
    elif operation in ("abs", "median"):
        values = own[argument].abs() if operation == "abs" else own[argument]
    elif operation in ("less", "over"):
        metric, _, rival = argument.partition(":")
        theirs = ok.loc[ok["selector"] == rival, metric]
        values = own[metric] - theirs if operation == "less" else own[metric] / theirs
    else:
        values = own[cell.metric.replace("@", "_")]
    return values.dropna().to_numpy(dtype=np.float64)


def judge(cell: Cell, values: np.ndarray, published_replicates: int, others: Sequence[Cell] = ()) -> Judged:
    """`others` are the other methods' cells for the same table, setting and metric."""
    count = len(values)
    if count < 2:
        return Judged(cell, "not run", reason="it is defined on fewer than two draws")
    ours, spread = float(values.mean()), float(values.std(ddof=1))
    if cell.metric.startswith("median:"):  # with the spread that would give a mean the median's own standard error
        low, ours, high = np.quantile(values, 0.5 + np.array([-1, 0, 1]) * min(0.5, 1 / math.sqrt(count))).tolist()
        spread = (high - low) / 4 * math.sqrt(count)
    se = spread / math.sqrt(count)
    spread = max(spread, 1 / math.sqrt(count)) if cell.kind in _COUNTS else spread
    if cell.relation:
        allowance = _quantile(count - 1) * spread / math.sqrt(count)
        return Judged(cell, _of_claim(cell, values, allowance), ours, se, count, allowance)
    allowance = _allowance(cell, spread, count, published_replicates)
    if abs(ours - cell.value) > allowance + 1e-12:
        low, high = rate_interval(values, _ALPHA) if _is_rate(cell) and np.ptp(values) == 0 else (math.inf, -math.inf)
        verdict: Verdict = "inconclusive" if low <= cell.value <= high else "differs"
    else:
        verdict = "inconclusive" if _is_easy(cell, allowance, others) else "agrees"
    return Judged(cell, verdict, ours, se, count, allowance)


def _of_claim(cell: Cell, values: np.ndarray, reach: float) -> Verdict:
    mean = float(values.mean())
    low, high = rate_interval(values, _ALPHA) if _is_rate(cell) else (mean - reach, mean + reach)
    is_difference = cell.metric.startswith("less:") and cell.value == 0
    if low <= cell.value <= high or (is_difference and not paired_difference(values, _ALPHA).is_clear):
        return "inconclusive"
    return "agrees" if (mean < cell.value) == ("<" in cell.relation) else "differs"


def _allowance(cell: Cell, spread: float, count: int, published_replicates: int) -> float:
    ours = spread**2 / count
    theirs = float(cell.se) ** 2 if cell.se else spread**2 / published_replicates
    freedom = float(count - 1)
    if cell.se and ours:  # Welch's
        freedom = (ours + theirs) ** 2 / (ours**2 / (count - 1) + theirs**2 / max(1, published_replicates - 1))
    return _quantile(freedom) * math.sqrt(ours + theirs) + cell.rounding


def _is_easy(cell: Cell, allowance: float, others: Sequence[Cell]) -> bool:
    widest = max(abs(cell.value) / 2, 0.5 if cell.kind in _COUNTS else 0.05)
    same = sum(not other.relation and other.value == cell.value for other in others)
    return allowance > (min(widest, 0.15) if _is_rate(cell) else widest) or 2 * same >= max(1, len(others))


def _is_rate(cell: Cell) -> bool:
    return cell.kind in RATES or cell.metric.startswith("selects:")


def _quantile(freedom: float) -> float:
    return float(special.stdtrit(freedom, 1 - _ALPHA / 2))
