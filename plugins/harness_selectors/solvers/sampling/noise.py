"""The steps on the noise: its law, each row's level, σ and, for two classes, the latent response."""

import numpy as np

from ..compiled.compilation import Vector, step
from .prior import LEAST_NOISE, LOGISTIC_SIGMA, Chain, Model, Noise

_SMALL = 1e-30
_ROWS_TO_A_LOG = 128  # so many chances can be multiplied with no underflow that matters


@step
def draw_noise(model: Model, chain: Chain, size: int, predictor: Vector, rng: np.random.Generator) -> None:
    """Given the linear predictor. It ends with a new working response."""
    n, sigma, levels = len(predictor), chain.scales[1], chain.levels
    errors = np.empty(n)
    for i in range(n):
        errors[i] = model.y[i] - predictor[i]
        if model.is_latent:  # Albert and Chib (1993)
            spread = sigma * (1 << levels[i]) * (2 * model.y[i] - 1)
            errors[i] = spread * _normal_above(-predictor[i] / spread, rng)
    if model.noise.shares[-1]:
        _draw_levels(model.noise, chain, errors, rng)
    squares = 0.0 if model.is_latent else LEAST_NOISE * n
    for i in range(n):
        squares += (errors[i] / (1 << levels[i])) ** 2
    # Two classes do not show σ. Drawing it all the same rescales the effects, which speeds the chain (Liu and Wu 1999).
    tau = chain.scales[0]
    signal = max(size, 1) * tau**2
    helper = rng.standard_gamma(2.0) / (1 + signal / sigma**2)  # given it, the uniform R² leaves 1 / σ² a gamma law
    sigma = np.sqrt((squares / 2 + helper * signal) / rng.standard_gamma((n + 3) / 2))
    unit = LOGISTIC_SIGMA / sigma if model.is_latent else 1.0  # back to log-odds
    chain.scales[0], chain.scales[1] = unit * tau, unit * sigma
    for i in range(n):
        if levels[i]:
            share = 1 / (1 << 2 * levels[i])
            errors[i] = share * errors[i] + sigma * np.sqrt(1 - share) * rng.standard_normal()
        chain.working[i] = unit * (predictor[i] + errors[i])


@step
def _draw_levels(noise: Noise, chain: Chain, errors: Vector, rng: np.random.Generator) -> None:
    """The share above level 0, with the levels summed out, and then the levels."""
    n, top, levels = len(errors), len(noise.levels), chain.levels
    densities, beyond, widest = np.empty((top + 1, n)), np.zeros(n), 2 * (chain.scales[1] * (1 << top)) ** 2
    for i in range(n):
        densities[top, i] = np.exp(-(errors[i] ** 2) / widest) + _SMALL
    for level in range(top, 0, -1):  # halving the spread raises the exponential to its fourth power
        weight = noise.levels[level - 1] / (1 << level)
        for i in range(n):
            density = densities[level, i]
            densities[level - 1, i] = (density * density) ** 2 if density > _SMALL else 0.0
            densities[level, i] = weight * density
            beyond[i] += weight * density
    share = _drawn_share(noise.shares, beyond / (beyond + densities[0]), rng)
    for i in range(n):
        level = 0
        if share:
            left = rng.random() * (beyond[i] + densities[0, i] * (1 / share - 1))
            if left < beyond[i]:
                while left >= 0 and level < top:
                    level += 1
                    left -= densities[level, i]
        levels[i] = level


@step
def _drawn_share(shares: Vector, chances: Vector, rng: np.random.Generator) -> float:
    """From each row's chance to be above level 0 if half were. By the largest log likelihood plus Gumbel's noise."""
    best, most, likelihood = 0.0, -np.inf, 0.0
    for place in range(len(shares)):
        share = shares[place]
        if not place or share != shares[place - 1]:
            likelihood = 0.0
            for first in range(0, len(chances), _ROWS_TO_A_LOG):
                product = 1.0
                for i in range(np.uint64(first), np.uint64(min(first + _ROWS_TO_A_LOG, len(chances)))):
                    product *= 1 - share + (2 * share - 1) * chances[i]
                likelihood += np.log(product)
        value = likelihood - np.log(rng.standard_exponential())
        if value > most:
            best, most = share, value
    return best


@step
def _normal_above(least: float, rng: np.random.Generator) -> float:
    """By rejection: from the normal law, or in its tail from an exponential one (Robert 1995)."""
    if least < 0:
        z = rng.standard_normal()
        while z < least:
            z = rng.standard_normal()
        return z
    rate = (least + np.sqrt(least**2 + 4)) / 2
    z = least + rng.standard_exponential() / rate
    while 2 * rng.standard_exponential() < (z - rate) ** 2:
        z = least + rng.standard_exponential() / rate
    return z
