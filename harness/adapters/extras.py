"""Handing a draw's weights, offset, covariates, terms and sparse X to a selector, or doing without them."""

import inspect
import math
import sys
import weakref
from dataclasses import replace
from typing import Any

from ..contract import Dataset, Decline
from ..matrices import MOST_CELLS, dense, is_sparse
from ..model import family_named
from ..tables.covariates import taken_out
from .fitted import fit_method
from .functions import Call

_ARGUMENTS = {
    "weights": ("sample_weight", "weights"),
    "offset": ("offset",),
    "covariates": ("covariates",),
    "terms": ("terms",),
}
_WITHOUT_COVARIATES: weakref.WeakKeyDictionary[Dataset, Dataset] = weakref.WeakKeyDictionary()


def extra_arguments(estimator: Any, seen: Dataset) -> dict[str, Any]:
    """For its `fit`, from `seen_by`."""
    stated = {field: values for field in _ARGUMENTS if (values := getattr(seen, field)) is not None}
    return {name: values.copy() for field, values in stated.items() if (name := _argument_for(estimator, field))}


def seen_by(estimator: Any, data: Dataset) -> Dataset:
    """The draw in a form that this selector can take. It declines weights or an offset that would be ignored."""
    if data.weights is not None and not _argument_for(estimator, "weights"):
        raise Decline("takes no weights: it has no argument sample_weight")
    is_adjusted = data.covariates is not None and not _argument_for(estimator, "covariates")
    if is_sparse(data.X) and (is_adjusted or not _takes_sparse(estimator)):
        if math.prod(data.X.shape) > MOST_CELLS:
            reason = "takes no covariates" if _takes_sparse(estimator) else "takes no sparse X"
            raise Decline(f"{reason}, and X is too large to be made dense")
        held_out: dict[str, Any] = {
            role: (dense(pair[0]), pair[1]) for role in ("test", "validation") if (pair := getattr(data, role))
        }
        data = replace(data, X=dense(data.X), **held_out)
    if data.offset is not None and (is_adjusted or not _argument_for(estimator, "offset")):
        y, offset = family_named(data.family).with_offset(data.y, data.offset)
        if offset is not None and not _argument_for(estimator, "offset"):
            raise Decline("takes no offset: it has no argument of that name")
        data = replace(
            data, y=y, offset=offset, test_offset=None if offset is None else data.test_offset, validation=None
        )
    if is_adjusted:
        if data not in _WITHOUT_COVARIATES:
            _WITHOUT_COVARIATES[data] = taken_out(data)
        return _WITHOUT_COVARIATES[data]
    # A validation set has no offset or covariates of its own.
    return data if data.offset is None and data.covariates is None else replace(data, validation=None)


def _argument_for(estimator: Any, field: str) -> str | None:
    if field == "covariates" and not getattr(estimator, "wants_covariates", True):
        return None
    if isinstance(estimator, Call):
        taken = [name for name in estimator.method.supplied if estimator.given.get(name) is None]
    else:
        taken = list(inspect.signature(fit_method(estimator)).parameters)
    return next((name for name in _ARGUMENTS[field] if name in taken), None)


def _takes_sparse(estimator: Any) -> bool:
    """By scikit-learn's tag, or a function's attribute `takes_sparse`."""
    try:
        return bool(
            getattr(estimator, "takes_sparse", False)
            or sys.modules["sklearn.utils"].get_tags(estimator).input_tags.sparse
        )
    except Exception:  # not scikit-learn's kind, or made for another version of it
        return False
