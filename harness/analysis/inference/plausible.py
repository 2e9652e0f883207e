"""Models that could have made a table's response, from a Bayesian sampler for least squares.

Any other model is handed to it as one step of reweighted least squares. The draws only say which columns to fit
together: every estimate and test is then made with the true likelihood.
"""

from typing import Any

import numpy as np
import pandas as pd

from ...contract import Dataset
from ...matrices import MOST_CELLS, dense, is_sparse, spreads
from ...model import family_named
from .fitting import Fits

DRAWS = 200
_LEAST_WEIGHT = 0.2  # of the mean. A row with less would be an outlier of the working response
_MOST_SCREENED = 2000


def plausible_models(data: Dataset, sampler: Any) -> list[np.ndarray]:
    """The columns of each. It steps from the model with none, and again from the likeliest if its weights differ."""
    fits, family, ones = Fits(data), family_named(data.family), np.ones(len(data.y))
    found = _drawn(data, first := fits.predictor(()), sampler)
    second = fits.predictor(tuple(np.flatnonzero(np.bincount(np.concatenate(found)) > DRAWS / 2)))
    before, after = (family.working_weights(each, data.y, ones) for each in (first, second))
    return found if np.array_equal(before, after) else _drawn(data, second, sampler)


def _drawn(data: Dataset, predictor: np.ndarray, sampler: Any) -> list[np.ndarray]:
    """Each of several classes is set against the rest, and a column is in if it is for any."""
    family, n = family_named(data.family), len(data.y)
    weights = np.ones(n) if data.weights is None else data.weights / data.weights.mean()
    residuals, curvatures = (
        np.atleast_2d(of(predictor, data.y, weights)) for of in (family.residual, family.working_weights)
    )
    own = np.atleast_2d(predictor) - (0 if data.offset is None else data.offset)
    given = np.column_stack([np.ones(n), np.empty((n, 0)) if data.covariates is None else data.covariates])
    models = [np.zeros(0, dtype=np.int64)] * DRAWS
    for level, residual, curvature in zip(own, residuals, curvatures, strict=True):
        curvature = np.maximum(curvature, _LEAST_WEIGHT * weights * curvature.mean() + 1e-12)
        response = level + residual / curvature
        columns = _screened(data.X, curvature * (response - np.average(response, weights=curvature)))
        table = np.column_stack([given, response, dense(data.X[:, columns])]) * np.sqrt(curvature)[:, None]
        table = table if data.groups is None else _as_independent(table, data.groups, residual / np.sqrt(curvature))
        known, rest = table[:, : given.shape[1]], table[:, given.shape[1] :]
        rest = rest - known @ np.linalg.lstsq(known, rest, rcond=1e-9)[0]
        rest[:, rest.std(axis=0) < 1e-9 * np.sqrt(curvature.mean())] = 0  # what is left of these is rounding
        draws = sampler.fit(rest[:, 1:], rest[:, 0]).coef_draws_
        picked = draws[np.linspace(0, draws.shape[0] - 1, DRAWS).astype(int)]
        used = np.split(columns[picked.indices], picked.indptr[1:-1])
        models = [np.union1d(before, each) for before, each in zip(models, used, strict=True)]
    return models


def _screened(X: Any, residual: np.ndarray) -> np.ndarray:
    """The sampler needs a dense X, so of a sparse one it gets the columns that are most like the response."""
    if not is_sparse(X):
        return np.arange(X.shape[1])
    most = max(10, min(_MOST_SCREENED, MOST_CELLS // len(residual)))
    return np.sort(np.argsort(-np.abs(residual @ X) / np.maximum(spreads(X), 1e-12), kind="stable")[:most])


def _as_independent(table: np.ndarray, groups: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Less that part of each group's means which a random intercept would take (Fuller and Battese 1973)."""
    shared = min(Dataset(table, residual, groups=groups).group_correlation, 0.999)
    sizes = np.bincount(groups)[groups]
    part = 1 - np.sqrt((1 - shared) / (1 - shared + sizes * shared))
    return np.asarray(table - part[:, None] * pd.DataFrame(table).groupby(groups).transform("mean").to_numpy())
