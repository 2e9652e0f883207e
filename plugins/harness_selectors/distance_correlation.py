"""Screening by distance correlation, DC-SIS (Li, Zhong and Zhu 2012)."""

import numpy as np

from .base import Count, FamilyName, Selection
from .nonlinear import NonlinearSelector
from .solvers.marginal.distances import squared_distance_correlations
from .solvers.problem import Problem
from .solvers.warm_up import compile_marginal


class DistanceCorrelationScreening(NonlinearSelector):
    """The variables on which the response depends most, in any way, each taken by itself. It promises no error rate.

    `scores_` has the squared distance correlations. Its time grows with n²p.

    Parameters
    ----------
    size : how many to keep. None is n / log n.
    """

    def __init__(self, *, size: Count | None = None, family: FamilyName = "auto") -> None:
        self.size = size
        self.family = family

    def warm_up(self) -> None:
        compile_marginal()

    def _select(self, problem: Problem) -> Selection:
        size = int(self.size or problem.n / np.log(problem.n))
        scores = squared_distance_correlations(problem.transposed, problem.y)
        self._note_size(size, problem.p)
        largest = np.argsort(-scores.round(12), kind="stable")[:size]
        return Selection(np.isin(np.arange(problem.p), largest), scores=scores)
