"""Reading the selection of any fitted estimator, through pipelines, searches and other wrappers."""

from typing import Any

import numpy as np

from ..errors import ContractError
from ..matrices import is_sparse
from . import handicaps
from .nesting import WRAPPED, parts_of
from .reading import Reading, coefficients, effect_sizes, finite_array, flat, in_use, intercept_of, ranking
from .returned import mask_of
from .steps import Wiring, as_linear, transformed, wiring_of

FDR, USUAL_FDR = "fdr", 0.1
"""The parameter that the host adds to an estimator which selects only when it is given a level."""


class NoSelection(ContractError):
    def __init__(self, estimator: Any) -> None:
        if hasattr(type(estimator), "feature_importances_"):
            remedy = "It only ranks the variables: wrap it in SelectFromModel with a threshold, or in RFECV"
        elif getattr(estimator, "refit", True) is False:
            remedy = "Give it refit=True"
        else:
            remedy = "Add a get_support() that returns a boolean mask, or call it in a function of (X, y) that does"
        super().__init__(f"{type(estimator).__name__} has no get_support, support_ or coef_ to read. {remedy}")


def selects_at_a_level(estimator: Any) -> bool:
    """As hidimstat's do."""
    return hasattr(estimator, "fdr_selection") and not hasattr(estimator, "get_support")


def check_can_select(estimator: Any) -> None:
    """Before any fit, only scikit-learn's own estimators are known well enough to be refused."""
    parts = [part for part in parts_of(estimator) if hasattr(part, "fit")]
    if getattr(estimator, "refit", True) is False and hasattr(estimator, "_run_search"):
        raise NoSelection(estimator)
    if all(_is_known_not_to_select(part) for part in parts):
        raise NoSelection(next((part for part in parts if hasattr(type(part), "feature_importances_")), estimator))


def _is_known_not_to_select(part: Any) -> bool:
    manual = type(part).__doc__ if type(part).__module__.startswith("sklearn.") else None
    return bool(manual) and "coef_ :" not in str(manual) and not hasattr(part, "get_support")


def read_estimator(estimator: Any, X: np.ndarray) -> Reading:
    """`X` is what it was fitted on."""
    if (reading := _read(estimator, X)) is None:
        raise NoSelection(estimator)
    if (
        not hasattr(estimator, "get_support")
        and reading.coef is not None
        and in_use(reading.coef)[reading.support].all()
    ):
        handicaps.of_coefficients(reading.coef * reading.support, X)
    return reading


def _read(estimator: Any, X: np.ndarray) -> Reading | None:
    p = X.shape[1]
    if (support := _stated_support(estimator, p)) is not None:
        return _with_own_model(estimator, support, X)
    if selects_at_a_level(estimator):
        return _at_its_level(estimator, p)
    if isinstance(getattr(estimator, "steps", None), list):
        return _through([step for _, step in estimator.steps if step not in (None, "passthrough")], X)
    if (coef := getattr(estimator, "coef_", None)) is not None:
        if hasattr(estimator, "alphas_") and type(estimator).__name__ == "CoxnetSurvivalAnalysis":
            coef = coef[:, -1]  # it keeps its whole path, and predicts by the end
        coef = coefficients("coef_", coef, p)
        intercept = intercept_of("intercept_", getattr(estimator, "intercept_", None), coef)
        return Reading(in_use(coef), coef, intercept, effect_sizes(coef, X))
    inner = next((getattr(estimator, name) for name in WRAPPED if hasattr(estimator, name)), None)
    reading = None if inner is None or hasattr(estimator, "estimators_") else _read(inner, X)
    if reading and reading.coef is not None and hasattr(estimator, "transformer_"):  # of the response
        coef, intercept = as_linear(estimator.predict, X, reading.support)
        return reading._replace(coef=coef, intercept=intercept)
    return reading


def _stated_support(estimator: Any, p: int) -> np.ndarray | None:
    if hasattr(estimator, "get_support"):
        support = np.array(estimator.get_support())
        if support.shape != (p,):
            raise ContractError(f"get_support() must return a mask of shape ({p},), and returned shape {support.shape}")
        if support.dtype != bool and (support.dtype.kind not in "iuf" or not np.isin(support, (0, 1)).all()):
            raise ContractError("get_support() must return True or False for each variable, with no NaN or index")
        return support.astype(bool)
    if (
        indices := getattr(estimator, "k_feature_idx_", getattr(estimator, "best_idx_", None))
    ) is not None:  # mlxtend's
        return np.isin(np.arange(p), indices)
    # A support vector machine's `support_` is of rows.
    if getattr(estimator, "support_", None) is None or hasattr(estimator, "support_vectors_"):
        return None
    try:
        return mask_of(estimator.support_, p)
    except ContractError as error:
        raise ContractError(f"support_: {error}") from error


