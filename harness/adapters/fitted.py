"""What the host asks of any selector, whatever its kind."""

import contextlib
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..contract import Dataset
from ..errors import describe
from . import handicaps
from .estimators import read_estimator, selects_at_a_level
from .functions import Call
from .nesting import parts_of
from .reading import Reading, finite_array, flat
from .returned import read_returned

_LEAST_PROBABILITY = 1e-9


def families_of(estimator: Any) -> tuple[str, ...]:
    if hasattr(estimator, "families"):
        return tuple(estimator.families)
    is_classifier = not hasattr(estimator, "get_support") and _kind_of(estimator) == "classifier"
    return ("binomial",) if is_classifier else ("gaussian", "binomial")


def fit_method(estimator: Any) -> Callable[..., Any]:
    """The call that does all the work, and so is timed."""
    method: Callable[..., Any] = estimator.fit
    return getattr(estimator, "fit_importance", method) if selects_at_a_level(estimator) else method


def own_seconds(estimator: Any) -> float | None:
    """Of a fit in another language, without the time that its data took to get there."""
    return estimator.seconds_ if isinstance(estimator, Call) else None


def read_fitted(estimator: Any, data: Dataset) -> tuple[Reading, np.ndarray | None]:
    """Its answer, and its predictions for the test set unless its coefficients give the same."""
    if isinstance(estimator, Call):
        if not hasattr(estimator.returned_, "fit"):
            return read_returned(estimator.returned_, data.X, data.y, data.family, estimator.method.language), None
        estimator = estimator.returned_
    handicaps.of_response(estimator, data.family)
    reading = read_estimator(estimator, data.X)
    if data.family == "binomial" and reading.coef is not None and not _gives_log_odds(estimator):
        reading = reading._replace(intercept=None)
        if _kind_of(estimator) == "regressor":
            handicaps.of_least_squares_on_classes(estimator)
    predicted = None if data.test is None else _predictions(estimator, data.test[0], data.family)
    if predicted is not None and data.test and reading.coef is not None and reading.intercept is not None:
        linear = data.test[0] @ reading.coef + reading.intercept
        return reading, None if np.allclose(linear, predicted, rtol=1e-10, atol=1e-10 * linear.std()) else predicted
    return reading, predicted


def _gives_log_odds(estimator: Any) -> bool:
    """A model that predicts, but no probabilities, has its coefficients on some other scale."""
    if hasattr(estimator, "get_support") and hasattr(estimator, "coef_"):  # the contract asks for log-odds
        return True
    models = [part for part in parts_of(estimator) if hasattr(part, "predict")]
    return not models or any(hasattr(model, "predict_proba") for model in models)


def _predictions(estimator: Any, X: np.ndarray, family: str) -> np.ndarray | None:
    """For two classes, as log-odds."""
    name = "predict" if family == "gaussian" else "predict_proba"
    if not hasattr(estimator, name):
        return None
    try:
        values = np.asarray(getattr(estimator, name)(X.copy()))
        if family == "gaussian":
            return finite_array("the result", flat(values), (len(X),))
        share = finite_array("the result", values.reshape(len(X), -1)[:, -1], (len(X),))
    except Exception as error:
        warnings.warn(f"{name} failed, so the test error does without it: {describe(error)}", stacklevel=1)
        return None
    share = share.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.log(share) - np.log1p(-share)


def _kind_of(estimator: Any) -> str | None:
    kind = getattr(estimator, "_estimator_type", None)
    with contextlib.suppress(Exception):  # not scikit-learn's kind, or made for another version of it
        return sys.modules["sklearn.utils"].get_tags(estimator).estimator_type or kind
    return kind
