"""The steps on the effects and their law, for a given set of columns."""

import numpy as np

from ..compiled.cholesky import append_row, backward_solve, solve_row
from ..compiled.compilation import Indices, Matrix, Vector, step
from .prior import MEANS, SPREADS, Chain, prior

_TRIES = 3


@step
def draw_effects(chain: Chain, used: Indices, gram: Matrix, covariances: Vector, rng: np.random.Generator) -> Vector:
    """Metropolis's steps on τ and the shape, with the effects integrated out. Then the effects, and their signs."""
    size, sigma, tau, shape = len(used), chain.scales[1], chain.scales[0], chain.shape[0]
    factor, whitened, other_factor, other_whitened = (
        np.empty((size, size)),
        np.empty(size),
        np.empty((size, size)),
        np.empty(size),
    )
    density = _posterior(chain, used, gram, covariances, tau, shape, factor, whitened)
    for attempt in range(_TRIES):
        other_tau = tau * np.exp(rng.standard_normal() * 2.5 * rng.random() / np.sqrt(size + 1))
        other_shape = shape if attempt else (shape + 1 + int(rng.random() * (len(MEANS) - 1))) % len(MEANS)
        other = _posterior(chain, used, gram, covariances, other_tau, other_shape, other_factor, other_whitened)
        if density - other < rng.standard_exponential():
            tau, shape, density = other_tau, other_shape, other
            factor, whitened, other_factor, other_whitened = other_factor, other_whitened, factor, whitened
    chain.scales[0] = tau
    for i in range(size):
        whitened[i] += sigma * rng.standard_normal()
    effects = backward_solve(factor, whitened)
    _draw_shape(chain, shape, used, effects / tau, rng)
    return effects


@step
def _posterior(
    chain: Chain,
    used: Indices,
    gram: Matrix,
    covariances: Vector,
    tau: float,
    shape: int,
    factor: Matrix,
    whitened: Vector,
) -> float:
    """The log density of this τ and shape. It writes the effects' Cholesky `factor` and `whitened` mean."""
    sigma, signs, mean = chain.scales[1], chain.signs, tau * MEANS[shape]
    penalty, squares, logs = (sigma / (tau * SPREADS[shape])) ** 2, 0.0, 0.0
    for a in range(len(used)):
        for b in range(a + 1):
            factor[a, b] = gram[used[a], used[b]]
        factor[a, a] += penalty
        append_row(factor, a)
        solve_row(factor, a, covariances[used[a]] + penalty * mean * signs[used[a]], whitened)
        squares += whitened[a] ** 2 - penalty * mean**2
        logs += np.log(penalty * factor[a, a] ** 2)
    return float(np.log(prior(len(used), tau, sigma)) + (logs + squares / sigma**2) / 2)


@step
def _draw_shape(chain: Chain, shape: int, used: Indices, effects: Vector, rng: np.random.Generator) -> None:
    """Given the effects over τ, with their signs summed out, since those of the normal shape are mere chance."""
    other, gain = (shape + (1 if rng.random() < 0.5 else len(MEANS) - 1)) % len(MEANS), 0.0
    for effect in effects:
        gain += _log_density(effect, other) - _log_density(effect, shape)
    chain.shape[0] = shape = other if -gain < rng.standard_exponential() else shape
    for i in range(len(used)):
        odds_of_minus = np.exp(-2 * effects[i] * MEANS[shape] / SPREADS[shape] ** 2)
        chain.signs[used[i]] = 1 if rng.random() * (1 + odds_of_minus) < 1 else -1


@step
def _log_density(effect: float, shape: int) -> float:
    mean, spread = MEANS[shape], SPREADS[shape]
    return float(
        np.log((1 + np.exp(-2 * abs(effect) * mean / spread**2)) / spread) - ((abs(effect) - mean) / spread) ** 2 / 2
    )
