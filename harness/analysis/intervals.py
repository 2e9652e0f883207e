"""Intervals for a mean over draws. Those for a rate hold near 0 and 1 too, where the t interval shrinks to nothing."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

MATCHED_POWER = "power_at_fdr"
RATES = ("tpr", "fdp", "tnr", "precision", "f1", "exact", "fwer", "pauc", "best_f1", MATCHED_POWER)
"""The built-in metrics that lie between 0 and 1."""

_FULL_ALLOWANCE = 0.2  # this far from a rate of ½


def t_interval(values: np.ndarray, alpha: float = 0.05) -> tuple[float, float]:
    if len(values) < 2:
        return -math.inf, math.inf
    reach = special.stdtrit(len(values) - 1, 1 - alpha / 2) * values.std(ddof=1) / math.sqrt(len(values))
    return float(values.mean() - reach), float(values.mean() + reach)


def skewed_interval(values: np.ndarray, alpha: float = 0.05) -> tuple[float, float]:
    """For a mean of losses, which have a long tail: at each end the wider of the t interval and Hall's (1992)."""
    (low, high), n = t_interval(values, alpha), len(values)
    if n < 3 or (spread := values.std(ddof=1)) < 1e-12 * np.abs(values).max() or not spread:
        return low, high
    skew = np.sum(((values - values.mean()) / spread) ** 3) * n / (n - 1) / (n - 2)
    if abs(skew) < 1e-6:
        return low, high
    reach = (high - low) / 2 / spread * np.array([1, -1])
    ends = values.mean() - spread * 3 / skew * (np.cbrt(1 + skew * (reach - skew / 6 / n)) - 1)
    return min(low, float(ends[0])), max(high, float(ends[1]))


def rate_interval(values: np.ndarray, alpha: float = 0.05) -> tuple[float, float]:
    """For values from 0 to 1: the spread that the draws show, or if wider an allowance for what they missed."""
    if len(values) < 2:
        return (0.0, 1.0) if len(values) else (math.nan, math.nan)
    mean, unseen = float(values.mean()), _unseen_share(values, alpha)
    low, high = _binomial_interval(values, alpha)
    return min(low, mean * (1 - unseen)), max(high, mean + (1 - mean) * unseen)


def count_interval(values: np.ndarray, alpha: float = 0.05) -> tuple[float, float]:
    """For counts, which often agree too. The lower end takes them as shares of the largest, the upper of one more."""
    top = float(values.max())
    low = rate_interval(values / top, alpha)[0] * top if top else 0.0
    return low, rate_interval(values / (top + 1), alpha)[1] * (top + 1)


def median_interval(values: np.ndarray, alpha: float = 0.05) -> tuple[float, float]:
    """Between two of the values, whatever their distribution. At 95% it takes 6."""
    n = len(values)
    outside = int(np.count_nonzero(special.bdtr(np.arange(n // 2), n, 0.5) <= alpha / 2))
    ordered = np.sort(values)
    return (float(ordered[outside - 1]), float(ordered[-outside])) if outside else (-math.inf, math.inf)


def stopping_error(error: ArrayLike, low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """The standard error, or the one that the 95% interval implies if that is larger, as it is when draws agree."""
    return np.fmax(error, np.subtract(high, low) / (2 * 1.96))


def _binomial_interval(values: np.ndarray, alpha: float) -> tuple[float, float]:
    """Clopper and Pearson's, for as many coin tosses as would have this standard error (Korn and Graubard 1998)."""
    n, mean, variance = len(values), float(values.mean()), float(values.var(ddof=1))
    if variance < 1e-18:
        return mean, mean
    tosses = n * mean * (1 - mean) / variance * (special.ndtri(alpha / 2) / special.stdtrit(n - 1, alpha / 2)) ** 2
    heads, tails = tosses * mean, tosses * (1 - mean)
    return float(special.betaincinv(heads, tails + 1, alpha / 2)), float(
        special.betaincinv(heads + 1, tails, 1 - alpha / 2)
    )


def _unseen_share(values: np.ndarray, alpha: float) -> float:
    """How often a draw could be a 0 or a 1, with a chance of alpha that none of these was.

    Selectors do fail whole: knockoffs find nearly everything or nothing. Near ½ the draws' own spread is usually the
    larger part, so there the allowance fades, unless the draws are much alike.
    """
    alike = np.unique(values, return_counts=True)[1].max() / len(values)
    weight = max(alike, min(1.0, abs(values.mean() - 0.5) / _FULL_ALLOWANCE))
    return float(weight * (1 - alpha ** (1 / len(values))))
