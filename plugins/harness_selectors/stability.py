"""Stability selection (Meinshausen and Bühlmann 2010), with complementary pairs (Shah and Samworth 2013)."""

from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from harness import Decline

from .base import BOTH_FAMILIES, Count, Family, Positive, Seed, Selection, Selector, Share, Threads
from .solvers.compilation import Indices
from .solvers.lasso import subsample_entries
from .solvers.problem import Problem
from .solvers.threads import repeat_over
from .solvers.walk import Stop

DEFAULT_THRESHOLD = 0.75
DEFAULT_BOUND = 1.0


class StabilitySelection(Selector):
    """Keep the variables that are often among the first q on the lasso's path of a half-sample.

    The expected number of false selections is at most q² / ((2π − 1) p). Set any two of the three; the
    defaults are π = 0.75 and then a bound of 1. The values used are in `q_`, `threshold_` and `bound_`, and
    `stability_path_[i]` holds each variable's frequency among the first i + 1.

    Parameters
    ----------
    q : the number of variables taken from each path.
    threshold : π, the frequency that a variable must reach.
    bound : the bound on the expected number of false selections.
    subsamples : the number of half-samples.
    pairs : whether half-samples come in complementary pairs.
    weakness : below 1, the randomised lasso: each column is multiplied by this with probability ½.
    """

    families = BOTH_FAMILIES

    def __init__(
        self,
        *,
        q: Count | None = None,
        threshold: Annotated[float, Gt(0.5), Le(1)] | None = None,
        bound: Positive | None = None,
        subsamples: Count = 100,
        pairs: bool = False,
        weakness: Share = 1.0,
        family: Family = "auto",
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.threshold = threshold
        self.bound = bound
        self.subsamples = subsamples
        self.pairs = pairs
        self.weakness = weakness
        self.family = family
        self.n_jobs = n_jobs
        self.random_state = random_state

    def check_parameters(self) -> None:
        super().check_parameters()
        if None not in (self.q, self.threshold, self.bound):
            raise ValueError("set at most two of q, threshold and bound: they determine the third")
        if self.pairs and self.subsamples % 2:
            raise ValueError("subsamples must be even when they come in pairs")

    def _select(self, problem: Problem) -> Selection:
        q, threshold = self._q_and_threshold(problem.p)
        self.q_, self.threshold_, self.bound_ = q, threshold, q**2 / ((2 * threshold - 1) * problem.p)
        entries, half = subsample_entries(problem, Stop(entered=q)), problem.n // 2

        def first_variables(rows: Indices, rng: np.random.Generator) -> Indices:
            weights = np.zeros(problem.n)
            weights[rows] = 1
            scale = rng.choice([self.weakness, 1.0], problem.p) if self.weakness < 1 else np.ones(problem.p)
            return entries(weights, scale).order

        def member(rng: np.random.Generator) -> list[Indices]:
            rows = rng.permutation(problem.n)
            return [first_variables(part, rng) for part in (rows[:half], rows[-half:])[: 1 + self.pairs]]

        entered_at = np.zeros((q, problem.p))
        for orders in repeat_over(member, self._rng().spawn(self.subsamples // (1 + self.pairs)), self.n_jobs):
            for order in orders:
                entered_at[np.arange(len(order)), order] += 1
        path = entered_at.cumsum(axis=0) / self.subsamples
        self.stability_path_ = self._per_column(path)
        support = path[-1] >= threshold - 1e-12
        if problem.p > q and np.sum(path[-1] >= 0.25) > q:
            self.note_ = f"Each half-sample takes only q = {q} variables, and more than that compete; raise bound or q."
        return Selection(support, scores=path[-1])

    def _q_and_threshold(self, p: int) -> tuple[int, float]:
        if self.q is not None and self.q > p:
            raise Decline(f"q = {self.q} is more than the {p} variables")
        if self.q is not None and self.bound is not None:
            threshold = (self.q**2 / (self.bound * p) + 1) / 2
            if threshold > 1:
                raise Decline(f"no threshold holds q = {self.q} of {p} variables to a bound of {self.bound:g}")
            return self.q, threshold
        threshold = self.threshold or DEFAULT_THRESHOLD
        q = self.q or int(np.sqrt((self.bound or DEFAULT_BOUND) * (2 * threshold - 1) * p) + 1e-9)
        if q == 0 and self.bound is not None:
            raise Decline(f"even q = 1 of {p} variables breaks a bound of {self.bound:g}")
        return min(max(q, 1), p), threshold
