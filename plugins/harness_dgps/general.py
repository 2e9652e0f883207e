"""Linear and logistic models with every part a parameter."""

import numpy as np

from harness import Dataset

from .constraints import Columns, Correlation, Count, Noise, Positive, Rows, k_within_p, possible_correlation, requires
from .designs import Design, Gaussian
from .responses import respond
from .signals import Placement, Signal, effects, place


def _one_noise_level(*, sigma: float, snr: float | None, k: int, **_: object) -> None:
    if snr is not None and (sigma != 1 or k == 0):
        raise ValueError("snr sets the noise level from the signal: it needs k > 0, and no sigma")


@requires(k_within_p, possible_correlation, _one_noise_level)
def linear(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 100,
    k: Count = 10,
    design: Design = "ar1",
    rho: Correlation = 0.0,
    signal: Signal = "signs",
    amplitude: Positive = 1.0,
    placement: Placement = "random",
    sigma: Noise = 1.0,
    snr: Positive | None = None,
    n_validation: Count = 0,
    n_test: Count = 200,
) -> Dataset:
    """A Gaussian linear model. snr, if given, is the variance of Xβ over that of the noise."""
    coef = place(rng, effects(rng, k, signal, amplitude), p, placement)
    rows = Gaussian(p, design, rho)
    if snr is not None:
        sigma = np.sqrt(rows.signal_variance(coef) / snr)
    return respond(
        rng,
        rows.draw(rng, n + n_validation + n_test),
        coef,
        rows.covariance,
        sigma=sigma,
        n_validation=n_validation,
        n_test=n_test,
    )


@requires(k_within_p, possible_correlation)
def logistic(
    rng: np.random.Generator,
    *,
    n: Rows = 200,
    p: Columns = 50,
    k: Count = 5,
    design: Design = "ar1",
    rho: Correlation = 0.0,
    signal: Signal = "signs",
    amplitude: Positive = 1.0,
    placement: Placement = "random",
    n_validation: Count = 0,
    n_test: Count = 200,
) -> Dataset:
    """A binary response from the logistic model."""
    coef = place(rng, effects(rng, k, signal, amplitude), p, placement)
    rows = Gaussian(p, design, rho)
    return respond(
        rng,
        rows.draw(rng, n + n_validation + n_test),
        coef,
        rows.covariance,
        family="binomial",
        n_validation=n_validation,
        n_test=n_test,
    )
