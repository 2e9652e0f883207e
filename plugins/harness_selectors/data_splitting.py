"""Data splitting with mirror statistics, once (DS) or many times (MDS) (Dai, Lin, Xing and Liu 2023)."""

import numpy as np
from scipy import linalg

from .base import LINEAR_OR_LOGISTIC, AskedFamily, BaseSelector, Count, Folds, Probability, Seed, Selection
from .error_rates import doubt_on_look_alikes
from .solvers.compiled.compilation import Mask, Vector
from .solvers.lasso import Search, tuned_lasso
from .solvers.problem import Problem
from .solvers.shortcuts import with_shortcut
from .solvers.statistics import debiased_statistics, has_rows_for_likelihood, likelihood_tests
from .solvers.units import units_of


class DataSplitting(BaseSelector):
    """Keep the variables whose coefficients agree on two halves of the rows, so as to hold the FDR in large samples.

    `scores_` has the inclusion rates, or for one split the mirror statistics. Two classes follow the same authors'
    paper on generalised linear models.

    Parameters
    ----------
    q : the false discovery rate to hold.
    splits : 1 is DS, and more are MDS.
    folds : of the lasso on the first half.
    """

    families = LINEAR_OR_LOGISTIC

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        splits: Count = 50,
        folds: Folds = 10,
        family: AskedFamily = None,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.splits = splits
        self.folds = folds
        self.family = family
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float:
        return self.q

    def _select(self, problem: Problem) -> Selection:
        mirrors = np.array([mirror_statistics(problem, self.folds, rng) for rng in self._rng().spawn(self.splits)])
        selections = np.array([above_the_cutoff(M, self.q) for M in mirrors])
        if self.splits == 1:
            support, scores = selections[0], mirrors[0]
        else:
            scores = np.mean(selections / np.maximum(selections.sum(axis=1, keepdims=True), 1), axis=0)
            support = by_inclusion_rates(scores, mirrors.mean(axis=0), self.q)
        self.doubt_ = doubt_on_look_alikes(
            problem, support, "and may stand in for a true one that a half's lasso left out"
        )
        if not support.any():
            self.note_ = f"A split selects at least 1/q = {np.ceil(1 / self.q - 1e-9):.0f} variables or none."
        return Selection(support, scores=scores)


def by_lasso_and_least_squares(problem: Problem, folds: int, rng: np.random.Generator) -> Vector:
    """sign(a b) (|a| + |b|), for the lasso a on one half, and least squares b on the other half and a's support."""
    first = problem.groups.weights(rng.permutation(problem.groups.size)[: problem.groups.size // 2])
    a, second = tuned_lasso(problem.folds(folds, rng, first), Search()).fit.coef, first == 0
    # The second half can estimate only so many coefficients.
    kept = np.argsort(-np.abs(a), kind="stable")[: min(np.count_nonzero(a), np.count_nonzero(second) - 1)]
    M = np.zeros(problem.p)
    if len(kept):
        columns = problem.columns(kept)[second]
        b = linalg.lstsq(columns, problem.y[second], cond=1e-9, check_finite=False, lapack_driver="gelsy")[0]
        M[kept] = np.sign(a[kept] * b) * (np.abs(a[kept]) + np.abs(b))
    return M


@with_shortcut(by_lasso_and_least_squares)
def mirror_statistics(problem: Problem, folds: int, rng: np.random.Generator) -> Vector:
    """sign(a b) (|a| + |b|), for each half's own test statistics a and b."""
    first = problem.groups.weights(rng.permutation(problem.groups.size)[: problem.groups.size // 2]) > 0
    a, b = (_statistics_on(problem, rows, folds, rng) for rows in (first, ~first))
    return np.asarray(np.sign(a * b) * (np.abs(a) + np.abs(b)))


def _statistics_on(problem: Problem, rows: Mask, folds: int, rng: np.random.Generator) -> Vector:
    """By maximum likelihood if the rows are enough, and else by the debiased lasso."""
    X, statistics = problem.X[rows], np.zeros(problem.p)
    units = units_of(X)
    half = Problem(units.standardise(X), problem.y[rows], problem.family)
    if half.p and np.ptp(half.y):
        tests = likelihood_tests(half) if has_rows_for_likelihood(half) else None
        penalty = np.sqrt(np.log(half.p + 1) / half.n)
        statistics[units.columns] = (tests or debiased_statistics(half.folds(folds, rng), penalty))[0]
    return statistics


def above_the_cutoff(M: Vector, q: float) -> Mask:
    """M > t, for the least t among the |M| with (1 + #{M < −t}) / max(1, #{M > t}) ≤ q."""
    cuts, ordered = np.unique(np.abs(M)), np.sort(M)
    below, above = np.searchsorted(ordered, -cuts), len(M) - np.searchsorted(ordered, cuts, side="right")
    valid = cuts[1 + below <= q * np.maximum(above, 1) + 1e-12]
    return np.greater(M, valid[0] if len(valid) else np.inf)


def by_inclusion_rates(rates: Vector, tie_break: Vector, q: float) -> Mask:
    """Algorithm 2: drop the lowest rates for as long as they sum to at most q."""
    order, support = np.lexsort((tie_break, rates.round(12))), np.zeros(len(rates), dtype=bool)
    support[order[np.cumsum(rates[order]) > q + 1e-12]] = True
    return support
