"""Warnings of a set-up that makes a method look worse than it is."""

import warnings
from typing import Any

import numpy as np

from ..model import Family
from .nesting import parts_of
from .reading import effect_sizes, in_use

HANDICAP = "handicap: "

_FOR_CLASSES = {"f_classif": "f_regression", "chi2": "f_regression", "mutual_info_classif": "mutual_info_regression"}
_FEWEST_VARIABLES = 10  # of which a sparse method seldom takes all
_ROUNDING = 1e-10
_L1_THRESHOLD = 1e-5  # SelectFromModel's, where it knows of a penalty


def scores_classes(part: Any) -> str | None:
    """The name of its score function, if that is one for classes."""
    score = getattr(part, "score_func", None)
    return name if (name := getattr(getattr(score, "func", score), "__name__", None)) in _FOR_CLASSES else None


def of_response(estimator: Any, family: Family) -> None:
    for part in parts_of(estimator):
        if (name := scores_classes(part)) and not family.has_classes:
            _warn(
                f"{type(part).__name__} scores with {name}, which takes each value of a continuous y for a class; "
                f"give it score_func={_FOR_CLASSES[name]}"
            )


def of_threshold(selector: Any, coef: np.ndarray, support: np.ndarray) -> None:
    """For `SelectFromModel`, whose model has these coefficients."""
    is_cut_unasked = getattr(selector, "threshold", 0) is None and getattr(selector, "threshold_", 0) > _L1_THRESHOLD
    kept, chosen = int(support.sum()), int(np.count_nonzero(coef))
    if is_cut_unasked and kept < chosen < len(coef) and kept != getattr(selector, "max_features", None):
        _warn(
            f"{type(selector).__name__}'s default threshold, the mean, kept only {kept} of the {chosen} variables "
            f"that {type(selector.estimator_).__name__} selected; run that by itself, or give threshold=1e-10"
        )


def of_coefficients(coef: np.ndarray, X: np.ndarray) -> None:
    """For coefficients that are the selection."""
    if X.shape[1] >= _FEWEST_VARIABLES and in_use(coef).all():
        _warn(
            "no coefficient is zero, so every variable counts as selected; if that is so on every draw, the method "
            "needs a threshold"
        )
        return
    sizes = effect_sizes(coef, X)[in_use(coef)]
    if tiny := int(np.count_nonzero(sizes < _ROUNDING * sizes.max(initial=0))):
        _warn(f"coefficients that are zero but for rounding count as selected ({tiny} here); set them to zero")


def of_indices(selected: np.ndarray, p: int) -> None:
    if (
        len(selected) == p >= _FEWEST_VARIABLES
        and selected.dtype != bool
        and selected.max() > 1
        and (np.diff(selected) < 0).any()
    ):
        _warn("it gave every index, so every variable counts as selected; if that is a ranking, keep only its top")


def of_least_squares_on_classes(estimator: Any) -> None:
    _warn(f"{type(estimator).__name__} is a regressor, and fits the two classes as numbers; a classifier may do better")


def of_another_family(estimator: Any, family: Family) -> None:
    _warn(
        f"{type(estimator).__name__} was fitted with family={estimator.family_}, where the data state {family.name}"
        "; its coefficients are on another scale, and are not used to predict"
    )


def _warn(text: str) -> None:
    warnings.warn(HANDICAP + text, stacklevel=1)
