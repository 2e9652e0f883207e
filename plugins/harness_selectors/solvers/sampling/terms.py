"""Chains that take whole terms in and out, one at a time. Each term's columns are orthonormal.

The prior is that of single columns, with terms in their place. A term's effects are normal, and share τ² evenly.
"""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import dot
from ..problem import Problem
from .chains import Chains
from .noise import draw_noise
from .prior import Chain, Model, Noise, prior


class TermChains(Chains):
    def __init__(self, problem: Problem, noise: Noise, count: int, room: int, rng: np.random.Generator) -> None:
        super().__init__(problem, noise, count, room, rng)
        self._bounds, self._effects = np.append(0, problem.term_sizes.cumsum()), np.zeros((count, problem.p))

    def advance(self, sweeps: int) -> None:
        every, at_once = np.arange(self._model.p), 1 + 1_000_000 // self._model.p
        for chain, sums, effects in zip(self._chains, self._sums, self._effects, strict=True):
            for done in range(0, sweeps, at_once):
                state = (self._model, chain, self._transposed, self._bounds, effects)
                seen, *drawn = sweep_terms(*state, min(at_once, sweeps - done), self._rng)
                sums += seen
                self._keep(every, *drawn)
        self.sweeps += sweeps

    @property
    def probabilities(self) -> Vector:
        return np.asarray(self._sums[:, 0].mean(axis=0) / self.sweeps)


@kernel
def sweep_terms(
    model: Model,
    chain: Chain,
    transposed: Matrix,
    bounds: Indices,
    effects: Vector,
    count: int,
    rng: np.random.Generator,
) -> tuple[Matrix, Matrix, Vector]:
    """As `sweep`. The chain's `signs` only say which columns are in, and `effects` are those that it last drew."""
    (p, n), terms = transposed.shape, len(bounds) - 1
    sums, draws, intercepts, residual = np.zeros((2, p)), np.zeros((count, p)), np.empty(count), np.empty(n)
    for turn in range(count):
        size, used, squares = 0, 0, 0.0
        for i in range(n):
            residual[i] = chain.working[i]
        for term in range(terms):
            size += chain.signs[bounds[term]]
        for j in range(p):
            used += chain.signs[j]
            _subtract(residual, effects[j], transposed[j])
        for term in range(terms):
            first, end = bounds[term], bounds[term + 1]
            size, used = size - chain.signs[first], used - chain.signs[first] * (end - first)
            tau, sigma = chain.scales[0], chain.scales[1]
            odds = prior(size + 1, tau, sigma) / prior(size, tau, sigma) * (size + 1) / (terms - size)
            odds *= used + end - first <= model.room
            _draw_term(chain, transposed, first, end, odds, effects, residual, sums, rng)
            size, used = size + chain.signs[first], used + chain.signs[first] * (end - first)
            for j in range(first, end):
                draws[turn, j], squares = effects[j], squares + (end - first) * effects[j] ** 2
        _draw_tau(chain, size, used, squares, rng)
        intercepts[turn] = chain.working.mean() + chain.scales[1] / np.sqrt(n) * rng.standard_normal()
        for i in range(n):
            residual[i] = chain.working[i] - residual[i] + intercepts[turn]  # now the predictor
        tau = chain.scales[0]
        draw_noise(model, chain, size, residual, rng)
        for j in range(p):  # two classes have been rescaled
            effects[j] *= chain.scales[0] / tau
    return sums, draws, intercepts


@step
def _draw_term(
    chain: Chain,
    transposed: Matrix,
    first: int,
    end: int,
    prior_odds: float,
    effects: Vector,
    residual: Vector,
    sums: Matrix,
    rng: np.random.Generator,
) -> None:
    """Whether it is in, with its effects integrated out, and then those."""
    n, rank, variance = len(residual), end - first, chain.scales[1] ** 2
    kept = 1 / (1 + variance * rank / (n * chain.scales[0] ** 2))  # of the least-squares effect
    means, log_odds = np.empty(rank), np.log(prior_odds) + rank * np.log(1 - kept + 1e-300) / 2
    for j in range(first, end):
        own = dot(transposed[j], residual) / n + effects[j]
        means[j - first], log_odds = kept * own, log_odds + kept * n * own**2 / (2 * variance)
    chance = 1 / (1 + np.exp(-log_odds))
    is_in = rng.random() < chance
    for j in range(first, end):
        drawn = means[j - first] + np.sqrt(kept * variance / n) * rng.standard_normal() if is_in else 0.0
        _subtract(residual, drawn - effects[j], transposed[j])
        effects[j], chain.signs[j] = drawn, is_in
        sums[0, j], sums[1, j] = sums[0, j] + chance, sums[1, j] + chance * means[j - first]


@step
def _draw_tau(chain: Chain, size: int, columns: int, squares: float, rng: np.random.Generator) -> None:
    """Metropolis's steps on its logarithm."""
    for _ in range(3):
        tau, sigma = chain.scales[0], chain.scales[1]
        other = tau * np.exp(rng.standard_normal() * 1.5 / np.sqrt(columns + 1))
        gain = np.log(prior(size, other, sigma) / prior(size, tau, sigma)) - columns * np.log(other / tau)
        if squares * (1 / other**2 - 1 / tau**2) / 2 - gain < rng.standard_exponential():
            chain.scales[0] = other


@step
def _subtract(residual: Vector, effect: float, column: Vector) -> None:
    for i in range(len(residual) if effect else 0):
        residual[i] -= effect * column[i]
