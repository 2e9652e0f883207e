"""A p-value for each variable, and the rule of Benjamini and Hochberg (1995) or Benjamini and Yekutieli (2001)."""

from typing import Literal

import numpy as np
from scipy import special

from harness import Decline

from .base import LINEAR_OR_LOGISTIC, AskedFamily, BaseSelector, Folds, Positive, Probability, Seed, Selection
from .error_rates import doubt_on_groups, doubt_on_look_alikes, step_up
from .solvers.problem import Problem
from .solvers.statistics import debiased_statistics, has_rows_for_likelihood, likelihood_tests


class BenjaminiHochberg(BaseSelector):
    """Test each coefficient, by least squares or the debiased lasso, and hold the FDR over the p-values.

    They are in `p_values_`, and the sizes of the test statistics in `scores_`.

    Parameters
    ----------
    q : the false discovery rate to hold.
    test : "least-squares", the "debiased" lasso (van de Geer, Bühlmann, Ritov and Dezeure 2014), or "auto", which is
        least squares if n > 2p and the columns are linearly independent. For two classes that is Wald's test,
        and needs 10 of the rarer class for each column.
    rule : "bh", or "by", which holds under any dependence between the p-values.
    nodewise : the penalty of each column's lasso on the others. By default it is cross-validated.
    """

    families = LINEAR_OR_LOGISTIC

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        test: Literal["auto", "least-squares", "debiased"] = "auto",
        rule: Literal["bh", "by"] = "bh",
        nodewise: Positive | None = None,
        folds: Folds = 10,
        family: AskedFamily = None,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.test = test
        self.rule = rule
        self.nodewise = nodewise
        self.folds = folds
        self.family = family
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float:
        return self.q

    def _select(self, problem: Problem) -> Selection:
        n, p = problem.n, problem.p
        is_tried = self.test == "least-squares" or (self.test == "auto" and has_rows_for_likelihood(problem))
        tests = likelihood_tests(problem) if is_tried and n > p + 1 else None
        if tests is None and self.test == "least-squares":
            raise Decline("least squares needs linearly independent columns, n > p + 1, and classes that overlap")
        if tests is None:
            statistics, self.nodewise_ = debiased_statistics(problem.folds(self.folds, self._rng()), self.nodewise)
        statistics, p_values = tests or (statistics, 2 * special.ndtr(-np.abs(statistics)))
        self.p_values_ = self._per_column(p_values, 1)
        support = step_up(p_values, self.q / (np.sum(1 / np.arange(1, p + 1)) if self.rule == "by" else 1))
        self.doubt_ = doubt_on_groups(problem)
        if tests is None and not self.doubt_:
            self.doubt_ = doubt_on_look_alikes(
                problem, support, "and the debiased lasso may keep some of that one's effect"
            )
        return Selection(support, scores=np.abs(statistics))
