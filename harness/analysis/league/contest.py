"""One question's standings over many settings."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .rules import ALPHA, Rules


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        """0 if the interval holds 0."""
        return int(self.low > 1e-9) - int(self.high < -1e-9)


@dataclass(frozen=True)
class Contest:
    rules: Rules
    methods: list[str]
    rivals: int
    """The first so many methods set the standard, so that no newcomer changes another's regret."""
    values: np.ndarray
    """Their `Rules.scores`."""
    counting: np.ndarray
    replicates: int

    @property
    def scores(self) -> np.ndarray:
        """Shape (methods, settings). NaN where the question is not asked."""
        return np.where(self.counting, self.values[..., 0], np.nan)

    @functools.cached_property
    def standings(self) -> pd.DataFrame:
        """Best first. Regret is the best rival's score on a setting less the method's own."""
        values = self.values
        ranks = np.array([0.5 + ((values > own) + 0.5 * (values == own)).sum(axis=0) for own in values])  # equals share
        return (
            self.order()
            .drop(columns="score")
            .join(
                [
                    self._table("score", map(self.score, values)),
                    self._table("regret", map(self.estimate, values[: self.rivals].max(axis=0) - values)),
                    self._table("mean_rank", map(self.estimate, ranks)).clip(1, len(values)),
                ]
            )
        )

    def order(self, settings: Sequence[int] | None = None) -> pd.DataFrame:
        """By mean score on these settings, with the ranks that each method could have. All hold together at 95%."""
        leads, score = self.leads(settings), self._sample(self.values, settings)[:, 0].round(10)
        columns = {
            "rank": 1 + (score > score[:, None]).sum(axis=1),
            "rank_low": 1 + (leads < 0).sum(axis=1),
            "rank_high": len(score) - (leads > 0).sum(axis=1),
            "score": score,
        }
        return pd.DataFrame(columns, index=self.methods).sort_values("rank", kind="stable")

    def leads(self, settings: Sequence[int] | None = None) -> np.ndarray:
        """1 where the row's method is clearly ahead of the column's, −1 where it is clearly behind, and else 0."""
        sample = self._sample(self.values, settings)
        gaps, alpha = sample[:, None] - sample, ALPHA / max(math.comb(len(sample), 2), 1)
        return np.where(self.rules.is_clear(gaps, alpha, self.replicates), np.sign(gaps[..., 0]), 0).astype(int)

    def leaders(self, settings: Sequence[int] | None = None) -> list[str]:
        """The first, and those that it is not clearly ahead of."""
        order = list(self.order(settings).index)
        leads = self.leads(settings)[self.methods.index(order[0])]
        return [name for name in order if not leads[self.methods.index(name)]]

    @property
    def best_rival(self) -> str:
        return next(str(name) for name in self.standings.index if name in self.methods[: self.rivals])

    def is_asked_on(self, settings: Sequence[int]) -> bool:
        return bool(self.counting[list(settings)].any())

    def gap(self, method: str, other: str, settings: Sequence[int] | None = None) -> Estimate:
        """The paired difference, with a 95% interval of its own."""
        return self.estimate(self.values[self.methods.index(method)] - self.values[self.methods.index(other)], settings)

    def score(self, values: np.ndarray) -> Estimate:
        """Of one entry's `Rules.scores`."""
        sample = self._sample(values, None)
        return Estimate(float(sample[0]), *map(float, self.rules.score_interval(sample, self.replicates)))

    def estimate(self, values: np.ndarray, settings: Sequence[int] | None = None) -> Estimate:
        """Of a difference of scores, or of ranks."""
        sample = self._sample(values, settings)
        mean, reach = float(sample[0]), float(self.rules.reach(sample, ALPHA, self.replicates))
        return Estimate(mean, mean - reach, mean + reach)

    def _sample(self, values: np.ndarray, settings: Sequence[int] | None) -> np.ndarray:
        places = np.arange(len(self.counting)) if settings is None else np.array(settings)
        return self.rules.sample(values[..., places[self.counting[places]], :])

    def _table(self, name: str, estimates: Iterable[Estimate]) -> pd.DataFrame:
        return pd.DataFrame(list(estimates), self.methods, [name, f"{name}_low", f"{name}_high"])
