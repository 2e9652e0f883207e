"""Penalties that level off, and so leave large coefficients unshrunk: SCAD (Fan and Li 2001) and MCP (Zhang 2010)."""

from typing import Annotated, Literal

from annotated_types import Gt

from .base import AskedFamily, Folds, LaterThreads, Probability, Seed, Selection
from .general import CoxTuning, GeneralSelector, Ties
from .solvers.descent import penalties
from .solvers.lasso import Search, descent_by_criterion, tuned_descent
from .solvers.problem import Problem
from .solvers.warm_up import compile_descent

Tuning = Literal["cv", "validation", "bic", "sic"]


class SCAD(GeneralSelector):
    """The variables with a coefficient under the smoothly clipped absolute deviation penalty.

    Given terms, the penalty is on the norm of each one's part of the predictor (Breheny and Huang 2015).

    Parameters
    ----------
    gamma : the penalty is flat beyond gamma times λ.
    tune : the lowest error in cross-validation ("cv") or on the "validation" set, or the lowest "bic" or "sic".
    min_ratio : the smallest of the 100 penalties tried, over the one that selects nothing.
    early_stop : whether tuning stops well past its minimum.
    cox_cv : how survival times are cross-validated: as by Verweij and van Houwelingen, and in glmnet ("vvh"), or by
        Dai and Breheny's held-out "linear_predictor", which takes a smaller penalty.
    n_jobs : the threads for tuning a large problem. The answer is the same.
    """

    _has_group_form = True
    _takes_sparse = True
    _kind = penalties.SCAD

    def __init__(
        self,
        *,
        gamma: Annotated[float, Gt(2)] = 3.7,
        tune: Tuning = "cv",
        folds: Folds = 10,
        min_ratio: Probability = 0.001,
        early_stop: bool = True,
        family: AskedFamily = None,
        ties: Ties = "efron",
        cox_cv: CoxTuning = "vvh",
        random_state: Seed = None,
        n_jobs: LaterThreads = None,
    ) -> None:
        self.gamma = gamma
        self.tune = tune
        self.folds = folds
        self.min_ratio = min_ratio
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.cox_cv = cox_cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def warm_up(self) -> None:
        compile_descent()

    def _select(self, problem: Problem) -> Selection:
        penalty = penalties.Penalty(self._kind, float(self.gamma))
        search = Search(ratio=self.min_ratio, early_stop=self.early_stop, n_jobs=self.n_jobs)
        if self.tune in ("bic", "sic"):
            return Selection.of(descent_by_criterion(problem, self.tune, search, penalty))
        return Selection.of(tuned_descent(self._splits(problem, self.tune, self._rng()), search, penalty).fit)


class MCP(SCAD):
    """The variables with a coefficient under the minimax concave penalty. The parameters are `SCAD`'s."""

    _kind = penalties.MCP

    def __init__(
        self,
        *,
        gamma: Annotated[float, Gt(1)] = 3.0,
        tune: Tuning = "cv",
        folds: Folds = 10,
        min_ratio: Probability = 0.001,
        early_stop: bool = True,
        family: AskedFamily = None,
        ties: Ties = "efron",
        cox_cv: CoxTuning = "vvh",
        random_state: Seed = None,
        n_jobs: LaterThreads = None,
    ) -> None:
        super().__init__(
            gamma=gamma,
            tune=tune,
            folds=folds,
            min_ratio=min_ratio,
            early_stop=early_stop,
            family=family,
            ties=ties,
            cox_cv=cox_cv,
            random_state=random_state,
            n_jobs=n_jobs,
        )
