"""Bsolar: solar on several subsamples, and a vote (Xu, Fisher and Hong 2021, section 4.1)."""

import numpy as np

from .base import AskedFamily, Count, Folds, Seed, Selection, Share, Solver, Threads
from .general import GeneralSelector, Ties
from .solar import Ranks, Settings, Step, solar
from .solvers.compiled.compilation import Mask
from .solvers.problem import Problem
from .solvers.threads import repeat_over
from .voting import Threshold, vote


class BSolar(GeneralSelector):
    """Keep the variables that solar selects on (nearly) every subsample.

    Parameters
    ----------
    subsamples : m in the paper's bsolar-m.
    threshold : the share of subsamples that must select a variable: "H" (all), "S" (0.9) or a number.
    fraction : the share of rows in a subsample, drawn without replacement.
    folds, ranks, solver, step : `subsamples`, `ranks`, `solver` and `step` of each `Solar`.
    """

    def __init__(
        self,
        *,
        subsamples: Count = 10,
        threshold: Threshold = "H",
        fraction: Share = 0.9,
        folds: Folds = 10,
        ranks: Ranks = "text",
        solver: Solver = "lars",
        step: Step = 0.02,
        family: AskedFamily = None,
        ties: Ties = "efron",
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.subsamples = subsamples
        self.threshold = threshold
        self.fraction = fraction
        self.folds = folds
        self.ranks = ranks
        self.solver = solver
        self.step = step
        self.family = family
        self.ties = ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        settings = Settings(self.folds, self.ranks, self.solver, self.step)
        size = max(3, round(self.fraction * problem.groups.size))

        def member(rng: np.random.Generator) -> Mask:
            return solar(problem, rng.permutation(problem.groups.size)[:size], settings, rng)[0]

        return vote(repeat_over(member, self._rng().spawn(self.subsamples), self.n_jobs), self.threshold)
