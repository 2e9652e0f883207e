"""The simulations of Zhu, Wen, Zhu, Zhang and Wang (2020)."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from harness import Dataset

from .constraints import Columns, Correlation, Count, Noise, Rows, TestRows, k_within_p, possible_correlation, requires
from .designs import Gaussian
from .responses import respond
from .signals import place


@requires(k_within_p, possible_correlation)
def high_dimensional(
    rng: np.random.Generator,
    *,
    n: Rows = 500,
    p: Columns = 500,
    k: Count = 10,
    rho: Correlation = 0.0,
    sigma: Noise = 1.0,
    n_test: TestRows = 0,
) -> Dataset:
    """ABESS's main study: 30% strong, 40% moderate and 30% weak effects, with spreads 10, 5 and 2."""
    share = (np.arange(k) + 0.5) / max(k, 1)
    spread = np.select([share < 0.3, share < 0.7], [10.0, 5.0], 2.0)
    coef = place(rng, spread * rng.standard_normal(k), p, "random")
    rows = Gaussian(p, "equicorrelated", rho)
    return respond(rng, rows.draw(rng, n + n_test), coef, rows.covariance, sigma=sigma, n_test=n_test)


def low_dimensional(
    rng: np.random.Generator, *, n: Rows = 40, p: Annotated[int, Ge(5)] = 8, rho: Correlation = 0.5, sigma: Noise = 3.0
) -> Dataset:
    """ABESS's Table 1: β = (3, 1.5, 0, 0, 2, 0, ...) with AR(1) correlation."""
    coef = place(rng, np.array([3, 1.5, 0, 0, 2]), p, "first")
    rows = Gaussian(p, "ar1", rho)
    return respond(rng, rows.draw(rng, n), coef, rows.covariance, sigma=sigma)
