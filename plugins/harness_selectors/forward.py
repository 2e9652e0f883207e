"""Forward selection: by correlation with the residual (orthogonal matching pursuit), or stepwise by the RSS."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from harness import AddedLater

from .base import FamilyName, Folds, Seed, Selection
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Vector
from .solvers.least_angle.homotopy import Rule
from .solvers.problem import Fit, Problem
from .solvers.relaxed_paths import best_relaxed_fit, relaxation_grid
from .solvers.stepwise import forward_path, least_squares_steps
from .solvers.tuning import choose_by_criterion, choose_step, fit_at, limit_note


class ForwardSelection(GeneralSelector):
    """Add the variable most correlated with the residual and refit, as often as held-out rows support.

    For a binary response this is the GForward of FLASH's paper.

    Parameters
    ----------
    by : "rss" adds the variable that lowers the residual sum of squares most instead, which is forward stepwise.
    tune : "auto" uses the validation set if there is one, and otherwise cross-validates; or the lowest "bic".
    early_stop : whether tuning stops well past its minimum.
    """

    _takes_sparse = True

    def __init__(
        self,
        *,
        by: Annotated[Literal["correlation", "rss"], AddedLater()] = "correlation",
        tune: Literal["auto", "cv", "validation", "bic"] = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        random_state: Seed = None,
    ) -> None:
        self.by = by
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        if self.by == "rss":
            problem.require_least_squares("by=rss is defined for least squares")
        if self.tune == "bic":
            _, fit = choose_by_criterion("bic", problem, self._path(problem, np.ones(problem.n)))
            self.note_ = limit_note("bic", problem, int(np.count_nonzero(fit.sizes)))
            return Selection.of(fit)
        splits = self._splits(problem, self.tune, self._rng())
        if self.by == "correlation":
            return Selection.of(best_relaxed_fit(splits, [Rule(delta=1.0)], relaxation_grid(1), self.early_stop)[0])

        def steps(weights: Vector) -> Iterator[list[Fit]]:
            return ([fit] for fit in self._path(splits.problem, weights))

        return Selection.of(fit_at(splits, steps, choose_step(splits, steps, self.early_stop)))

    def _path(self, problem: Problem, weights: Vector) -> Iterator[Fit]:
        return (
            least_squares_steps(problem, weights, by_rss=True) if self.by == "rss" else forward_path(problem, weights)
        )
