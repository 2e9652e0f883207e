"""A few conditions that mark out where a lead is low, such as ρ over 0.7 and n under 100."""

import math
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


class Sample(NamedTuple):
    """Leads, each with a weight that undoes how much likelier the search was to try its setting."""

    leads: np.ndarray
    weights: np.ndarray

    def part(self, rows: np.ndarray) -> "Sample":
        return Sample(self.leads[rows], self.weights[rows])

    @property
    def size(self) -> float:
        """As so many draws of equal weight."""
        return float(self.weights.sum() ** 2 / max(self.weights @ self.weights, 1e-300))

    @property
    def mean(self) -> float:
        return float(np.average(self.leads, weights=self.weights))

    @property
    def error(self) -> float:
        return float(
            np.sqrt(np.average((self.leads - self.mean) ** 2, weights=self.weights) / max(self.size - 1, 1e-9))
        )


def lowest_region(factors: Sequence[Factor], points: pd.DataFrame, sample: Sample) -> Region:
    """Where the leads are most clearly under 0. Each step adds a condition, and then chooses the others anew."""
    region = Region()
    for _ in range(_MOST_CONDITIONS):
        if not (added := _best_addition(factors, region, points, sample)):
            break
        region = [*region, *added]
        for each in region[:-1]:
            rest = _without(region, each)
            region = rest + (_best_addition(factors, rest, points, sample) or [each])
    while region:
        within, flanks = sample.part(inside(region, points)), (beside(region, each, points) for each in region)
        spare = [
            contrast(within, sample.part(own))[0] - _LEAST_T[each.relation]
            for each, own in zip(region, flanks, strict=True)
        ]
        if min(spare) >= 0:
            break
        region = _without(region, region[int(np.argmin(spare))])
    return region


def contrast(within: Sample, outside: Sample) -> tuple[float, float]:
    """Welch's t for the first being lower, and its one-sided p-value with the fewer degrees of freedom."""
    if (freedom := min(within.size, outside.size) - 1) < 1:
        return 0.0, 1.0
    t = (outside.mean - within.mean) / max(math.hypot(within.error, outside.error), 1e-9)
    return t, float(special.stdtr(freedom, -t))


def _best_addition(factors: Sequence[Factor], region: Region, points: pd.DataFrame, sample: Sample) -> Region:
    def clearness(own: Sample) -> float:
        return -own.mean * math.sqrt(own.weights.sum()) if len(own.leads) >= _FEWEST else -math.inf

    points, sample = points[is_in := inside(region, points)], sample.part(is_in)
    options = [each for factor in factors for each in _conditions(factor, points[factor.name], sample)]
    scores = [clearness(sample.part(each.holds(points))) for each in options]
    return [options[int(np.argmax(scores))]] if max(scores, default=0) > max(clearness(sample), 0) + 1e-9 else []


def _conditions(factor: Factor, values: pd.Series, sample: Sample) -> Iterator[Condition]:
    if is_ordered(factor):
        cuts = factor.levels or {_round(factor, each) for each in np.linspace(0, 1, _CUTS + 1).clip(max=1 - 1e-9)}
        yield from (Condition(factor.name, side, cut) for cut in sorted(cuts) for side in ("over", "under"))
        return
    means = {level: sample.part(own).mean for level in factor.levels if (own := values.isin([level]).to_numpy()).any()}
    worst = sorted(means, key=means.__getitem__)
    for count in range(1, len(worst)):
        yield Condition(factor.name, "in", tuple(level for level in factor.levels if level in worst[:count]))


def _round(factor: Factor, quantile: float) -> float:
    value = factor.at(quantile)
    return value if factor.digits > 2 or np.ptp(factor.range) < value else type(value)(float(f"{value:.2g}"))


def _without(region: Region, condition: Condition) -> Region:
    return [each for each in region if each != condition]
