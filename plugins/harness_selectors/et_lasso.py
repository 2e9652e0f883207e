"""ET-Lasso: the lasso, tuned by permuted copies of the variables (Yang, Wen, Zhan and Kifer 2019)."""

import numpy as np

from .base import BOTH_FAMILIES, Count, Family, Seed, Selection, Selector
from .solvers.decoys import beside_permuted_rows
from .solvers.lasso import lasso_entries
from .solvers.problem import Problem
from .solvers.walk import Stop


class ETLasso(Selector):
    """Keep the variables that enter the lasso's path before any permuted copy does, twice over.

    Parameters
    ----------
    stages : how many times the survivors face a fresh permutation of all p columns.
    """

    families = BOTH_FAMILIES

    def __init__(self, *, stages: Count = 2, family: Family = "auto", random_state: Seed = None) -> None:
        self.stages = stages
        self.family = family
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        rng = self._rng()
        kept, scores = np.arange(problem.p), np.zeros(problem.p)
        for _ in range(self.stages):
            columns = problem.X if len(kept) == problem.p else problem.X[:, kept]
            augmented = problem.with_columns(beside_permuted_rows(columns, problem.X, rng.permutation(problem.n)))
            Z = lasso_entries(augmented, Stop(first_decoy=len(kept)), expected_steps=15).alphas
            original, cutoff = Z[: len(kept)], Z[len(kept) :].max()
            passed = original > cutoff  # equation 2.11
            scores[kept[passed]] = scores.max() + original[passed]
            kept = kept[passed]
        return Selection(np.isin(np.arange(problem.p), kept), scores=scores)
