"""Bolasso: the lasso on bootstrap samples, and a vote (Bach 2008)."""

import numpy as np

from .base import Count, FamilyName, Folds, Seed, Selection, Solver, Threads
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Mask
from .solvers.lasso import Search, tuned_descent, tuned_lasso
from .solvers.problem import Problem
from .solvers.threads import repeat_over
from .voting import Threshold, vote

DESCENT_GRID = 30


class Bolasso(GeneralSelector):
    """Keep the variables that the cross-validated lasso selects on (nearly) every bootstrap sample.

    Parameters
    ----------
    bootstraps : the number of bootstrap samples.
    threshold : the share of them that must select a variable: "H" (all), "S" (0.9) or a number.
    grouped : whether all copies of a row fall in one fold. If not, as in the published figures, they leak
        between folds and each model is about twice as large.
    solver : "lars" for the exact path, "cd" for coordinate descent on 30 penalties (as for other families).
    early_stop : whether cross-validation stops well past its minimum.
    """

    _takes_sparse = True

    def __init__(
        self,
        *,
        bootstraps: Count = 256,
        threshold: Threshold = "H",
        folds: Folds = 10,
        grouped: bool = False,
        solver: Solver = "lars",
        early_stop: bool = True,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.bootstraps = bootstraps
        self.threshold = threshold
        self.folds = folds
        self.grouped = grouped
        self.solver = solver
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        tuned = tuned_descent if self.solver == "cd" else tuned_lasso
        search = Search(early_stop=self.early_stop, descent_grid=DESCENT_GRID)

        def member(rng: np.random.Generator) -> Mask:
            drawn = rng.integers(problem.groups.size, size=problem.groups.size)
            if drawn.min() == drawn.max():
                return np.zeros(problem.p, dtype=bool)
            splits = problem.folds(self.folds, rng, problem.groups.weights(drawn), self.grouped)
            return tuned(splits, search).fit.sizes != 0

        return vote(repeat_over(member, self._rng().spawn(self.bootstraps), self.n_jobs), self.threshold)
