"""Choosing among fits on the validation set."""

from collections.abc import Sequence
from typing import Any

import numpy as np

Fit = tuple[np.ndarray, float]
"""Coefficients and an intercept."""

_DEVIANCES = {
    "gaussian": lambda predictor, y: (predictor - y) ** 2,
    "binomial": lambda predictor, y: 2 * (np.logaddexp(0, predictor) - y * predictor),
}


def deviances(family: str, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.asarray(_DEVIANCES[family](predictor, y))


def best_of(fits: Sequence[Fit], family: str, X_val: np.ndarray, y_val: np.ndarray) -> dict[str, Any]:
    """As a function's answer. Of those that tie but for rounding, it is the first."""
    coefs, intercepts = map(np.array, zip(*fits, strict=True))
    errors = deviances(family, coefs @ X_val.T + intercepts[:, None], y_val).mean(axis=1)
    best = np.argmax(errors <= errors.min() * (1 + 1e-10))
    return {"coef": coefs[best], "intercept": intercepts[best]}
