"""The simulations of Xu, Fisher and Hong (2021)."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from harness import Dataset

from .constraints import (
    Columns,
    Correlation,
    Count,
    Noise,
    Positive,
    Rows,
    TestRows,
    k_within_p,
    possible_correlation,
    requires,
)
from .designs import Gaussian, Mimicking
from .responses import respond
from .signals import place
from .structured import Blocks


@requires(k_within_p, possible_correlation)
def solar(
    rng: np.random.Generator,
    *,
    n: Rows = 100,
    p: Columns = 100,
    k: Count = 5,
    rho: Correlation = 0.5,
    sigma: Noise = 1.0,
    n_test: TestRows = 0,
) -> Dataset:
    """Solar's equation 4.1: coefficients 2, 3, 4, ... on equicorrelated variables."""
    coef = place(rng, np.arange(2.0, k + 2), p, "first")
    rows = Gaussian(p, "equicorrelated", rho)
    return respond(rng, rows.draw(rng, n + n_test), coef, rows.covariance, sigma=sigma, n_test=n_test)


@requires(possible_correlation)
def irc(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Annotated[int, Ge(6)] = 50,
    rho: Correlation = 0.5,
    omega: Annotated[float, Ge(-0.7), Le(0.7)] = 0.25,
    sigma: Noise = 1.0,
    n_test: TestRows = 0,
) -> Dataset:
    """Solar's equation 3.10: the redundant x₅ is omega (x₀ + x₁) plus noise, which makes it hard to leave out."""
    rows = Mimicking(Gaussian(p, "equicorrelated", rho), 5, (omega, omega), 1 - 2 * omega**2)
    X = rows.base.draw(rng, n + n_test)
    X[:, 5] = omega * (X[:, 0] + X[:, 1]) + np.sqrt(1 - 2 * omega**2) * rng.standard_normal(len(X))
    return respond(rng, X, place(rng, np.arange(2.0, 7), p, "first"), rows.covariance, sigma=sigma, n_test=n_test)


def collider(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Annotated[int, Ge(2)] = 100,
    alpha1: float = -1.0,
    alpha2: Positive = 1.0,
    sigma: Noise = 1.0,
    n_test: TestRows = 0,
) -> Dataset:
    """Solar's example 2: x₁ = alpha1 x₀ + alpha2 y + noise, so x₀ matters though it is uncorrelated with y."""
    X, y = rng.standard_normal((n + n_test, p)), rng.standard_normal(n + n_test)
    X[:, 1] = alpha1 * X[:, 0] + alpha2 * y + sigma * X[:, 1]
    # The regression of y on X. Equation 3.4 is its limit as sigma goes to 0.
    slope = alpha2 / (alpha2**2 + sigma**2)
    rows = Mimicking(Gaussian(p), 1, (alpha1,), alpha2**2 + sigma**2)
    coef = place(rng, np.array([-alpha1 * slope, slope]), p, "first")
    return Dataset(X[:n], y[:n], coef, covariance=rows.covariance, test=(X[n:], y[n:]) if n_test else None)


def confounder(rng: np.random.Generator, *, n: Rows = 200, p: Annotated[int, Ge(3)] = 100) -> Dataset:
    """Solar's example 3: the redundant x₂ shares y's causes, and is more correlated with y than x₁ is."""
    X = rng.standard_normal((n, p))
    X[:, 2] = (X[:, 0] + X[:, 1] + np.sqrt(7) * X[:, 2]) / 3
    rows = Mimicking(Gaussian(p), 2, (1 / 3, 1 / 3), 7 / 9)
    return respond(rng, X, place(rng, np.array([0.7, 0.2]), p, "first"), rows.covariance, sigma=np.sqrt(47) / 10)


def _whole_blocks(*, k: int, block: int, **_: object) -> None:
    if k % block:
        raise ValueError(f"k = {k} true variables do not fill whole blocks of {block}")


@requires(k_within_p, _whole_blocks)
def blocks(
    rng: np.random.Generator,
    *,
    n: Rows = 100,
    p: Columns = 100,
    k: Count = 15,
    block: Columns = 5,
    rho: Annotated[float, Ge(0), Le(0.999)] = 0.0,
    weak: Positive = 1.0,
    sigma: Noise = 3.0,
) -> Dataset:
    """For solar's variants: the k true variables fill blocks of neighbours, with coefficients 1, weak, weak, ...

    rho is the correlation within a block.
    """
    rows, coef = Blocks(p, rho, block), np.zeros(p)
    for first in block * rng.choice(p // block, k // block, replace=False):
        coef[first : first + block] = [1.0] + [weak] * (block - 1)
    return respond(rng, rows.draw(rng, n), coef, rows.covariance, sigma=sigma)
