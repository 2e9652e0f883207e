"""How hard a draw is for the lasso: the value of its irrepresentable condition (Zhao and Yu 2006)."""

import contextlib
import weakref

import numpy as np

from ..contract import Dataset
from ..metrics.covariances import correlations_with

DESCRIBED_DRAWS = 10
"""Of each DGP. The value seldom varies much, and can cost more than a fit."""

_KNOWN: weakref.WeakKeyDictionary[Dataset, tuple[float, bool] | None] = weakref.WeakKeyDictionary()


def irrepresentable(data: Dataset) -> tuple[float, bool] | None:
    """max |C_jS C_SS⁻¹ sign(β_S)| over the null variables j, and whether the correlations C are the true ones.

    With no coefficients it is the largest over all signs. It is None with no true or no null variable, and
    for a nonlinear signal, several classes or terms.
    """
    if data not in _KNOWN:
        _KNOWN[data] = None
        with contextlib.suppress(Exception):  # a DGP's own covariance may fail, and that is no fault of the fit's
            _KNOWN[data] = _value(data)
    return _KNOWN[data]


def _value(data: Dataset) -> tuple[float, bool] | None:
    if data.nonlinear_signal or (data.coef is not None and data.coef.ndim > 1) or data.terms is not None:
        return None
    if (truth := data.truth) is None or not 0 < truth.sum() < len(data.y):
        return None
    true = np.flatnonzero(truth)
    nulls = ~truth if data.copy_of is None else ~np.isin(data.copy_of, data.copy_of[true])
    correlations = correlations_with(data, true)
    is_true = correlations is not None
    if correlations is None:
        chosen, spread = data.X[:, true] - data.X[:, true].mean(axis=0), data.X.std(axis=0)
        correlations = data.X.T @ chosen / len(chosen) / np.outer(np.where(spread > 0, spread, np.inf), spread[true])
    slopes = np.linalg.solve(correlations[true], correlations[nulls].T)
    values = np.abs(slopes).sum(axis=0) if data.coef is None else np.abs(np.sign(data.coef[true]) @ slopes)
    return (round(float(values.max()), 4), is_true) if len(values) and np.isfinite(values).all() else None
