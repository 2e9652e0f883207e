"""A p-value for each variable, and the rule of Benjamini and Hochberg (1995) or Benjamini and Yekutieli (2001)."""

from typing import Literal

import numpy as np
from scipy import special

from harness import Decline

from .base import BaseSelector, Folds, Positive, Probability, Seed, Selection
from .error_rates import doubt_on_groups, doubt_on_look_alikes, step_up
from .solvers.compiled.compilation import Vector
from .solvers.lasso import Search
from .solvers.least_angle.sample import LARGEST_GRAM
from .solvers.nodewise import Nodewise, least_squares_t
from .solvers.problem import Problem
from .solvers.sparser import within_one_standard_error


class BenjaminiHochberg(BaseSelector):
    """Test each coefficient, by least squares or the debiased lasso, and hold the FDR over the p-values.

    They are in `p_values_`, and the sizes of the test statistics in `scores_`.

    Parameters
    ----------
    q : the false discovery rate to hold.
    test : "least-squares", the "debiased" lasso (van de Geer, Bühlmann, Ritov and Dezeure 2014), or "auto", which is
        least squares if n > 2p and the columns are linearly independent.
    rule : "bh", or "by", which holds under any dependence between the p-values.
    nodewise : the penalty of each column's lasso on the others. By default it is cross-validated.
    """

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        test: Literal["auto", "least-squares", "debiased"] = "auto",
        rule: Literal["bh", "by"] = "bh",
        nodewise: Positive | None = None,
        folds: Folds = 10,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.test = test
        self.rule = rule
        self.nodewise = nodewise
        self.folds = folds
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float:
        return self.q

    def _select(self, problem: Problem) -> Selection:
        n, p = problem.n, problem.p
        is_tried = self.test == "least-squares" or (self.test == "auto" and n > 2 * p)
        t = least_squares_t(problem.X, problem.y) if is_tried and n > p + 1 else None
        if t is None and self.test == "least-squares":
            raise Decline("least squares needs linearly independent columns, and n > p + 1")
        statistics = np.abs(self._debiased(problem) if t is None else t)
        p_values = 2 * (special.ndtr(-statistics) if t is None else special.stdtr(n - 1 - p, -statistics))
        self.p_values_ = self._per_column(p_values, 1)
        support = step_up(p_values, self.q / (np.sum(1 / np.arange(1, p + 1)) if self.rule == "by" else 1))
        self.doubt_ = doubt_on_groups(problem)
        if t is None and not self.doubt_:
            self.doubt_ = doubt_on_look_alikes(
                problem, support, "and the debiased lasso may keep some of that one's effect"
            )
        return Selection(support, scores=statistics)

    def _debiased(self, problem: Problem) -> Vector:
        """b_j = β_j + z_j'(y − Xβ) / z_j'x_j over its standard error, where z_j is x_j's residual on the others."""
        if problem.p > LARGEST_GRAM:
            raise Decline(f"the debiased lasso fits a lasso for each column, and is limited to p ≤ {LARGEST_GRAM:,}")
        splits = problem.folds(self.folds, self._rng())
        beta = within_one_standard_error(splits, Search()).fit.coef
        residual = problem.y - problem.X @ beta
        sigma = max(np.sqrt(residual @ residual / max(problem.n - 1 - np.count_nonzero(beta), 1)), 1e-9)
        nodewise = Nodewise(problem.X)
        self.nodewise_ = self.nodewise or nodewise.tuned_penalty(splits.held_out)
        Z = nodewise.residuals(self.nodewise_)
        lengths, overlaps = np.linalg.norm(Z, axis=1), np.einsum("ji,ij->j", Z, problem.X)
        return np.asarray((beta * overlaps + Z @ residual) / (sigma * lengths))
