"""ET-Lasso: the lasso, tuned by permuted copies of the variables (Yang, Wen, Zhan and Kifer 2019)."""

import numpy as np

from .base import Count, FamilyName, Seed, Selection
from .general import GeneralSelector, Ties
from .solvers.entries import entries_before_permuted
from .solvers.problem import Problem


class ETLasso(GeneralSelector):
    """Keep the variables that enter the lasso's path before any permuted copy does, twice over.

    Parameters
    ----------
    stages : how many times the survivors face a fresh permutation of all p columns.
    """

    def __init__(
        self, *, stages: Count = 2, family: FamilyName = "auto", ties: Ties = "efron", random_state: Seed = None
    ) -> None:
        self.stages = stages
        self.family = family
        self.ties = ties
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        rng, problem = self._rng(), problem.beyond_covariates()
        kept, scores = np.arange(problem.p), np.zeros(problem.p)
        for _ in range(self.stages):
            # Equations 2.10 and 2.11: Z_j, where it is above every permuted column's.
            columns = problem.X if len(kept) == problem.p else problem.X[:, kept]
            Z = entries_before_permuted(problem, columns, problem.groups.permutation(rng))
            kept = kept[Z > 0]
            if not len(kept):
                break
            scores[kept] = scores.max() + Z[Z > 0]
        return Selection(np.isin(np.arange(problem.p), kept), scores=scores)
