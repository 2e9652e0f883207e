"""Best subset with a ridge, as in L0Learn (Hazimeh and Mazumder 2020; Dedieu, Hazimeh and Mazumder 2021)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .base import LINEAR_OR_LOGISTIC, BaseSelector, Count, FamilyName, Folds, HeldOut, Positive, Seed, Selection
from .solvers.compiled.compilation import Matrix
from .solvers.l0.path import Fits, Objective, descend
from .solvers.losses.dispatch import LOSSES
from .solvers.problem import Fit, Problem, Splits
from .solvers.tuning import MinimumSearch
from .solvers.warm_up import compile_l0

GAMMAS = (10.0, 1e-4)
MOST_PENALTIES = 100
_PATIENCE = 5


class Candidate(NamedTuple):
    error: float
    alpha: float
    gamma: float
    fit: Fit


class L0L2(BaseSelector):
    """Minimise the mean loss + λ ‖β‖₀ + γ ‖β‖² by coordinate descent, and tune both penalties on held-out rows.

    The ridge is what lets a best subset stand a low signal-to-noise ratio. λ is in `alpha_`, and γ in `gamma_`.

    Parameters
    ----------
    gammas : how many values of γ to try, evenly in the logarithm from 10 to 0.0001.
    gamma : one value, in place of those.
    max_size : a path ends when it has more variables.
    tune : "cv", the "validation" set, or "auto", which is that set if there is one.
    early_stop : whether each path stops well past its minimum.
    """

    families = LINEAR_OR_LOGISTIC

    def __init__(
        self,
        *,
        gammas: Folds = 10,
        gamma: Positive | None = None,
        max_size: Count = 100,
        tune: HeldOut = "auto",
        folds: Folds = 10,
        early_stop: bool = True,
        family: FamilyName = "auto",
        random_state: Seed = None,
    ) -> None:
        self.gammas = gammas
        self.gamma = gamma
        self.max_size = max_size
        self.tune = tune
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.random_state = random_state

    def warm_up(self) -> None:
        compile_l0()

    def _select(self, problem: Problem) -> Selection:
        splits = self._splits(problem, self.tune, self._rng())
        gammas = [self.gamma] if self.gamma else np.geomspace(*GAMMAS, int(self.gammas))
        tried = (each for gamma in gammas for each in self._candidates(splits, float(gamma)))
        _, self.alpha_, self.gamma_, fit = min(tried, key=lambda each: round(each.error, 10))
        return Selection.of(fit)

    def _candidates(self, splits: Splits, gamma: float) -> Iterator[Candidate]:
        search, held_out = MinimumSearch(splits, self.early_stop, _PATIENCE), splits.held_out / splits.held_out.sum()
        weights, cells = np.vstack([splits.training_weights(), splits.weights]), np.flatnonzero(held_out)
        y, shares = splits.problem.y[cells % splits.problem.n], held_out.ravel()[cells]
        for place, (alpha, fits) in enumerate(l0l2_path(splits.problem, weights, gamma)):
            if np.count_nonzero(fits.coefs[-1]) > self.max_size:
                return
            error = float(shares @ splits.family.deviance(fits.predictors.ravel()[cells], y))
            yield Candidate(error, alpha, gamma, Fit(fits.coefs[-1].copy(), float(fits.intercepts[-1])))
            if search.ends_at(place, np.array([error])):
                return


def l0l2_path(problem: Problem, weights: Matrix, gamma: float) -> Iterator[tuple[float, Fits]]:
    """A fit for each row of weights, moved in place. Each λ is a little below that at which the last would change."""
    family, shares = problem.family, weights / weights.sum(axis=1, keepdims=True)
    intercepts, squares = family.link(shares @ problem.y), shares @ np.square(problem.transposed).T
    fits = Fits(shares, squares, 0 * squares, intercepts, np.repeat(intercepts[:, None], problem.n, axis=1))
    bound = float(family.curvature(np.zeros(1))[0])  # it is highest there
    objective, alpha = Objective(problem.transposed, problem.y, LOSSES[family.name], bound, gamma), 1.0
    for _ in range(MOST_PENALTIES):
        following = descend(objective, fits, alpha)
        yield alpha, fits
        if (alpha := following) < 1e-12:
            return
