"""How well a table's models predict, in the figure that is usual for the response, with an interval."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..contract import Dataset
from ..metrics.prediction import Score, auc, harrell_c
from ..model import family_named

HELD_OUT = 0.2
COVARIATES_ALONE = "(covariates alone)"
_RESAMPLES = 400
_MOST_PAIRS = 2e9
_BINS = 10


class Yardstick(NamedTuple):
    title: str
    metric: str | None = None
    """The stored one. With none, the figure is the share of the deviance that is explained."""
    score: Score | None = None

    @property
    def by_chance(self) -> float:
        return 0.5 if self.metric else 0.0


_YARDSTICKS = {
    "gaussian": Yardstick("R²"),
    "binomial": Yardstick("AUC", "auc", auc),
    "cox": Yardstick("C", "harrell_c", harrell_c),
}


class Figure(NamedTuple):
    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan


def yardstick_for(family: str) -> Yardstick:
    return _YARDSTICKS.get(family, Yardstick("share of the deviance explained"))


def error_of_mean(values: np.ndarray) -> float:
    """Splits share most of their rows, so the plain standard error is too small (Nadeau and Bengio 2003)."""
    return (
        float(values.std(ddof=1) * np.sqrt(1 / len(values) + HELD_OUT / (1 - HELD_OUT))) if len(values) > 1 else np.nan
    )


def share_of(errors: np.ndarray, nulls: np.ndarray) -> tuple[float, float]:
    """The ratio of their means over the splits, and its standard error."""
    share = errors.mean() / nulls.mean()
    return float(share), error_of_mean((errors - share * nulls) / nulls.mean())


def explained_over_splits(errors: np.ndarray, nulls: np.ndarray) -> Figure:
    """The interval is made for the logarithm of the share that is left, which cannot be negative."""
    share, error = share_of(errors, nulls)
    reach = np.exp(min(_quantile(len(errors)) * error / max(share, 1e-300), 50))
    return Figure(1 - share, 1 - share * reach, 1 - share / reach)


def concordance_over_splits(values: np.ndarray, cases: int) -> Figure:
    """Splits that all agree on a perfect order have not shown that it holds for every case: the rule of three."""
    mean, reach = float(values.mean()), _quantile(len(values)) * error_of_mean(values)
    low = min(mean - reach, max(0.5, 1 - 1.5 / cases)) if reach == reach else np.nan
    return Figure(mean, float(np.maximum(low, 0)), float(np.minimum(mean + reach, 1)))


def _quantile(splits: int) -> float:
    return float(special.stdtrit(splits - 1, 0.975))


def on_a_cohort(predictor: np.ndarray, data: Dataset, seed: int) -> Figure:
    """With a bootstrap interval over the rows, or the groups. A share is of the error of the cohort's own mean."""
    family, score, n = family_named(data.family), yardstick_for(data.family).score, len(data.y)
    weights = np.ones(n) if data.weights is None else data.weights
    nothing = np.empty((n, 0))
    null = family.fit(nothing, data.y, weights=data.weights, offset=data.offset).at(nothing)
    errors = (
        []
        if score
        else [family.deviance(each, data.y) for each in (predictor, null + (0 if data.offset is None else data.offset))]
    )

    def figure(counts: np.ndarray) -> float:
        if not score:
            with np.errstate(divide="ignore", invalid="ignore"):
                return float(1 - (errors[0] @ (weights * counts)) / (errors[1] @ (weights * counts)))
        rows = counts > 0
        found = score(predictor[rows], data.y[rows], (weights * counts)[rows], data)
        return np.nan if found is None else found

    rng, groups = (
        np.random.default_rng(seed),
        np.unique(np.arange(n) if data.groups is None else data.groups, return_inverse=True)[1],
    )
    size, count = (
        groups.max() + 1,
        int(np.clip(_MOST_PAIRS / n**2, 40, _RESAMPLES)) if family.has_risk_sets else _RESAMPLES,
    )
    again = np.array([figure(np.bincount(rng.integers(size, size=size), minlength=size)[groups]) for _ in range(count)])
    ends = np.quantile(again[np.isfinite(again)], (0.025, 0.975)) if np.isfinite(again).any() else np.full(2, np.nan)
    return Figure(figure(np.ones(n)), *ends.tolist())


def calibration(chances: np.ndarray, y: np.ndarray, weights: np.ndarray, repeats: float = 1.0) -> dict[str, Any]:
    """Predicted against observed shares in bins of like size, with Wilson's intervals.

    `repeats` is how often a row is there, on average.
    """
    count = int(np.clip(len(y) / repeats // 15, 3, _BINS))
    bins = np.searchsorted(np.unique(np.quantile(chances, np.arange(1, count) / count)), chances)
    bins = np.unique(bins, return_inverse=True)[1]
    totals = np.bincount(bins, weights)
    predicted, observed = (np.bincount(bins, weights * each) / totals for each in (chances, y))
    n, z = totals**2 / np.bincount(bins, weights**2) / repeats, special.ndtri(0.975)
    middle, reach = (
        (n * observed + z**2 / 2) / (n + z**2),
        z * np.sqrt(n * observed * (1 - observed) + z**2 / 4) / (n + z**2),
    )
    found = {"predicted": predicted, "observed": observed, "low": middle - reach, "high": middle + reach}
    return {name: values.tolist() for name, values in found.items()}
