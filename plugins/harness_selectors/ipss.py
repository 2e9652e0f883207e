"""Integrated path stability selection, on the lasso (Melikechi and Miller) or on boosting (with Dunson, 2025)."""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from harness import AddedLater

from .base import AskedFamily, Count, Positive, Probability, Seed, Selection
from .error_rates import doubt_on_look_alikes
from .nonlinear import NonlinearSelector
from .solvers.compiled.compilation import Indices, Matrix, Vector
from .solvers.grid_paths import correlation_levels, frequencies_on_grid, lasso_on_rows, penalty_holding
from .solvers.problem import Problem
from .solvers.trees.importances import stump_gains

PENALTIES, THRESHOLDS = 25, 100
CUTOFF = 0.05
_BOOTSTRAPS = 3
_FEW_COLUMNS = 20


class Paths(NamedTuple):
    """How often the half-samples select each of the columns that were kept."""

    kept: Indices
    frequencies: Matrix
    """A row for each penalty or threshold."""
    alphas: Vector
    delta: float
    power: int
    """Of 2π − 1 in the score."""


class IPSS(NonlinearSelector):
    """Integrate each variable's selection frequency along a path, and bound the false selections by that.

    `efp_scores_` has, for each variable, the bound on the false selections among those that score as well.

    Parameters
    ----------
    q : the false discovery rate to aim at, by the bound over the number selected.
    bound : the expected number of false selections to allow, in place of q.
    pairs : B, the number of complementary pairs of half-samples. With boosting the authors take 100.
    preselect : how many columns three bootstrap lassos keep first, or None for all. Three short boostings keep
        1.5 times those that they use, from 100 to this.
    learner : the "lasso" at 25 penalties, or "boosting" at 100 thresholds on its importances, which finds nonlinear
        effects. It then predicts by a forest on the selected columns.
    stumps : of each boosting.
    """

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        bound: Positive | None = None,
        pairs: Count = 50,
        preselect: Count | None = 200,
        learner: Annotated[Literal["lasso", "boosting"], AddedLater()] = "lasso",
        stumps: Annotated[Count, AddedLater()] = 100,
        family: AskedFamily = None,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.bound = bound
        self.pairs = pairs
        self.preselect = preselect
        self.learner = learner
        self.stumps = stumps
        self.family = family
        self.random_state = random_state

    @property
    def nominal_fdr(self) -> float | None:
        return None if self.bound else self.q

    @property
    def nominal_false_positives(self) -> float | None:
        return self.bound

    @property
    def _is_nonlinear(self) -> bool:
        return self.learner == "boosting"

    def _select(self, problem: Problem) -> Selection:
        paths = (self._by_boosting if self._is_nonlinear else self._by_lasso)(problem, self._rng())
        efp = np.full(problem.p, np.inf)
        efp[paths.kept] = efp_scores(paths.frequencies, paths.alphas, int(self.pairs), paths.delta, paths.power)
        self.efp_scores_ = self._per_column(np.minimum(efp, problem.p), problem.p)
        support = efp <= self.bound if self.bound else q_values(efp) <= self.q
        self.doubt_ = doubt_on_look_alikes(problem, support, "so one may stand in for another")
        if support.any() and len(paths.kept) < problem.p and not self.doubt_:
            self.doubt_ = "The error rate is not assured: the bound takes no account of the preselection, which saw y."
        if not support.any() and problem.p < _FEW_COLUMNS:
            self.note_ = "On so few columns the bound is loose, and may admit none even where effects are plain."
        return Selection(support, scores=1 / efp)

    def _by_lasso(self, problem: Problem, rng: np.random.Generator) -> Paths:
        kept = preselected(problem, self.preselect or problem.p, rng)
        reduced = problem.with_columns(np.ascontiguousarray(problem.columns(kept)))
        top = 2 * max(np.abs(reduced.covariances(reduced.y)).max(), 1e-9)
        alphas = np.geomspace(top, penalty_holding(reduced, 0.75 * len(kept), 1e-4 * top), PENALTIES)
        delta = decay(*correlation_levels(problem.X))

        def passes_the_cutoff(frequencies: Matrix) -> bool:
            return bool(_bounds(frequencies, alphas, int(self.pairs), delta, 2)[-1] > CUTOFF)

        frequencies = frequencies_on_grid(reduced, self._halves(problem, rng), alphas, passes_the_cutoff)
        return Paths(kept, frequencies, alphas, delta, power=2)

    def _by_boosting(self, problem: Problem, rng: np.random.Generator) -> Paths:
        X, y, family, kept = problem.X, problem.y, problem.family, np.arange(problem.p)
        if self.preselect and problem.p > min(self.preselect, 100):
            gains = np.sum([stump_gains(X, y, family, 50, 0.1, rng) for _ in range(3)], axis=0)
            kept = _largest(gains, min(self.preselect, max(100, int(1.5 * np.count_nonzero(gains)))), rng)
        halves = self._halves(problem, rng) > 0
        gains = np.array(
            [stump_gains(X[np.ix_(rows, kept)], y[rows], family, int(self.stumps), 1 / 3, rng) for rows in halves]
        )
        alphas = (gains.max() + 0.01) * np.geomspace(1, 1e-8, THRESHOLDS)
        frequencies = np.array([np.mean(gains > alpha, axis=0) for alpha in alphas])
        return Paths(kept, frequencies, alphas, 1.0 if family.has_classes else 1.25, power=3)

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
        sizes += np.abs(lasso_on_rows(problem, weights, alpha))
    return _largest(sizes, count, rng)


def _largest(values: Vector, count: int, rng: np.random.Generator) -> Indices:
    """Ties fall at random."""
    return np.sort(np.lexsort((rng.random(len(values)), -values))[:count])


def decay(mean: float, mean_of_largest: float) -> float:
    """δ, from the columns' absolute correlations. The measure on the penalties has density λ^−δ."""
    if not 0.05 < mean < 0.25:
        return float(mean <= 0.05)
    return float(np.clip(2.25 - 5 * mean - 2 * mean_of_largest, 0, 1))


def efp_scores(frequencies: Matrix, alphas: Vector, B: int, delta: float, power: int = 2) -> Vector:
    """The bound I over each variable's integral of (2π − 1)₊ to the power of 2 or 3."""
    is_still = (frequencies[2:] == frequencies[:-2]).all(axis=1) & (frequencies[2:].mean(axis=1) > 0.01)
    end = 2 + int(np.argmax(is_still)) if is_still.any() else len(alphas)
    bounds = _bounds(frequencies, alphas[:end], B, delta, power)
    steps = max(1, int(np.count_nonzero(bounds <= CUTOFF)))
    # As in the authors' package, the measure is normalised again on the range that is left.
    integrals = _measure(alphas[: steps + 1], delta) @ np.maximum(2 * frequencies[:steps] - 1, 0) ** power
    return np.divide(bounds[steps - 1], integrals, out=np.full(len(integrals), np.inf), where=integrals > 0)


def _bounds(frequencies: Matrix, alphas: Vector, B: int, delta: float, power: int) -> Vector:
    """I, as far as each step down the grid that the frequencies reach."""
    p, q = frequencies.shape[1], frequencies[: len(alphas) - 1].sum(axis=1)
    if power == 2:
        each = q**2 / (B * p) + (B - 1) * q**4 / (B * p**3)
    else:
        each = (q**2 / p + 3 * (B - 1) * q**4 / p**3 + (B - 1) * (B - 2) * q**6 / p**5) / B**2
    return np.cumsum(_measure(alphas, delta)[: len(q)] * each)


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
