"""Handing a draw's groups of rows to a selector, or saying that it has no way to take them."""

import inspect
from typing import Any

import numpy as np

from .fitted import fit_method
from .functions import Call
from .nesting import parts_of

IGNORES_GROUPS = "It takes no groups, so it treats rows that belong together as independent, and may select too many."
_USUAL_FOLDS = 5  # scikit-learn's


def group_arguments(estimator: Any, y: np.ndarray, groups: np.ndarray, seed: int) -> dict[str, Any]:
    """For its `fit`. An estimator that cross-validates as scikit-learn's do is given folds that keep them whole."""
    if _has_one_cv(estimator):
        count, folds = int(groups.max()) + 1, estimator.cv or _USUAL_FOLDS
        if isinstance(folds, int):
            fold = (np.random.default_rng(seed).permutation(count) % folds)[groups]
            estimator.cv = _Folds((np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold))
        elif "Group" in type(folds).__name__:
            estimator.cv = _Folds(folds.split(y, y, groups))
    return {"groups": groups.copy()} if _takes_groups(estimator) else {}


def honours_groups(estimator: Any) -> bool:
    """After `group_arguments`."""
    return isinstance(getattr(estimator, "cv", None), _Folds) or _takes_groups(estimator)


class _Folds(list[tuple[np.ndarray, np.ndarray]]):
    pass


def _takes_groups(estimator: Any) -> bool:
    if isinstance(estimator, Call):
        return "groups" in estimator.method.supplied and estimator.given.get("groups") is None
    fit = fit_method(estimator)
    # scikit-learn 1.6's RFECV takes them only to hand them to its splitter, which by default ignores them.
    is_passed_on = hasattr(estimator, "cv") and getattr(fit, "__module__", "").startswith("sklearn.")
    return "groups" in inspect.signature(fit).parameters and not is_passed_on


def _has_one_cv(estimator: Any) -> bool:
    """An inner one would split a part of the rows, whose numbers are not known."""
    return [part for part in parts_of(estimator) if hasattr(part, "cv")] == [estimator] and not _takes_groups(estimator)
