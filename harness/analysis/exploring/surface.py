"""A guess at a method's lead in every setting, from single noisy draws. It steers the search, and proves nothing."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

from ...planning.tracks import Factor

_TREES, _LEAF = 60, 6
_ABSENT = -0.25  # the place of a factor that does not apply


def is_ordered(factor: Factor) -> bool:
    return all(type(level) in (int, float) for level in factor.levels)


class Surface:
    """Extremely randomised trees for each rival. They suit steps, interactions and factors that are labels."""

    def __init__(self, factors: Sequence[Factor], seen: Mapping[str, tuple[pd.DataFrame, np.ndarray]], seed: int):
        """`seen` has, by rival, some points and the lead at each."""
        self._factors, self.rivals = factors, list(seen)
        trees = {"n_estimators": _TREES, "min_samples_leaf": _LEAF, "random_state": seed % 2**32}
        self._models = [ExtraTreesRegressor(**trees).fit(self.places(at), _tamed(leads)) for at, leads in seen.values()]

    def leads(self, points: pd.DataFrame) -> np.ndarray:
        """Shape (rivals, points)."""
        places = self.places(points)
        return np.array([model.predict(places) for model in self._models])

    def lead(self, points: pd.DataFrame) -> np.ndarray:
        """Over the rival that is best at each."""
        return np.asarray(self.leads(points).min(axis=0))

    def importances(self, points: pd.DataFrame) -> pd.Series:
        """How much the lead moves with each factor (Jansen's total effect), the greatest first. Points are random."""
        lead = self.lead(points)
        moved = {name: points.assign(**{name: np.roll(points[name].to_numpy(), 1)}) for name in points}
        sizes = pd.Series({name: np.mean((self.lead(own) - lead) ** 2) for name, own in moved.items()})
        return (sizes / max(sizes.sum(), 1e-300)).sort_values(ascending=False, kind="stable")

    def over(self, grid: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
        """The lead at each row of a grid of some factors, averaged over random points for the rest."""
        crossed = grid.merge(others.drop(columns=grid.columns), how="cross")
        return np.asarray(self.lead(crossed).reshape(len(grid), -1).mean(axis=1))

    def places(self, points: pd.DataFrame, weights: pd.Series | None = None) -> np.ndarray:
        """From 0 to 1 along each number, and a column for each label."""
        blocks = [
            _places(each, points[each.name]) * (1 if weights is None else weights[each.name]) for each in self._factors
        ]
        return np.hstack(blocks)


def _tamed(leads: np.ndarray) -> np.ndarray:
    """Where a draw scores all or nothing, as with no signal, chance alone would make the extremes."""
    return np.asarray(leads.clip(*(leads.mean() + side * 3 * leads.std() for side in (-1, 1))))


def _places(factor: Factor, values: pd.Series) -> np.ndarray:
    if not is_ordered(factor):
        return np.column_stack([values.isin([level]) for level in factor.levels]) * 1.0
    numbers = values.to_numpy(dtype=np.float64)
    if factor.levels:
        places = np.interp(numbers, sorted(factor.levels), np.linspace(0, 1, len(factor.levels)))
    elif factor.log:
        low, high = np.log(factor.range)
        places = (np.log(np.where(numbers > 0, numbers, np.nan)) - low) / (high - low)
    else:
        places = (numbers - factor.range[0]) / (factor.range[1] - factor.range[0])
    return np.nan_to_num(places, nan=_ABSENT)[:, None]
