"""Metrics of predictions for the DGP's test set."""

import weakref
from collections.abc import Callable

import numpy as np

from ..contract import Dataset, Outcome
from ..matrices import dense
from ..model import family_named
from . import concordance

Score = Callable[[np.ndarray, np.ndarray, np.ndarray, Dataset], float | None]
"""Of the test set's predictor, response and weights, and the draw."""

_PREDICTORS: weakref.WeakKeyDictionary[Outcome, np.ndarray] = weakref.WeakKeyDictionary()


def on_the_test_set(score: Score, outcome: Outcome) -> float | None:
    """None also if the test rows lack the draw's offset or covariates."""
    data = outcome.data
    if data.test is None or not data.can_be_tested:
        return None
    weights = np.ones(len(data.test[1])) if data.test_weights is None else data.test_weights
    return score(predictor_at(outcome, data.test[0]), data.test[1], weights, data)


def predictor_at(outcome: Outcome, tested: np.ndarray) -> np.ndarray:
    """At the draw's own test rows, with their offset."""
    if outcome not in _PREDICTORS:
        offset = outcome.data.test_offset
        _PREDICTORS[outcome] = _predictor(outcome, tested) + (0 if offset is None else offset)
    return _PREDICTORS[outcome]


def test_error(outcome: Outcome) -> float | None:
    """Mean squared error, or the deviance for each row."""
    return on_the_test_set(_mean_deviance, outcome)


def _mean_deviance(predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, data: Dataset) -> float:
    return float(family_named(data.family).total_deviance(predictor, y, weights) / weights.sum())


def misclassification(predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, data: Dataset) -> float:
    """Of the likeliest class. Where several are as likely, one is taken at random."""
    scores = predictor if predictor.ndim > 1 else np.stack([np.zeros(len(y)), predictor])
    are_best = scores == scores.max(axis=0)
    right = np.sum(are_best * (np.arange(len(scores))[:, None] == y), axis=0) / are_best.sum(axis=0)
    return float(np.average(1 - right, weights=weights))


def auc(predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, data: Dataset) -> float | None:
    """The chance that a test row of class 1 scores above one of class 0, with ties as half."""
    if np.ptp(y) == 0:
        return None
    order, ones = np.argsort(predictor[y == 0]), predictor[y == 1]
    zeros, up_to = predictor[y == 0][order], np.append(0, weights[y == 0][order].cumsum())
    below = up_to[np.searchsorted(zeros, ones, "left")] + up_to[np.searchsorted(zeros, ones, "right")]
    return float(np.average(below, weights=weights[y == 1]) / 2 / up_to[-1])


def harrell_c(predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, data: Dataset) -> float | None:
    return concordance.harrell(predictor, y, weights)


def uno_c(predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, data: Dataset) -> float | None:
    return concordance.uno(predictor, y, weights, data.y)


def _predictor(outcome: Outcome, X: np.ndarray) -> np.ndarray:
    """Without the offset. A selector that cannot predict is refitted on its selection.

    Beside weights, an offset or covariates, the host fits the intercept and the covariates, given the coefficients.
    """
    data, coef = outcome.data, outcome.coef
    if outcome.predicted is not None:
        return outcome.predicted
    if coef is None or outcome.intercept is None:
        return refitted(data, dense(data.X[:, outcome.support]), dense(X[:, outcome.support]))
    if data.weights is None and data.offset is None and data.covariates is None:
        return np.asarray(X @ coef.T + outcome.intercept).T
    known = (data.X @ coef.T).T
    return np.asarray((X @ coef.T).T + refitted(data, np.empty((len(data.y), 0)), np.empty((X.shape[0], 0)), known))


def refitted(data: Dataset, columns: np.ndarray, tested: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """The test rows' predictor from a fit on these columns and any covariates, beside a `known` part and any offset."""
    if data.covariates is not None and data.test_covariates is not None:
        columns, tested = np.hstack([columns, data.covariates]), np.hstack([tested, data.test_covariates])
    parts = [each for each in (data.offset, known) if each is not None]
    offset = np.sum(parts, axis=0) if parts else None
    return family_named(data.family).fit(columns, data.y, weights=data.weights, offset=offset).at(tested)
