"""Covariates, for a selector that takes none: what they explain is taken out of X, and out of a continuous y."""

from dataclasses import replace

import numpy as np

from ..contract import Dataset
from ..matrices import is_sparse
from ..model import family_named

EXPLAINED = 1e-6
"""A standardised column with a smaller spread left has nothing of its own."""


def left_by(covariates: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The residuals of least squares."""
    return regressed_on(covariates, values)[1]


def regressed_on(covariates: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes, and the residuals."""
    design = np.column_stack([np.ones(len(values)), covariates])
    slopes = _slopes(design, values, None)
    return slopes[1:], values - design @ slopes


def for_planting(table: Dataset) -> Dataset:
    """Planted responses do not depend on the covariates."""
    return replace(table, covariates=None) if is_sparse(table.X) else taken_out(table)


def taken_out(data: Dataset) -> Dataset:
    """The same draw with no covariates. For least squares it is the same model."""
    if data.covariates is None:
        return data
    family, y, n = family_named(data.family), data.y, len(data.y)
    test = data.test if data.can_be_tested else None
    given = np.vstack([data.covariates, np.asarray(data.test_covariates)]) if test else data.covariates
    design, X = np.column_stack([np.ones(len(given)), given]), np.vstack([data.X, test[0]]) if test else data.X
    if family.is_least_squares:
        y = y - design[:n] @ _slopes(design[:n], y, data.weights)
    else:
        # Such a y cannot be made residuals. But a column that is orthogonal to the fitted means has the same
        # product with y as with y's residuals, which is the score of the adjusted model.
        fitted = family.fit(given[:n], y, 1e-8, data.weights, data.offset).at(given)
        design = np.column_stack([design, family.mean(fitted).T])
    left = X - design @ _slopes(design[:n], data.X, data.weights)
    left[:, left[:n].std(axis=0) < EXPLAINED * data.X.std(axis=0)] = 0
    test = test and (left[n:], test[1])
    return replace(data, X=left[:n], y=y, test=test, validation=None, covariates=None, test_covariates=None)


def _slopes(design: np.ndarray, values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    if weights is not None:
        design, values = (design.T * np.sqrt(weights)).T, (values.T * np.sqrt(weights)).T
    return np.asarray(np.linalg.lstsq(design, values, rcond=1e-9)[0])
