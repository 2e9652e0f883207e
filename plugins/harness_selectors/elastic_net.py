"""The elastic net (Zou and Hastie 2005)."""

from .base import AskedFamily, Folds, HeldOut, LaterThreads, Seed, Selection, Share
from .general import CoxTuning, GeneralSelector, Ties
from .solvers.descent.penalties import Penalty
from .solvers.lasso import Search, tuned_descent
from .solvers.problem import Problem
from .solvers.warm_up import compile_descent


class ElasticNet(GeneralSelector):
    """The variables with a coefficient under a mix of the lasso's and ridge's penalties.

    Parameters
    ----------
    l1_ratio : the lasso's share of the penalty, with y standardised so that its unit does not matter.
    tune : "auto" uses the validation set if there is one, and otherwise cross-validates.
    early_stop : whether tuning stops well past its minimum.
    cox_cv : how survival times are cross-validated: as by Verweij and van Houwelingen, and in glmnet ("vvh"), or by
        Dai and Breheny's held-out "linear_predictor", which takes a smaller penalty.
    n_jobs : the threads for tuning a large problem. The answer is the same.
    """

    _takes_sparse = True

    def __init__(
        self,
        *,
        l1_ratio: Share = 0.5,
        tune: HeldOut = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: AskedFamily = None,
        ties: Ties = "efron",
        cox_cv: CoxTuning = "vvh",
        random_state: Seed = None,
        n_jobs: LaterThreads = None,
    ) -> None:
        self.l1_ratio = l1_ratio
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.cox_cv = cox_cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def warm_up(self) -> None:
        compile_descent()

    def _select(self, problem: Problem) -> Selection:
        splits, penalty = self._splits(problem, self.tune, self._rng()), Penalty(ridge=1 / self.l1_ratio - 1)
        return Selection.of(tuned_descent(splits, Search(early_stop=self.early_stop, n_jobs=self.n_jobs), penalty).fit)
