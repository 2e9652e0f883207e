"""From a design and coefficients to a dataset."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harness import Dataset
from harness.model import COX, POISSON, family_named
from harness.model.cox import censored, censoring_rate

from .noise import NORMAL, Errors


def respond(
    rng: np.random.Generator,
    X: np.ndarray,
    coef: np.ndarray,
    covariance: Callable[[], np.ndarray] | None = None,
    *,
    sigma: float = 1.0,
    errors: Errors = NORMAL,
    intercept: float = 0.0,
    family: str = "gaussian",
    n_validation: int = 0,
    n_test: int = 0,
) -> Dataset:
    """Draw y from the family's model. X's last rows become the validation and test sets."""
    support = np.flatnonzero(coef)
    predictor = X[:, support] @ coef[support] + intercept
    model = family_named(family)
    y = model.draw(rng, predictor, lambda: sigma * errors.draw(rng, predictor))
    drawn = in_sets(X, y, coef, family, covariance, n_validation, n_test)
    return replace(drawn, noise_variance=float(sigma) ** 2 if model.is_least_squares else None)


def in_sets(
    X: np.ndarray,
    y: np.ndarray,
    coef: np.ndarray,
    family: str,
    covariance: Callable[[], np.ndarray] | None = None,
    n_validation: int = 0,
    n_test: int = 0,
) -> Dataset:
    end = len(X) - n_test
    n = end - n_validation
    validation = (X[n:end], y[n:end]) if n_validation else None
    test = (X[end:], y[end:]) if n_test else None
    return Dataset(X[:n], y[:n], coef, family=family, validation=validation, test=test, covariance=covariance)


def survival_times(rng: np.random.Generator, predictor: np.ndarray, censoring: float) -> np.ndarray:
    """Exponential ones. The censoring times are too, at the rate that gives that share on these rows."""
    centred = predictor - predictor.mean()
    return censored(rng, COX.draw(rng, centred), censoring_rate(centred, censoring))


def counts(rng: np.random.Generator, predictor: np.ndarray, mean: float, dispersion: float) -> np.ndarray:
    """Poisson, around a mean that is multiplied by a gamma variable of that variance."""
    rates = np.exp(predictor - predictor.max())
    mixing = rng.gamma(1 / dispersion, dispersion, len(rates)) if dispersion else 1.0
    return POISSON.draw(rng, POISSON.link(mean * mixing * rates / rates.mean()))
