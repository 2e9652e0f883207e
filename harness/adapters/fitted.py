"""What the host asks of any selector, whatever its kind."""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..contract import Dataset
from ..errors import ContractError, describe
from ..model import FAMILIES, Family, family_named
from . import handicaps
from .estimators import read_estimator, selects_at_a_level
from .families import gives_log_hazards, kind_of
from .functions import Call
from .nesting import parts_of
from .reading import Reading, finite_array
from .returned import read_returned


def told_family(estimator: Any, family: str, may_hold_others: bool = True) -> Any:
    """The estimator, told the draw's family. So are those inside it that would otherwise guess one from y."""
    if hasattr(estimator, "use_family"):
        estimator.use_family(family)
    if may_hold_others and guessing_parts(estimator):
        estimator = copy.deepcopy(estimator)  # they may be defaults, which all instances share
        for part in guessing_parts(estimator):
            part.use_family(family)
    return estimator


def guessing_parts(estimator: Any) -> list[Any]:
    parts = (part for part in parts_of(estimator) if part is not estimator and hasattr(part, "use_family"))
    return [part for part in parts if getattr(part, "family", None) == "auto"]


def fit_method(estimator: Any) -> Callable[..., Any]:
    """The call that does all the work, and so is timed."""
    method: Callable[..., Any] = estimator.fit
    return getattr(estimator, "fit_importance", method) if selects_at_a_level(estimator) else method


def own_seconds(estimator: Any) -> float | None:
    """Of a fit in another language, without the time that its data took to get there."""
    return estimator.seconds_ if isinstance(estimator, Call) else None


def read_fitted(estimator: Any, data: Dataset) -> tuple[Reading, np.ndarray | None]:
    """Its answer, and its predictions for the test set unless its coefficients give the same."""
    family = family_named(data.family)
    if isinstance(estimator, Call):
        if not hasattr(estimator.returned_, "fit"):
            return read_returned(estimator.returned_, data.X, data.y, family, estimator.method.language), None
        estimator = estimator.returned_
    handicaps.of_response(estimator, family)
    reading = read_estimator(estimator, data.X)
    if family.has_risk_sets and not gives_log_hazards(estimator):
        return reading._replace(coef=None, intercept=None), None
    classes = family.classes_in(data.y)
    if reading.coef is not None and reading.coef.shape[:-1] != classes:
        if reading.coef.ndim > 1 and not classes:
            raise ContractError(f"coef_ must have shape {reading.support.shape}, and has shape {reading.coef.shape}")
        reading = reading._replace(coef=None, intercept=None)  # as when the draw lacks a class
    if reading.coef is not None and not _is_on_the_scale_of(family, estimator):
        reading = reading._replace(intercept=None)  # so that the coefficients are not taken for a predictor
    elif reading.coef is not None and family.has_risk_sets:
        reading = reading._replace(intercept=0.0)
    # One that was fitted with covariates would need them to predict.
    X = data.test[0] if data.test and data.covariates is None and _has_more_to_say(estimator, family) else None
    predicted = None if X is None else _predictions(estimator, X, family, classes)
    if predicted is not None and X is not None and reading.coef is not None and reading.intercept is not None:
        linear = (X @ reading.coef.T + reading.intercept).T
        return reading, None if np.allclose(linear, predicted, rtol=1e-10, atol=1e-10 * linear.std()) else predicted
    return reading, predicted


def _has_more_to_say(estimator: Any, family: Family) -> bool:
    """Whether its predictions could be of use beside its coefficients. A built-in selector knows."""
    built_in = [part for part in parts_of(estimator) if hasattr(part, "predicts_by_coef")]
    is_of_the_family = all(getattr(part, "family_", family.name) == family.name for part in built_in)
    return is_of_the_family and not getattr(estimator, "predicts_by_coef", False)


def _is_on_the_scale_of(family: Family, estimator: Any) -> bool:
    """Whether its coefficients give the family's linear predictor, such as the log-odds. It warns of a likely slip."""
    parts = list(parts_of(estimator))
    for part in parts:
        if isinstance(own := getattr(part, "family_", None), str) and FAMILIES.get(own, family) is not family:
            handicaps.of_another_family(part, family)
            return False
    if hasattr(estimator, "get_support") and hasattr(estimator, "coef_"):  # the contract asks for that scale
        return True
    models = [part for part in parts if hasattr(part, "predict") and not hasattr(part, "predicts_by_coef")]
    if not models or any(hasattr(model, family.predicts_by) for model in models):
        return True
    if kind_of(estimator) == "regressor":
        handicaps.of_least_squares_on_classes(estimator)
    return False


def _predictions(estimator: Any, X: np.ndarray, family: Family, classes: tuple[int, ...]) -> np.ndarray | None:
    """As the family's linear predictor."""
    name = family.predicts_by
    if not hasattr(estimator, name):
        return None
    try:
        values = np.asarray(getattr(estimator, name)(X.copy()))
        predictor = family.predictor_from(finite_array("the result", values, values.shape))
        return finite_array("the result", predictor, (*classes, X.shape[0]))
    except Exception as error:
        warnings.warn(f"{name} failed, so the test error does without it: {describe(error)}", stacklevel=1)
        return None
