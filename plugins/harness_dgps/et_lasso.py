"""The simulation of Yang, Wen, Zhan and Kifer (2019)."""

import numpy as np

from harness import Dataset

from .constraints import Columns, Correlation, Count, Noise, Rows, k_within_p, possible_correlation, requires
from .designs import Design, Gaussian
from .responses import respond
from .signals import effects, place

PAPER_RHO = {"independent": 0.0, "ar1": 0.5, "equicorrelated": 0.25}


@requires(k_within_p, possible_correlation)
def et_lasso(
    rng: np.random.Generator,
    *,
    n: Rows = 500,
    p: Columns = 1000,
    k: Count = 10,
    design: Design = "independent",
    rho: Correlation | None = None,
    sigma: Noise = 1.0,
) -> Dataset:
    """ET-Lasso's section 4.1: coefficients ±2 at random places. Unless given, rho is 0.5 (ar1) or 0.25."""
    coef = place(rng, effects(rng, k, "signs", 2.0), p, "random")
    rows = Gaussian(p, design, PAPER_RHO[design] if rho is None else rho)
    return respond(rng, rows.draw(rng, n), coef, rows.covariance, sigma=sigma)
