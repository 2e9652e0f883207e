"""Quick measures of how a column goes with the response, for the reader's warnings."""

from typing import Any

import numpy as np
from scipy import special

from ..model import Family

RARELY = 0.001
"""The chance that a warning of any one kind comes on a table which does not deserve it."""


def unexplained(family: Family, y: np.ndarray, model: dict[str, Any]) -> np.ndarray:
    """What the covariates and the offset leave of y, in standard units. Shape (classes or 1, n)."""
    given, weights, offset = model.get("covariates", np.empty((len(y), 0))), model.get("weights"), model.get("offset")
    predictor = family.fit(given, y, weights=weights, offset=offset).at(given) + (0 if offset is None else offset)
    return in_standard_units(np.atleast_2d(family.residual(predictor, y, np.ones(len(y)))).T).T


def in_standard_units(columns: np.ndarray) -> np.ndarray:
    """A column that is constant, but for rounding, becomes 0."""
    means, spreads = columns.mean(axis=0), columns.std(axis=0)
    return np.asarray((columns - means) / np.where(spreads > 1e-13 * np.abs(means), spreads, np.inf))


def z_values(left: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Of each column's correlation with `unexplained`, for the class where it is largest.

    Where a few rows make a correlation, its variance is theirs, so that skewed columns raise no alarm.
    """
    columns = in_standard_units(columns)
    variances = np.maximum(left**2 @ columns**2, left.shape[1])
    return np.asarray((np.abs(left @ columns) / np.sqrt(variances)).max(axis=0))


def beyond_chance(tests: int) -> float:
    return float(-special.ndtri(RARELY / 2 / max(tests, 1)))
