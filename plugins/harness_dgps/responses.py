"""From a design and coefficients to a dataset."""

from collections.abc import Callable

import numpy as np

from harness import Dataset
from harness.model import family_named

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
    end = len(X) - n_test
    n = end - n_validation
    validation = (X[n:end], y[n:end]) if n_validation else None
    test = (X[end:], y[end:]) if n_test else None
    variance = float(sigma) ** 2 if model.is_least_squares else None
    return Dataset(
        X[:n],
        y[:n],
        coef,
        family=family,
        validation=validation,
        test=test,
        covariance=covariance,
        noise_variance=variance,
    )
