"""Integrated path stability selection on the lasso (Melikechi and Miller)."""

import numpy as np

from .base import BaseSelector, Count, Positive, Probability, Seed, Selection
from .error_rates import doubt_on_look_alikes
from .solvers.compiled.compilation import Indices, Matrix, Vector
from .solvers.grid_paths import correlation_levels, frequencies_on_grid, penalty_holding
from .solvers.least_angle.advancing import sample_of
from .solvers.least_angle.homotopy import Stop
from .solvers.least_angle.paths import LASSO, least_angle_path
from .solvers.problem import Problem

PENALTIES = 25
CUTOFF = 0.05
_BOOTSTRAPS = 3
_FEW_COLUMNS = 20


class IPSS(BaseSelector):
    """Integrate each variable's selection frequency along the lasso's path, and bound the false selections by that.

    `efp_scores_` has, for each variable, the bound on the false selections among those that score as well.

    Parameters
    ----------
    q : the false discovery rate to aim at, by the bound over the number selected.
    bound : the expected number of false selections to allow, in place of q.
    pairs : B, the number of complementary pairs of half-samples.
    preselect : how many columns three bootstrap lassos keep first, or None for all.
    """

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        bound: Positive | None = None,
        pairs: Count = 50,
        preselect: Count | None = 200,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.bound = bound
        self.pairs = pairs
        self.preselect = preselect
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float | None:
        return None if self.bound else self.q

    @property
    def nominal_false_positives(self) -> float | None:
        return self.bound

    def _select(self, problem: Problem) -> Selection:
        rng = self._rng()
        kept = preselected(problem, self.preselect or problem.p, rng)
        reduced = problem.with_columns(np.ascontiguousarray(problem.columns(kept)))
        top = 2 * max(np.abs(reduced.covariances(reduced.y)).max(), 1e-9)
        alphas = np.geomspace(top, penalty_holding(reduced, 0.75 * len(kept), 1e-4 * top), PENALTIES)
        frequencies = frequencies_on_grid(reduced, self._halves(problem, rng), alphas)
        efp = np.full(problem.p, np.inf)
        efp[kept] = efp_scores(frequencies, alphas, int(self.pairs), decay(*correlation_levels(problem.X)))
        self.efp_scores_ = self._per_column(np.minimum(efp, problem.p), problem.p)
        support = efp <= self.bound if self.bound else q_values(efp) <= self.q
        self.doubt_ = doubt_on_look_alikes(problem, support, "so one may stand in for another")
        if support.any() and len(kept) < problem.p and not self.doubt_:
            self.doubt_ = "The error rate is not assured: the bound takes no account of the preselection, which saw y."
        if not support.any() and problem.p < _FEW_COLUMNS:
            self.note_ = "On so few columns the bound is loose, and may admit none even where effects are plain."
        return Selection(support, scores=1 / efp)

    def _halves(self, problem: Problem, rng: np.random.Generator) -> Matrix:
        half = problem.groups.size // 2
        orders = (rng.permutation(problem.groups.size) for _ in range(self.pairs))
        return np.array([problem.groups.weights(part) for rows in orders for part in (rows[:half], rows[-half:])])


def preselected(problem: Problem, count: int, rng: np.random.Generator) -> Indices:
    """By the summed size of the coefficients, at the penalty that 2 x count columns' own correlations exceed."""
    if problem.p <= count:
        return np.arange(problem.p)
    correlations, sizes = np.abs(problem.covariances(problem.y)), np.zeros(problem.p)
    alpha = max(np.sort(correlations)[::-1][min(problem.p - 1, 2 * count)], 1e-6)
    for _ in range(_BOOTSTRAPS):
        weights = problem.groups.weights(rng.integers(problem.groups.size, size=problem.groups.size))
        sizes += np.abs(least_angle_path(sample_of(problem, weights, steps=60), LASSO, Stop(alpha)).coef_at(alpha))
    return np.sort(np.lexsort((rng.random(problem.p), -sizes))[:count])


def decay(mean: float, mean_of_largest: float) -> float:
    """δ, from the columns' absolute correlations. The measure on the penalties has density λ^−δ."""
    if not 0.05 < mean < 0.25:
        return float(mean <= 0.05)
    return float(np.clip(2.25 - 5 * mean - 2 * mean_of_largest, 0, 1))


def efp_scores(frequencies: Matrix, alphas: Vector, B: int, delta: float) -> Vector:
    """The bound I over each variable's integral of (2π − 1)₊². `frequencies` has a row for each penalty."""
    is_still = (frequencies[2:] == frequencies[:-2]).all(axis=1) & (frequencies[2:].mean(axis=1) > 0.01)
    end = 2 + int(np.argmax(is_still)) if is_still.any() else len(alphas)
    p, q = frequencies.shape[1], frequencies[: end - 1].sum(axis=1)
    bounds = np.cumsum(_measure(alphas[:end], delta) * (q**2 / (B * p) + (B - 1) * q**4 / (B * p**3)))
    steps = max(1, int(np.count_nonzero(bounds <= CUTOFF)))
    # As in the authors' package, the measure is normalised again on the range that is left.
    integrals = _measure(alphas[: steps + 1], delta) @ np.maximum(2 * frequencies[:steps] - 1, 0) ** 2
    return np.divide(bounds[steps - 1], integrals, out=np.full(p, np.inf), where=integrals > 0)


def _measure(alphas: Vector, delta: float) -> Vector:
    """The weight of each step down the grid."""
    low, high = alphas[-1], alphas[0]
    total = np.log(high / low) if delta == 1 else (high ** (1 - delta) - low ** (1 - delta)) / (1 - delta)
    return np.asarray((1 - (low / high) ** (1 / len(alphas))) * alphas[1:] ** (1 - delta) / total)


def q_values(efp: Vector) -> Vector:
    """The least t / #{efp ≤ t} over the scores t at or above each variable's."""
    ordered = np.sort(efp)
    rates = np.minimum.accumulate((ordered / np.searchsorted(ordered, ordered, side="right"))[::-1])[::-1]
    return np.asarray(rates[np.searchsorted(ordered, efp)])
