"""Sure independence screening, and its iterated form (Fan and Lv 2008)."""

from typing import Annotated

import numpy as np

from harness import AddedLater, Decline

from .base import AskedFamily, Count, Selection
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Indices, Mask, Vector
from .solvers.lasso import breakpoint_by_criterion
from .solvers.problem import Problem
from .solvers.unpenalised import refit


class SureIndependenceScreening(GeneralSelector):
    """The variables most correlated with the response. For other families that is the order of their score tests.

    Parameters
    ----------
    size : how many to keep. None is n / log n.
    iterations : above 1, iterated SIS. Each round screens `size` variables against the residual of those selected so
        far, and adds the ones that the lasso keeps by BIC. It stops when a round adds none.
    """

    def __init__(
        self,
        *,
        size: Count | None = None,
        iterations: Annotated[Count, AddedLater()] = 1,
        family: AskedFamily = None,
        ties: Ties = "efron",
    ) -> None:
        self.size = size
        self.iterations = iterations
        self.family = family
        self.ties = ties

    def _select(self, problem: Problem) -> Selection:
        size = self.size or int(problem.n / np.log(problem.n))
        if self.iterations > 1:
            return Selection(self._iterated(problem, size))
        residual = problem.residual(refit(problem, np.zeros(problem.p, dtype=bool)))
        correlations = problem.beyond_covariates().entry_penalties(residual)
        if size >= problem.p:
            self.note_ = f"Screening keeps {size} variables, which is all of them; set size to keep fewer."
        return Selection(np.isin(np.arange(problem.p), _largest(correlations, size)), scores=correlations)

    def _iterated(self, problem: Problem, size: int) -> Mask:
        if problem.classes > 1:
            raise Decline("iterated screening has no version for several classes")
        support = np.zeros(problem.p, dtype=bool)
        for _ in range(self.iterations):
            residual, others = problem.residual(refit(problem, support)), np.flatnonzero(~support)
            if not len(others) or residual.std() < 1e-6:
                break
            screened = others[_largest(np.abs(problem.covariances(residual))[others], size)]
            columns, response = np.ascontiguousarray(problem.columns(screened)), residual - residual.mean()
            smaller = Problem(columns, response / response.std(), group_of_row=problem.group_of_row)
            if not len(added := screened[breakpoint_by_criterion(smaller, "bic").coef != 0]):
                break
            support[added] = True
        return support


def _largest(values: Vector, count: int) -> Indices:
    return np.argsort(-values.round(12), kind="stable")[:count]
