"""One question's standings over many settings. Whole replicates are resampled, since settings share their draws."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from .paired import fewest_pairs
from .scorecard import Question, Scorecard

RESAMPLES = 1000
_ALPHA = 0.05
FEWEST_DRAWS = fewest_pairs(_ALPHA)


class Contest:
    """The intervals are for what a league of this many replicates gives on average, over all seeds."""

    def __init__(self, card: Scorecard, question: Question, resamples: int = RESAMPLES) -> None:
        count, self.card = card.replicates, card
        resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), resamples)
        self._scores = card.scores(question, np.vstack([np.ones(count), resampled]).T / count)

    @property
    def scores(self) -> np.ndarray:
        """Shape (selectors, settings)."""
        return self._scores[..., 0]

    @functools.cached_property
    def standings(self) -> pd.DataFrame:
        """Over all settings, best first. Regret is the best rival's score on a setting less the selector's own."""
        scores, rivals = self._scores, self.card.rivals
        regret = (scores[:rivals].max(axis=0) - scores).mean(axis=1)
        ranks = (0.5 + ((scores > own) + 0.5 * (scores == own)).sum(axis=0) for own in scores)  # equals share theirs
        mean_rank = np.array([each.mean(axis=0) for each in ranks])
        ranked = self._with_interval("mean_rank", mean_rank).clip(1, len(scores))
        return self.order(range(scores.shape[1])).join([self._with_interval("regret", regret), ranked])

    def order(self, settings: Sequence[int]) -> pd.DataFrame:
        """By mean score on these settings, with the ranks that each selector could have. All hold together at 95%."""
        means = self._scores[:, settings].mean(axis=1).round(10)
        leads, score = self.leads(settings), means[:, 0]
        columns = {
            "rank": 1 + (score > score[:, None]).sum(axis=1),
            "rank_low": 1 + (leads < 0).sum(axis=1),
            "rank_high": len(score) - (leads > 0).sum(axis=1),
            "score": score,
        }
        return pd.DataFrame(columns, index=self.card.selectors).sort_values("rank", kind="stable")

    def leads(self, settings: Sequence[int]) -> np.ndarray:
        """1 where the row's selector is clearly ahead of the column's, −1 where it is clearly behind, and else 0."""
        means = self._scores[:, settings].mean(axis=1)
        return self._clear_signs(means[:, None] - means, math.comb(len(means), 2))

    def leads_by_setting(self, selector: str) -> np.ndarray:
        """The same for one selector against each rival, with shape (rivals, settings). All hold together at 95%."""
        gaps = self._scores[self.card.selectors.index(selector)] - self._scores[: self.card.rivals]
        return self._clear_signs(gaps, gaps[..., 0].size)

    def _clear_signs(self, gaps: np.ndarray, comparisons: int) -> np.ndarray:
        """Scores move in steps, so a few draws can all show the same gap by chance. That is no clear lead."""
        alpha = _ALPHA / max(comparisons, 1)
        is_clear = (np.abs(gaps[..., 0]) > self._reach(gaps, alpha) + 1e-9) & (self.card.replicates >= FEWEST_DRAWS)
        if self.card.replicates < fewest_pairs(alpha):
            is_clear &= np.ptp(gaps, axis=-1) > 1e-9
        return np.where(is_clear, np.sign(gaps[..., 0]), 0).astype(int)

    def _with_interval(self, name: str, values: np.ndarray) -> pd.DataFrame:
        mean, reach = values[:, 0], self._reach(values, _ALPHA)
        columns = {name: mean, f"{name}_low": mean - reach, f"{name}_high": mean + reach}
        return pd.DataFrame(columns, index=self.card.selectors)

    def _reach(self, values: np.ndarray, alpha: float) -> np.ndarray:
        """Half the t interval, from the bootstrap's standard error."""
        count = self.card.replicates
        error = values[..., 1:].std(axis=-1) * math.sqrt(count / (count - 1))
        return np.asarray(special.stdtrit(count - 1, 1 - alpha / 2) * error)
