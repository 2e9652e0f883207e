"""PLSS: post-lasso stability selection (Gauraha, Pavlenko and Parui)."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from harness import AddedLater

from .base import AskedFamily, Count, Positive, Probability, Seed, Selection, Share, Threads
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Matrix, Vector
from .solvers.descent.path import LASSO_PENALTY, Descents
from .solvers.lasso import lasso_at
from .solvers.least_angle.homotopy import Stop
from .solvers.least_angle.paths import lasso_paths
from .solvers.least_angle.sample import weighted_sample
from .solvers.noise import refitted_sigma, residual_spread, scaled_lasso_sigma
from .solvers.problem import Fit, Problem
from .solvers.shortcuts import with_shortcut
from .solvers.unpenalised import as_least_squares, refit
from .voting import frequencies_by_stage

UNDERSTATED = 1.5
"""A given sigma is reported if the noise looks this many times larger."""


class PLSS(GeneralSelector):
    """Screen with the lasso, then run stability selection with the weighted lasso on what is left.

    For other families both steps use their likelihood, and σ is estimated: for two classes as if y were a number, and
    otherwise as the spread of the residuals. For least squares,
    `stability_path_` is as in `StabilitySelection`.

    Parameters
    ----------
    sigma : the noise level in λ₀ = σ √(2 log p / n), in the units of y. The paper takes 1. "auto" estimates
        it, and so does not depend on the unit of y. The value used is in `sigma_`.
    noise : how "auto" estimates σ: by a least-squares "refit" after the scaled lasso, or by the "scaled-lasso"
        at λ₀ alone, which overstates it when there are many signals.
    penalty : step 4 is the adaptive lasso of section 2.4, with the penalty λ₀ λ_ada Σ |β_j| / |β̂_j|. This is
        λ_ada as a multiple of λ₀. "sigma" takes λ_ada = σ, which loses effects below about σ / 2 at any n.
    threshold : π, the frequency that a variable must reach.
    subsamples : the number of half-samples.
    fraction : the share of the rows in each.
    """

    table_defaults: ClassVar[dict[str, Any]] = {"sigma": "auto"}

    families = ("gaussian", "binomial", "poisson", "cox")

    def __init__(
        self,
        *,
        sigma: Positive | Literal["auto"] = 1.0,
        noise: Annotated[Literal["refit", "scaled-lasso"], AddedLater(was="scaled-lasso")] = "refit",
        penalty: Annotated[Positive | Literal["sigma"], AddedLater(was="sigma")] = 1.0,
        threshold: Share = 0.6,
        subsamples: Count = 100,
        fraction: Annotated[Probability, AddedLater()] = 0.5,
        family: AskedFamily = None,
        ties: Ties = "efron",
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.sigma = sigma
        self.noise = noise
        self.penalty = penalty
        self.threshold = threshold
        self.subsamples = subsamples
        self.fraction = fraction
        self.family = family
        self.ties = ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        universal = float(np.sqrt(2 * np.log(max(problem.p, 2)) / problem.effective_n))
        is_given = self.sigma != "auto" and problem.family.is_least_squares
        sigma = float(self.sigma) / problem.y_unit if is_given else _estimated_sigma(problem, self.noise, universal)
        self.sigma_ = sigma * problem.y_unit
        lambda_0 = float(universal * sigma)
        lambda_ada = sigma if self.penalty == "sigma" else self.penalty * lambda_0

        self._screened, self._path = np.zeros(0, np.int64), np.zeros((0, 0))

        # Steps 1 to 3. Dividing the weights by λ_ada leaves λ₀ as step 4's penalty.
        coef = lasso_at(problem, lambda_0).coef
        screened = np.flatnonzero(coef)
        frequency = np.zeros(problem.p)
        if not len(screened):
            self.note_ = f"The screening lasso kept nothing at sigma = {self.sigma_:.3g}."
            if is_given:
                self.note_ += " If that is above the noise level, set it or use auto."
            return Selection(frequency > 0, scores=frequency)
        weights = np.abs(coef[screened]) / lambda_ada

        # Step 4.
        generators, size = self._rng().spawn(self.subsamples), problem.groups.size
        left_out = size - max(2, int(self.fraction * size))
        removed = np.array([problem.groups.weights(rng.permutation(size)[:left_out]) for rng in generators])
        smaller = problem.with_columns(problem.columns(screened))
        frequency[screened], self._path = _frequencies(smaller, removed, lambda_0, weights, self.n_jobs)
        self._screened = screened
        support = frequency >= self.threshold - 1e-12
        fit = refit(problem, support)
        if not support.any():
            self.note_ = (
                f"The screening lasso kept {len(screened)} at sigma = {self.sigma_:.3g}, and none was stable: the "
                f"highest frequency is {frequency.max():.2f}. A lower penalty or threshold admits weaker effects."
            )
        elif is_given and _noise_exceeds(UNDERSTATED * sigma, problem, fit, universal):
            self.note_ = (
                f"The noise looks well above sigma = {self.sigma_:.3g}, which lets false variables in; set it or use "
                "auto."
            )
        return Selection(support, fit, frequency)

    @property
    def stability_path_(self) -> Matrix:
        """Laid out only when it is asked for, since p may be very large."""
        path = np.zeros((len(self._path), self.n_features_in_))
        path[:, self._columns[self._screened]] = self._path
        return path


def _sigma_of_numbers(problem: Problem, noise: str, universal: float) -> float:
    return refitted_sigma(problem) if noise == "refit" else scaled_lasso_sigma(problem, universal)


@with_shortcut(_sigma_of_numbers)
def _estimated_sigma(problem: Problem, noise: str, universal: float) -> float:
    if not problem.is_as_released:
        return residual_spread(problem, universal)
    numbers = as_least_squares(problem)  # two classes, taken as numbers
    return numbers.y_unit * refitted_sigma(numbers)


def _frequencies_on_exact_paths(
    screened: Problem, removed: Matrix, alpha: float, weights: Vector, n_jobs: int | None
) -> tuple[Vector, Matrix]:
    sample = weighted_sample(screened.X, screened.y, paths=len(removed))
    paths = lasso_paths(sample, removed, Stop(alpha), weights, n_jobs)
    by_stage = frequencies_by_stage([path.variables for path in paths], screened.p, screened.p)
    return np.mean([path.coef_at(alpha) != 0 for path in paths], axis=0), by_stage


@with_shortcut(_frequencies_on_exact_paths)
def _frequencies(
    screened: Problem, removed: Matrix, alpha: float, weights: Vector, n_jobs: int | None
) -> tuple[Vector, Matrix]:
    """Of the weighted lasso on each subsample; and those at each stage, where there is an exact path."""
    family, count = screened.family, len(removed)
    null, shares = (
        screened.predictors([refit(screened, np.zeros(screened.p, dtype=bool))])[0],
        screened.shares(np.ones(screened.n)),
    )
    curvature = family.working_weights(null, screened.y, shares).sum()  # by which an effect moves the mean
    fits = Descents(screened, 1 - removed, LASSO_PENALTY)
    fits.move(np.full(count, alpha), 1 / (weights * curvature), np.arange(count))
    return np.mean([fits.fit_of(number).coef != 0 for number in range(count)], axis=0), np.zeros((0, screened.p))


def _noise_exceeds(level: float, problem: Problem, fit: Fit, universal: float) -> bool:
    # The residual comes first because it is cheap. Alone, it would take missed signals for noise.
    return bool(problem.residual(fit).std() > level) and _estimated_sigma(problem, "refit", universal) > level
