"""FLASH: forward-lasso adaptive shrinkage (Radchenko and James 2011)."""

import copy
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import ArrayLike

from harness import Decline

from .base import Count, FamilyName, Folds, HeldOut, Relaxations, Seed, Selection
from .general import GeneralSelector, Ties
from .solvers.lasso import GRID_RATIO
from .solvers.least_angle.homotopy import Rule
from .solvers.problem import Problem
from .solvers.relaxed_paths import best_relaxed_fit, flash_path, relaxation_grid

DELTAS = (0.0, 0.25, 0.5, 0.75, 1.0)


class FLASH(GeneralSelector):
    """Follow a path between the lasso's and forward selection's, with the shrinkage chosen on held-out rows.

    The choice is in `delta_` and `break_point_`.

    Parameters
    ----------
    variant : "global" uses one δ at every step. "block" follows the lasso but for one forward step.
    delta : global FLASH's δ, from 0 (the lasso) to 1 (forward selection). None tries 0, ¼, ½, ¾ and 1.
    max_break : block FLASH tries the forward step after 1, 2, ... up to this many variables.
    relaxations : the number of points tried between each breakpoint and its unpenalised fit. 1 tries only
        the latter, and 0 only the former.
    tune : "auto" uses the validation set if there is one, and otherwise cross-validates.
    early_stop : whether tuning stops well past its minimum.
    """

    _takes_sparse = True

    def __init__(
        self,
        *,
        variant: Literal["global", "block"] = "global",
        delta: Annotated[float, Ge(0), Le(1)] | None = None,
        max_break: Count = 20,
        relaxations: Relaxations = 11,
        tune: HeldOut = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        random_state: Seed = None,
    ) -> None:
        self.variant = variant
        self.delta = delta
        self.max_break = max_break
        self.relaxations = relaxations
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.random_state = random_state

    def check_parameters(self) -> None:
        super().check_parameters()
        if self.variant == "block" and self.delta is not None:
            raise ValueError("delta belongs to variant=global")

    def paths(
        self, X: ArrayLike, y: ArrayLike, *, min_ratio: float = GRID_RATIO
    ) -> list[Iterator[tuple[np.ndarray, float]]]:
        """The paths that `fit` chooses among, in the order of their δ or break point. The estimator is left as it is.

        Each gives the coefficients and the intercept at every step, from the empty model on and before any relaxation.
        Except for least squares the steps are on a grid of 100 penalties, down to `min_ratio` times the first, and a
        path ends sooner if every variable is in.
        """
        if not 0 < min_ratio < 1:
            raise ValueError(f"min_ratio must be between 0 and 1, not {min_ratio!r}")
        own = copy.copy(self)
        problem, units, coding = own._standardised(X, y)
        if not problem.p or not problem.family.varies(problem.y):
            raise Decline("a path needs a response and a column that vary")
        return [
            (own._in_original_units(fit, units, coding) for fit in flash_path(problem, rule, min_ratio))
            for rule in self._rules(problem.p)
        ]

    def _rules(self, p: int) -> list[Rule]:
        if self.variant == "block":
            return [Rule(break_point=size) for size in range(1, min(self.max_break, p) + 1)]
        return [Rule(delta=float(delta)) for delta in (DELTAS if self.delta is None else [self.delta])]

    def _select(self, problem: Problem) -> Selection:
        splits, rules = self._splits(problem, self.tune, self._rng()), self._rules(problem.p)
        fit, rule = best_relaxed_fit(splits, rules, relaxation_grid(self.relaxations), self.early_stop)
        self.delta_, self.break_point_ = rule.delta, rule.break_point
        return Selection.of(fit)
