"""The adaptive lasso (Zou 2006)."""

from typing import Literal

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold

from .base import AskedFamily, Folds, Positive, Seed, Selection
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Vector
from .solvers.lasso import Search, tuned_lasso
from .solvers.problem import Problem
from .solvers.sparser import within_one_standard_error
from .solvers.unpenalised import as_least_squares


class AdaptiveLasso(GeneralSelector):
    """The lasso with each penalty divided by the size of an initial coefficient.

    Parameters
    ----------
    initial : the first fit: the tuned "lasso", or "ridge" tuned by leaving out each row (or a quarter of the groups).
    gamma : the power of the initial coefficients.
    tune : "auto" uses the validation set if there is one, and otherwise cross-validates. "1se" is the
        one-standard-error rule, in both fits.
    early_stop : whether tuning stops well past its minimum.
    """

    _takes_sparse = True

    def __init__(
        self,
        *,
        initial: Literal["lasso", "ridge"] = "lasso",
        gamma: Positive = 1.0,
        tune: Literal["auto", "cv", "validation", "1se"] = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: AskedFamily = None,
        ties: Ties = "efron",
        random_state: Seed = None,
    ) -> None:
        self.initial = initial
        self.gamma = gamma
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        splits, search = self._splits(problem, self.tune, self._rng()), Search(early_stop=self.early_stop)
        tuned = within_one_standard_error if self.tune == "1se" else tuned_lasso
        initial = (
            _ridge(problem if problem.is_as_released else as_least_squares(problem))
            if self.initial == "ridge"
            else tuned(splits, search).fit.sizes
        )
        weights = np.abs(initial) ** self.gamma
        return Selection.of(tuned(splits, search, weights / (weights.max() or 1)).fit)


def _ridge(problem: Problem) -> Vector:
    """Other families are fitted as numbers here, since only the coefficients' proportions are used."""
    alphas, groups = problem.n * np.logspace(-4, 2, 40), problem.group_of_row
    if groups is None:
        return np.asarray(RidgeCV(alphas).fit(problem.X, problem.y).coef_)
    folds = list(GroupKFold(4).split(problem.y, groups=groups))
    return np.asarray(RidgeCV(alphas[::3], cv=folds, scoring="neg_mean_squared_error").fit(problem.X, problem.y).coef_)
