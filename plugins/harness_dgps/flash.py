"""The simulations of Radchenko and James (2011). Each comes with a validation set of n / 2 rows."""

from typing import Literal

import numpy as np

from harness import Dataset

from .constraints import Columns, Correlation, Count, Noise, Positive, Rows, k_within_p, possible_correlation, requires
from .designs import Gaussian
from .responses import respond
from .signals import effects, place


@requires(k_within_p, possible_correlation)
def linear(
    rng: np.random.Generator,
    *,
    n: Rows = 100,
    p: Columns = 100,
    k: Count = 10,
    rho: Correlation = 0.0,
    sigma_beta: Positive = 1.0,
    sigma: Noise = 1.0,
) -> Dataset:
    """FLASH's Table 1: N(0, sigma_beta²) coefficients on equicorrelated variables."""
    coef = place(rng, effects(rng, k, "gaussian", sigma_beta), p, "first")
    rows = Gaussian(p, "equicorrelated", rho)
    return respond(rng, rows.draw(rng, n + n // 2), coef, rows.covariance, sigma=sigma, n_validation=n // 2)


@requires(k_within_p, possible_correlation)
def bernoulli(
    rng: np.random.Generator,
    *,
    n: Rows = 400,
    p: Columns = 100,
    k: Count = 10,
    rho: Correlation = 0.0,
    signal: Literal["signs", "gaussian"] = "signs",
) -> Dataset:
    """FLASH's Table 2: a logistic response with coefficients ±0.5 (signs) or N(0, 1) (gaussian)."""
    coef = place(rng, effects(rng, k, signal, 0.5 if signal == "signs" else 1.0), p, "first")
    rows = Gaussian(p, "equicorrelated", rho)
    return respond(rng, rows.draw(rng, n + n // 2), coef, rows.covariance, family="binomial", n_validation=n // 2)
