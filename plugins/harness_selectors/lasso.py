"""The lasso (Tibshirani 1996), with the usual ways to choose its penalty."""

import functools
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from harness import AddedLater, Decline

from .base import FamilyName, Folds, LaterThreads, Positive, Probability, Seed, Selection
from .general import CoxTuning, GeneralSelector, Ties
from .solvers.compiled.compilation import Mask
from .solvers.lasso import Search, Tuned, breakpoint_by_criterion, lasso_at, lasso_by_criterion, tuned_lasso
from .solvers.problem import Problem, Splits
from .solvers.sparser import down_to_the_tuned, within_one_standard_error
from .solvers.unpenalised import refit

Tuning = Literal["cv", "1se", "validation", "bic", "sic", "escv", "escv-local", "unpenalised"]


class Lasso(GeneralSelector):
    """The variables with a coefficient in the lasso, for any family. Given terms it is the group lasso, on an
    orthonormal basis for each. With several classes a variable's coefficients are penalised together.

    A penalty chosen on held-out rows is in `alpha_`, for standardised columns and y in its own units.

    Parameters
    ----------
    tune : the lowest error in cross-validation ("cv") or on the "validation" set; the one-standard-error rule
        ("1se"); the lowest "bic" or "sic"; estimation stability with cross-validation (Lim and Yu 2016), at its
        lowest ("escv") or at the local minimum nearest to cross-validation's penalty ("escv-local"); or
        "unpenalised", which is maximum likelihood on every variable.
    sigma : for "bic", the noise level if it is known, in the units of y: RSS / σ² + size x log n.
    rule : after tuning, purge the variables that the "safe" or the "strong" rule discards at that penalty.
    grid : the number of penalties tried, evenly spaced in logarithm. None tries every breakpoint of the
        exact path (or 100 penalties, for ESCV and for all but plain least squares).
    min_ratio : the grid's smallest penalty, over the one that selects nothing.
    early_stop : whether tuning stops well past its minimum.
    cox_cv : how survival times are cross-validated: as by Verweij and van Houwelingen, and in glmnet ("vvh"), or by
        Dai and Breheny's held-out "linear_predictor", which takes a smaller penalty.
    n_jobs : the threads for tuning a large problem. The answer is the same.
    """

    _has_group_form = True
    _takes_sparse = True

    def __init__(
        self,
        *,
        tune: Tuning = "cv",
        sigma: Annotated[Positive | None, AddedLater()] = None,
        rule: Annotated[Literal["safe", "strong"] | None, AddedLater()] = None,
        folds: Folds = 10,
        grid: Folds | None = None,
        min_ratio: Probability = 0.001,
        early_stop: bool = True,
        family: FamilyName = "auto",
        ties: Ties = "efron",
        cox_cv: CoxTuning = "vvh",
        random_state: Seed = None,
        n_jobs: LaterThreads = None,
    ) -> None:
        self.tune = tune
        self.sigma = sigma
        self.rule = rule
        self.folds = folds
        self.grid = grid
        self.min_ratio = min_ratio
        self.early_stop = early_stop
        self.family = family
        self.ties = ties
        self.cox_cv = cox_cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_parameters(self) -> None:
        super().check_parameters()
        if self.sigma is not None and (self.tune != "bic" or self.grid):
            raise ValueError("sigma is for tune=bic, with no grid")
        if self.tune == "1se" and self.cox_cv == "linear_predictor":
            raise ValueError("tune=1se needs an error for each fold, and cox_cv=linear_predictor has one for all")
        if self.rule and self.tune in ("bic", "sic", "unpenalised"):
            raise ValueError("rule is for a penalty that is chosen on held-out rows")

    def _select(self, problem: Problem) -> Selection:
        if self.sigma or self.rule == "safe" or "escv" in self.tune:
            problem.require_least_squares("ESCV, sigma and the safe rule are defined for least squares")
        search = Search(self.grid, self.min_ratio, early_stop=self.early_stop, n_jobs=self.n_jobs)
        if self.tune == "unpenalised":
            return _unpenalised(problem)
        if self.sigma:
            return Selection.of(breakpoint_by_criterion(problem, "bic", self.sigma / problem.y_unit))
        if self.tune in ("bic", "sic"):
            return Selection.of(lasso_by_criterion(problem, self.tune, search))
        fit, alpha = _ON_HELD_OUT_ROWS[self.tune](self._splits(problem, self.tune, self._rng()), search)
        self.alpha_ = alpha * problem.y_unit
        if self.rule and (purged := (fit.sizes != 0) & discarded_by(self.rule, problem, alpha)).any():
            return Selection((fit.sizes != 0) & ~purged)
        return Selection.of(fit)


def _unpenalised(problem: Problem) -> Selection:
    if problem.p >= problem.n:
        raise Decline("an unpenalised fit needs more rows than variables")
    return Selection(np.ones(problem.p, dtype=bool))


def discarded_by(rule: str, problem: Problem, alpha: float) -> Mask:
    """The safe rule (El Ghaoui et al. 2010) and the basic strong rule (Tibshirani et al. 2012), in standard units."""
    covariances = problem.entry_penalties(problem.residual(refit(problem, np.zeros(problem.p, dtype=bool))))
    largest = covariances.max()
    return np.asarray(covariances < (alpha - (largest - alpha) / largest if rule == "safe" else 2 * alpha - largest))


def _most_stable(splits: Splits, search: Search, is_local: bool) -> Tuned:
    """Of the penalties no smaller than cross-validation's, the one whose folds agree best in their predictions."""
    alphas, predictions = down_to_the_tuned(splits, search, np.ones(splits.problem.p))
    predictions -= predictions.mean(axis=2, keepdims=True)
    size = np.sum(predictions.mean(axis=0) ** 2, axis=1)
    instability = np.divide(
        predictions.var(axis=0).sum(axis=1), size, out=np.full(len(size), np.inf), where=size > 1e-20
    )
    place = len(alphas) - 1 if is_local else int(np.argmin(instability))
    while place and instability[place - 1] < instability[place]:
        place -= 1
    return Tuned(lasso_at(splits.problem, float(alphas[place])), float(alphas[place]))


_ON_HELD_OUT_ROWS: dict[str, Callable[[Splits, Search], Tuned]] = {
    "cv": tuned_lasso,
    "validation": tuned_lasso,
    "1se": within_one_standard_error,
    "escv": functools.partial(_most_stable, is_local=False),
    "escv-local": functools.partial(_most_stable, is_local=True),
}
