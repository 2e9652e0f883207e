"""A few conditions that mark out where a lead is low, such as ρ over 0.7 and n under 100."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...planning.tracks import Factor
from .surface import is_ordered

_MOST_CONDITIONS, _CUTS, _FEWEST = 3, 40, 10
_LEAST_T = {"over": 3, "under": 3, "in": 4}
"""For a condition to be worth testing on fresh draws. Labels can be parted in many more ways, so chance does more."""


class Condition(NamedTuple):
    factor: str
    relation: Literal["over", "under", "in"]
    value: Any
    """A number, or for `in` some labels."""

    def holds(self, points: pd.DataFrame) -> np.ndarray:
        values = points[self.factor]
        if self.relation == "in":
            return values.isin(self.value).to_numpy()
        numbers = values.to_numpy(dtype=np.float64)
        return np.asarray(numbers > self.value if self.relation == "over" else numbers < self.value)


Region = list[Condition]


def inside(region: Region, points: pd.DataFrame) -> np.ndarray:
    return np.all([np.ones(len(points), dtype=bool), *(each.holds(points) for each in region)], axis=0)


def beside(region: Region, condition: Condition, points: pd.DataFrame) -> np.ndarray:
    """Where only this one of its conditions fails."""
    return np.asarray(inside(_without(region, condition), points) & ~condition.holds(points))


def lowest_region(factors: Sequence[Factor], points: pd.DataFrame, leads: np.ndarray, usual: float) -> Region:
    """Where the leads are most clearly under `usual`. Each step adds a condition, and then chooses the others anew."""
    region, shortfalls = Region(), usual - leads
    for _ in range(_MOST_CONDITIONS):
        if not (added := _best_addition(factors, region, points, shortfalls)):
            break
        region = [*region, *added]
        for each in region[:-1]:
            rest = _without(region, each)
            region = rest + (_best_addition(factors, rest, points, shortfalls) or [each])
    while region:
        clearness = [contrast(leads[inside(region, points)], leads[beside(region, each, points)])[0] for each in region]
        clearness = [t - _LEAST_T[each.relation] for t, each in zip(clearness, region, strict=True)]
        if min(clearness) >= 0:
            break
        region = _without(region, region[int(np.argmin(clearness))])
    return region


def contrast(within: np.ndarray, outside: np.ndarray) -> tuple[float, float]:
    """Welch's t for the first being lower, and its one-sided p-value with the fewer degrees of freedom."""
    if (freedom := min(len(within), len(outside)) - 1) < 1:
        return 0.0, 1.0
    error = np.sqrt(within.var(ddof=1) / len(within) + outside.var(ddof=1) / len(outside))
    t = float((outside.mean() - within.mean()) / max(error, 1e-9))
    return t, float(special.stdtr(freedom, -t))


def _best_addition(factors: Sequence[Factor], region: Region, points: pd.DataFrame, shortfalls: np.ndarray) -> Region:
    def clearness(own: np.ndarray) -> float:
        return float(own.sum() / np.sqrt(len(own))) if len(own) >= _FEWEST else -np.inf

    is_in = inside(region, points)
    points, shortfalls = points[is_in], shortfalls[is_in]
    options = [each for factor in factors for each in _conditions(factor, points[factor.name], shortfalls)]
    scores = [clearness(shortfalls[each.holds(points)]) for each in options]
    return [options[int(np.argmax(scores))]] if max(scores, default=0) > max(clearness(shortfalls), 0) + 1e-9 else []


def _conditions(factor: Factor, values: pd.Series, shortfalls: np.ndarray) -> Iterator[Condition]:
    if is_ordered(factor):
        cuts = factor.levels or {_round(factor, each) for each in np.linspace(0, 1, _CUTS + 1).clip(max=1 - 1e-9)}
        yield from (Condition(factor.name, side, cut) for cut in sorted(cuts) for side in ("over", "under"))
        return
    means = {level: shortfalls[own].mean() for level in factor.levels if (own := values.isin([level]).to_numpy()).any()}
    worst = sorted(means, key=means.__getitem__, reverse=True)
    for count in range(1, len(worst)):
        yield Condition(factor.name, "in", tuple(level for level in factor.levels if level in worst[:count]))


def _round(factor: Factor, quantile: float) -> float:
    value = factor.at(quantile)
    return value if factor.digits > 2 or np.ptp(factor.range) < value else type(value)(float(f"{value:.2g}"))


def _without(region: Region, condition: Condition) -> Region:
    return [each for each in region if each != condition]
