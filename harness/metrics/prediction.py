"""Metrics of predictions for the DGP's test set."""

import weakref

import numpy as np

from ..contract import Outcome, WithCovariates
from ..model import family_named

_REFITS: weakref.WeakKeyDictionary[Outcome, np.ndarray] = weakref.WeakKeyDictionary()


def test_error(outcome: Outcome) -> float | None:
    """Mean squared error, or mean deviance."""
    if outcome.data.test is None:
        return None
    X, y = outcome.data.test
    return float(np.mean(family_named(outcome.data.family).deviance(_test_predictor(outcome, X), y)))


def misclassification(outcome: Outcome) -> float | None:
    """At a probability of one half. A row at exactly that counts as half an error."""
    if outcome.data.test is None:
        return None
    X, y = outcome.data.test
    return float(np.mean(np.abs((1 + np.sign(_test_predictor(outcome, X))) / 2 - y)))


def auc(outcome: Outcome) -> float | None:
    """The chance that a test row of class 1 scores above one of class 0, with ties as half."""
    if outcome.data.test is None or np.ptp(outcome.data.test[1]) == 0:
        return None
    predictor, y = _test_predictor(outcome, outcome.data.test[0]), outcome.data.test[1]
    zeros, ones = np.sort(predictor[y == 0]), predictor[y == 1]
    return float(np.mean(np.searchsorted(zeros, ones, "left") + np.searchsorted(zeros, ones, "right")) / 2 / len(zeros))


def _test_predictor(outcome: Outcome, X: np.ndarray) -> np.ndarray:
    """A selector that cannot predict is refitted on its selection."""
    if outcome.predicted is not None:
        predictor = outcome.predicted
    elif outcome.coef is not None and outcome.intercept is not None:
        predictor = X @ outcome.coef + outcome.intercept
    elif (predictor := _REFITS.get(outcome, np.empty(0))).size == 0:
        predictor = _REFITS[outcome] = _refitted_predictor(outcome, X)
    if isinstance(outcome.data, WithCovariates) and outcome.data.test_offset is not None:
        return _with_covariates(outcome, predictor, outcome.data.test_offset)
    return predictor


def _with_covariates(outcome: Outcome, predictor: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The covariates' model takes the place of the intercept. The other columns have mean 0 on the training rows."""
    if outcome.predicted is None and outcome.intercept is not None and outcome.coef is not None:
        return offset + predictor - outcome.intercept
    return offset + predictor - family_named(outcome.data.family).null_predictor(outcome.data.y)


def _refitted_predictor(outcome: Outcome, X: np.ndarray) -> np.ndarray:
    data, support = outcome.data, outcome.support
    return family_named(data.family).fit(data.X[:, support], data.y).at(X[:, support])
