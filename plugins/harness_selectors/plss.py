"""PLSS: post-lasso stability selection (Gauraha, Pavlenko and Parui)."""

from typing import Any, ClassVar, Literal

import numpy as np

from .base import Count, Positive, Seed, Selection, Selector, Share, Threads
from .solvers.compilation import Mask
from .solvers.lasso import lasso_at, scaled_lasso_sigma
from .solvers.paths import LASSO, least_angle_path
from .solvers.problem import Problem
from .solvers.sample import subsample_weights, weighted_sample
from .solvers.threads import repeat_over
from .solvers.walk import Stop


class PLSS(Selector):
    """Screen with the lasso, then run stability selection with the weighted lasso on what is left.

    Parameters
    ----------
    sigma : the noise level in λ₀ = σ √(2 log p / n), in the units of y. The paper takes 1. "auto" estimates
        it by the scaled lasso, and so does not depend on the unit of y. The value used is in `sigma_`.
    threshold : π, the frequency that a variable must reach.
    subsamples : the number of half-samples.
    """

    table_defaults: ClassVar[dict[str, Any]] = {"sigma": "auto"}

    def __init__(
        self,
        *,
        sigma: Positive | Literal["auto"] = 1.0,
        threshold: Share = 0.6,
        subsamples: Count = 100,
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.sigma = sigma
        self.threshold = threshold
        self.subsamples = subsamples
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _select(self, problem: Problem) -> Selection:
        lambda_0 = float(np.sqrt(2 * np.log(max(problem.p, 2)) / problem.n))
        sigma = scaled_lasso_sigma(problem, lambda_0) if self.sigma == "auto" else self.sigma / problem.y_unit
        self.sigma_ = sigma * problem.y_unit
        alpha = float(lambda_0 * sigma)

        # Steps 1 to 3. The weights are in units of σ, as the paper's are with its σ = 1.
        coef = lasso_at(problem, alpha).coef
        screened = np.flatnonzero(coef)
        frequency = np.zeros(problem.p)
        if not len(screened):
            self.note_ = "The screening lasso kept nothing. If sigma is above the noise level, set it or use auto."
            return Selection(frequency > 0, scores=frequency)
        weights = np.abs(coef[screened]) / sigma
        sample = weighted_sample(problem.columns(screened), problem.y, paths=self.subsamples)

        def member(rng: np.random.Generator) -> Mask:
            removed = subsample_weights(problem.n, problem.n - problem.n // 2, rng)
            return least_angle_path(sample, LASSO, Stop(alpha), held_out=removed, scale=weights).coef_at(alpha) != 0

        frequency[screened] = np.mean(repeat_over(member, self._rng().spawn(self.subsamples), self.n_jobs), axis=0)
        return Selection(frequency >= self.threshold - 1e-12, scores=frequency)
