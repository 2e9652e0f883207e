"""The lasso (Tibshirani 1996), with the usual ways to choose its penalty."""

from typing import Literal

import numpy as np

from harness import Decline

from .base import BOTH_FAMILIES, Family, Folds, Probability, Seed, Selection, Selector
from .solvers.descent.path import alpha_grid
from .solvers.lasso import (
    GRID_SIZE,
    Search,
    descent_path,
    fold_predictions,
    lasso_at,
    lasso_by_criterion,
    tuned_lasso,
)
from .solvers.problem import Problem, Splits
from .solvers.tuning import choose_by_criterion


class Lasso(Selector):
    """The variables with a coefficient in the lasso, or in the logistic lasso for a binary response.

    A penalty chosen on held-out rows is in `alpha_`, for standardised columns and y in its own units.

    Parameters
    ----------
    tune : the lowest error in cross-validation ("cv") or on the "validation" set; the lowest "bic" or "sic";
        or estimation stability with cross-validation ("escv", Lim and Yu 2016).
    grid : the number of penalties tried, evenly spaced in logarithm. None tries every breakpoint of the
        exact path (or 100 penalties, for ESCV and a binary response).
    min_ratio : the grid's smallest penalty, over the one that selects nothing.
    early_stop : whether tuning stops well past its minimum.
    """

    families = BOTH_FAMILIES

    def __init__(
        self,
        *,
        tune: Literal["cv", "validation", "bic", "sic", "escv"] = "cv",
        folds: Folds = 10,
        grid: Folds | None = None,
        min_ratio: Probability = 0.001,
        early_stop: bool = True,
        family: Family = "auto",
        random_state: Seed = None,
    ) -> None:
        self.tune = tune
        self.folds = folds
        self.grid = grid
        self.min_ratio = min_ratio
        self.early_stop = early_stop
        self.family = family
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        search = Search(self.grid, self.min_ratio, early_stop=self.early_stop)
        if self.tune in ("bic", "sic"):
            if problem.binary or self.grid:
                return Selection.of(choose_by_criterion(self.tune, problem, descent_path(problem, search)))
            return Selection.of(lasso_by_criterion(self.tune, problem))
        splits = self._splits(problem, self.tune, self._rng())
        if self.tune == "escv":
            alpha = _most_stable_alpha(splits, search._replace(grid=self.grid or GRID_SIZE))
            fit = lasso_at(problem, alpha)
        else:
            fit, alpha = tuned_lasso(splits, search)
        self.alpha_ = alpha * problem.y_unit
        return Selection.of(fit)


def _most_stable_alpha(splits: Splits, search: Search) -> float:
    """Of the penalties no smaller than cross-validation's, the one whose folds agree best in their predictions."""
    if splits.problem.binary:
        raise Decline("ESCV is defined for least squares")
    alphas = alpha_grid(splits.problem, splits.weights, search.grid or GRID_SIZE, search.ratio)
    alphas = alphas[alphas >= tuned_lasso(splits, search).alpha]
    predictions = fold_predictions(splits, alphas)
    size = np.sum(predictions.mean(axis=0) ** 2, axis=1)
    instability = np.divide(predictions.var(axis=0).sum(axis=1), size, out=np.full(len(size), np.inf), where=size > 0)
    return float(alphas[np.argmin(instability)])
