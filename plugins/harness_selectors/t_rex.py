"""The terminating random experiments selector, T-Rex (Machkour, Muma and Palomar 2025)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .base import BaseSelector, Count, Folds, Probability, Seed, Selection
from .error_rates import doubt_on_groups
from .solvers.compiled.compilation import Mask, Matrix, Vector
from .solvers.dummies.experiments import Experiments, room_to_share
from .solvers.problem import Problem

REFERENCE_VOTE = 0.75


class Stage(NamedTuple):
    """The experiments, stopped at T dummies."""

    shares: Vector
    """Φ_T."""
    fdp: Vector
    """The estimate at each voting level."""


class TRex(BaseSelector):
    """Add columns of noise, and keep the variables that usually enter before the first T of those.

    The level of the vote, T and the number of dummies are chosen to select the most at an estimated FDP of at most q.
    They are in `vote_`, `stop_` and `dummies_`, and the shares of the experiments in `scores_`.

    Parameters
    ----------
    q : the false discovery rate to hold, in large samples. The authors' default is 0.2.
    experiments : K.
    max_dummies : the most dummies for each variable.
    """

    def __init__(
        self, *, q: Probability = 0.1, experiments: Folds = 20, max_dummies: Count = 10, random_state: Seed = None
    ) -> None:
        self.q = q
        self.experiments = experiments
        self.max_dummies = max_dummies
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float:
        return self.q

    def warm_up(self) -> None:
        TRex(experiments=2, max_dummies=1, random_state=0).fit(np.eye(8, 2), np.arange(8.0))

    def _select(self, problem: Problem) -> Selection:
        # Not the seed's own stream: data simulated from the same seed would be their own dummies.
        rng, votes = self._rng().spawn(1)[0], 0.5 + np.arange(math.ceil(self.experiments / 2)) / self.experiments
        shared = room_to_share(problem)
        for L in range(problem.p, self.max_dummies * problem.p + 1, problem.p):
            experiments = Experiments(problem, L, rng.spawn(self.experiments), shared)
            if estimated_fdp(experiments.shares(1), L, np.array([REFERENCE_VOTE]))[0] <= self.q:
                break
        stages: list[Stage] = []
        for T in range(1, min(L, math.ceil(problem.n / 2)) + 1):
            shares = experiments.shares(T)
            stage = Stage(shares[-1], estimated_fdp(shares, L, votes))
            stages += [stage] * bool(T == 1 or stage.fdp[-1] <= self.q)
            if stage.fdp[-1] > self.q:
                break
        # The largest set that meets the target; of equals, the higher vote and then the later stop.
        size, self.vote_, self.stop_ = max(
            (np.count_nonzero(stage.shares > vote + 1e-9) if fdp <= self.q else 0, float(vote), T)
            for T, stage in enumerate(stages, 1)
            for vote, fdp in zip(votes, stage.fdp, strict=True)
        )
        self.dummies_, scores = L, stages[self.stop_ - 1].shares
        support = (scores > self.vote_ + 1e-9) & bool(size)
        self.doubt_ = doubt_on_groups(problem) or _doubt(problem, support)
        return Selection(support, scores=scores)


def estimated_fdp(shares: Matrix, L: int, votes: Vector) -> Vector:
    """At each voting level. `shares` has Φ_t, for t from 1 to T, in its rows."""
    (T, p), last = shares.shape, shares[-1]
    majority = last > 0.5 + 1e-9
    gains = np.diff(shares[:, majority], axis=0, prepend=0)
    nulls_for_each_dummy, total = (p - shares.sum(axis=1)) / (L - np.arange(T)), gains.sum(axis=1)
    deflation = np.where(total > 1e-9, 1 - nulls_for_each_dummy / np.maximum(total, 1e-9), 0)
    selected = last[majority] > votes[:, None] + 1e-9
    return np.minimum(selected @ (1 - deflation @ gains) / np.maximum(selected.sum(axis=1), 1), 1)


def _doubt(problem: Problem, support: Mask) -> str:
    """Dummies are independent, so they stand in only for null variables that are. Bonferroni's test at 0.01."""
    chosen = np.flatnonzero(support)
    correlations = np.abs(problem.transposed[chosen] @ problem.transposed.T) / problem.n
    correlations[np.arange(len(chosen)), chosen] = 0
    by_chance = np.tanh(-special.ndtri(0.005 / max(correlations.size, 1)) / np.sqrt(max(problem.n - 3, 1)))
    doubt = "The FDR is not assured: a selected column is correlated with another, and no dummy is."
    return doubt * bool(correlations.max(initial=0) > by_chance)
