"""Metrics of the coefficients. The risks are Hastie, Tibshirani and Tibshirani's (2020)."""

import weakref

import numpy as np

from ..contract import Dataset, Outcome
from .covariances import variance_of
from .selection import ratio

_SIGNALS: weakref.WeakKeyDictionary[Dataset, float | None] = weakref.WeakKeyDictionary()
_RISKS: weakref.WeakKeyDictionary[Outcome, tuple[float, float] | None] = weakref.WeakKeyDictionary()


def squared_error(outcome: Outcome) -> float | None:
    if outcome.coef is None or outcome.data.coef is None:
        return None
    difference = _identified(outcome.coef - outcome.data.coef)
    if (
        outcome.data.copy_of is not None and difference.ndim == 1
    ):  # copies may share a coefficient in any way, with either sign
        X, copy_of = outcome.data.X, outcome.data.copy_of
        used = np.flatnonzero(difference)
        signs = np.sign(np.einsum("ij,ij->j", X[:, used], X[:, copy_of[used]]))
        difference = np.bincount(copy_of[used], difference[used] * signs, minlength=1)
    return float(np.vdot(difference, difference))


def _identified(coef: np.ndarray) -> np.ndarray:
    """Several classes' coefficients are known only up to a constant for each column."""
    return coef if coef.ndim == 1 else coef - coef.mean(axis=0)


def relative_error(outcome: Outcome) -> float | None:
    error, truth = squared_error(outcome), outcome.data.coef
    return None if error is None or truth is None else ratio(error, float(np.sum(_identified(truth) ** 2)))


def relative_risk(outcome: Outcome) -> float | None:
    """0 for the true coefficients, and 1 for all zeros."""
    found = _risk_and_signal(outcome)
    return None if found is None else ratio(*found)


def variance_explained(outcome: Outcome) -> float | None:
    """Of a new y. A DGP that does not state σ² has it taken from the draw's own noise."""
    data, found = outcome.data, _risk_and_signal(outcome)
    if found is None:
        return None
    noise = float(np.var(data.y - data.X @ data.coef, ddof=1)) if data.noise_variance is None else data.noise_variance
    return ratio(found[1] - found[0], found[1] + noise)


def _risk_and_signal(outcome: Outcome) -> tuple[float, float] | None:
    """(β̂ − β)ᵀΣ(β̂ − β) and βᵀΣβ."""
    data = outcome.data
    if outcome.coef is None or data.coef is None or data.covariance is None:
        return None
    if data not in _SIGNALS:
        _SIGNALS[data] = _variance(data, data.coef)
    if outcome not in _RISKS:
        risk, signal = _variance(data, outcome.coef - data.coef), _SIGNALS[data]
        _RISKS[outcome] = None if risk is None or signal is None else (risk, signal)
    return _RISKS[outcome]


def _variance(data: Dataset, coef: np.ndarray) -> float | None:
    """Summed over any classes."""
    variances = [variance_of(data, each) for each in np.atleast_2d(_identified(coef))]
    return None if None in variances else sum(filter(None, variances), 0.0)
