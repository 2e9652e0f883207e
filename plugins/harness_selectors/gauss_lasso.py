"""The Gauss-lasso selector (Javanmard and Montanari 2013)."""

import numpy as np

from .base import BaseSelector, Count, Folds, Seed, Selection
from .solvers.lasso import Search, tuned_lasso
from .solvers.problem import Problem
from .solvers.tuning import criterion_values, first_minimum
from .solvers.unpenalised import refit


class GaussLasso(BaseSelector):
    """Refit the cross-validated lasso's variables by least squares, and keep the largest coefficients.

    Parameters
    ----------
    size : how many to keep. The method assumes that this is known; None chooses it by SIC.
    early_stop : whether cross-validation stops well past its minimum.
    """

    def __init__(
        self, *, size: Count | None = None, folds: Folds = 10, early_stop: bool = True, random_state: Seed = None
    ) -> None:
        self.size = size
        self.folds = folds
        self.early_stop = early_stop
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        screened = tuned_lasso(problem.folds(self.folds, self._rng()), Search(early_stop=self.early_stop)).fit.coef != 0
        scores = np.abs(refit(problem, screened).coef)
        ranking = np.argsort(-scores, kind="stable")[: screened.sum()]
        size = self.size
        if size is None:
            explained = (problem.y @ np.linalg.qr(problem.columns(ranking))[0]) ** 2 / problem.n
            errors = 1 - np.append(0, explained.cumsum())
            size = first_minimum(criterion_values("sic", problem, errors, np.arange(len(errors), dtype=np.float64)))
        return Selection(np.isin(np.arange(problem.p), ranking[:size]), scores=scores)
