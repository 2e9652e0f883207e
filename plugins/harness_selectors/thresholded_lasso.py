"""The thresholded lasso (Zhou 2009)."""

import numpy as np

from .base import BaseSelector, Folds, Positive, Seed, Selection
from .solvers.lasso import Search, tuned_lasso
from .solvers.problem import Problem


class ThresholdedLasso(BaseSelector):
    """The cross-validated lasso's variables whose standardised coefficient stands clear of the noise.

    Parameters
    ----------
    threshold : the least coefficient, as a multiple of σ √(2 log p / n). σ comes from the lasso's residuals.
    early_stop : whether cross-validation stops well past its minimum.
    """

    def __init__(
        self, *, threshold: Positive = 1.0, folds: Folds = 10, early_stop: bool = True, random_state: Seed = None
    ) -> None:
        self.threshold = threshold
        self.folds = folds
        self.early_stop = early_stop
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        coef = tuned_lasso(problem.folds(self.folds, self._rng()), Search(early_stop=self.early_stop)).fit.coef
        residual = problem.y - problem.matrix @ coef
        sigma = np.sqrt(residual @ residual / max(1, problem.n - 1 - int(np.count_nonzero(coef))))
        least = self.threshold * sigma * np.sqrt(2 * np.log(max(problem.p, 2)) / problem.effective_n)
        return Selection(np.abs(coef) > least, scores=np.abs(coef))