def _with_own_model(selector: Any, support: np.ndarray, X: np.ndarray) -> Reading:
    p, coef = X.shape[1], getattr(selector, "coef_", None)
    scores = ranking(getattr(selector, "scores_", None), p)
    if scores is None and (places := ranking(getattr(selector, "ranking_", None), p)) is not None:
        scores = -places if _ranks_from_one(selector) else None
    if coef is None and hasattr(selector, "importance_getter"):
        return _with_inner_model(selector, Reading(support, scores=scores), X)
    coef = None if coef is None else coefficients("coef_", coef, p)
    return Reading(support, coef, intercept_of("intercept_", getattr(selector, "intercept_", None), coef), scores)


def _ranks_from_one(selector: Any) -> bool:
    """As RFE and Boruta do, whose selected variables all have rank 1."""
    return np.array_equal(np.asarray(selector.ranking_) == 1, getattr(selector, "support_", ()))


def _with_inner_model(selector: Any, reading: Reading, X: np.ndarray) -> Reading:
    """`SelectFromModel` keeps a model of all the columns, and `RFE` one of those that it selected."""
    model, support = getattr(selector, "estimator_", None), reading.support
    columns = support if hasattr(selector, "ranking_") else np.ones(len(support), dtype=bool)
    try:
        inner = None if model is None else _read(model, X[:, columns])
    except ContractError:  # a model of another shape, which leaves the selection good
        inner = None
    if inner is None or inner.coef is None or inner.coef.ndim > 1:
        importances = ranking(getattr(model, "feature_importances_", None), len(support))
        return reading if reading.scores is not None else reading._replace(scores=importances)
    coef = np.zeros(len(support))
    coef[columns] = inner.coef
    handicaps.of_threshold(selector, coef, support)
    intercept = None if inner.intercept is None else inner.intercept + float(X.mean(axis=0) @ (coef * ~support))
    return Reading(support, coef * support, intercept, inner.scores if reading.scores is None else reading.scores)


def _at_its_level(estimator: Any, p: int) -> Reading:
    level = getattr(estimator, "nominal_fdr", USUAL_FDR)
    support = finite_array("fdr_selection()", flat(estimator.fdr_selection(level)), (p,)) != 0
    if (doubts := ranking(getattr(estimator, "pvalues_", None), p)) is not None:
        return Reading(support, scores=np.where(np.isfinite(doubts), -doubts, -np.inf))
    scores = ranking(np.atleast_2d(getattr(estimator, "importances_", np.nan)).mean(axis=0), p)
    return Reading(support, scores=scores)


def _as_column_picker(X: np.ndarray, result: np.ndarray) -> Reading | None:
    """For a step that passes on some of its columns as they are and in their order, and says nothing of it."""
    if result.shape[1] >= X.shape[1] or result.dtype != X.dtype:
        return None
    support, place = np.zeros(X.shape[1], dtype=bool), 0
    for j in range(X.shape[1]):
        if place < result.shape[1] and np.array_equal(X[:, j], result[:, place]):
            support[j], place = True, place + 1
    return Reading(support) if place == result.shape[1] else None


def _through(steps: list[Any], X: np.ndarray, is_narrowed: bool = False) -> Reading | None:
    """A pipeline's selection: the columns that reach its last step, and that this step uses."""
    step, rest, p = steps[0], steps[1:], X.shape[1]
    if not rest:
        return _read(step, X)
    if not hasattr(step, "transform"):  # a resampler of rows
        return _through(rest, X, is_narrowed)
    own, result = _read(step, X), transformed(step, X)
    own = own or _as_column_picker(X, result)
    own = own if own and own.support.sum() == result.shape[1] else None
    later = _through(rest, result, is_narrowed or own is not None)
    wiring = Wiring(np.arange(result.shape[1]), np.flatnonzero(own.support)) if own else wiring_of(step, X, result)
    if later is None:
        return own and Reading(own.support, scores=own.scores)
    if wiring is None and not is_narrowed:
        raise ContractError(
            f"its step {type(step).__name__} mixes the columns or does not name them, so what is selected after "
            "it names no variable; put a selector before it"
        )
    reading = wiring.back(later, p) if wiring else Reading(np.ones(p, dtype=bool))
    if own and own.scores is not None and later.support.all():
        reading = reading._replace(scores=own.scores)
    if (coef := later.coef) is None or coef.ndim > 1 or is_sparse(X):
        return reading
    linear, shift = as_linear(lambda rows: transformed(step, rows) @ coef, X, reading.support)
    intercept = None if shift is None or later.intercept is None else shift + later.intercept
    return reading._replace(coef=linear, intercept=intercept)
