"""Reading what a function returns: indices, a mask, coefficients, or those by name."""

from collections.abc import Iterator, KeysView, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from ..errors import ContractError, unknown
from ..model import Family
from . import handicaps
from .reading import Reading, coefficients, effect_sizes, flat, in_use, intercept_of, ranking

PARTS = ("selected", "coef", "intercept", "scores")
REMARKS = {"diagnostics": "diagnostics_", "note": "note_", "doubt": "doubt_"} | {
    promise: promise for promise in ("nominal_fdr", "nominal_false_positives")
}
"""The other keys, and the members of the contract that they stand for."""


class Language(NamedTuple):
    first: int
    """The index of the first column."""
    as_mask: str
    by_name: str


PYTHON = Language(0, "a boolean mask, as by .astype(bool)", '{"selected": indices} or {"coef": values}')
R = Language(1, "a logical vector, as by as.logical()", "list(selected = indices) or list(coef = values)")


class Ambiguous(ContractError):
    pass


def read_returned(value: Any, X: np.ndarray, y: np.ndarray, family: Family, language: Language) -> Reading:
    p = X.shape[1]
    if isinstance(value, np.ndarray) and value.ndim == 2 and np.ndim(family.null_predictor(y)):
        value = {"coef": value}  # for several classes
    parts = dict(value) if isinstance(value, Mapping) else _named(_vector(_by_label(value, p), language), p, language)
    if strange := [key for key in parts if key not in (*PARTS, *REMARKS)]:
        raise ContractError(f"its answer has an {unknown('key', strange[0], (*PARTS, *REMARKS))}")
    selected, coef, intercept, scores = (_by_label(parts.get(name), p) for name in PARTS)
    ranks = None if scores is None else ranking(flat(scores), p)
    if scores is not None and ranks is None:
        raise ContractError(f"its scores must have one number for each of the {p} variables")
    if coef is None:
        if "selected" not in parts and ranks is not None:  # it only ranks
            return Reading(np.zeros(p, dtype=bool), scores=ranks)
        if "selected" not in parts:
            raise ContractError(f"its answer names no selection; return {language.by_name}")
        handicaps.of_indices(_vector(selected, language), p)
        return Reading(mask_of(selected, p, language), scores=ranks)
    coef = coefficients("coef", coef, p)
    if coef.shape[:-1] != np.shape(family.null_predictor(y)):
        rows = "a row for each class" if coef.ndim == 1 else "one row"
        raise ContractError(f"for a {family.response} response coef must have {rows}, and it has shape {coef.shape}")
    if selected is None:
        handicaps.of_coefficients(coef, X)
    return Reading(
        in_use(coef) if selected is None else mask_of(selected, p, language),
        coef,
        family.best_intercept((X @ coef.T).T, y) if intercept is None else intercept_of("intercept", intercept, coef),
        effect_sizes(coef, X) if ranks is None else ranks,
    )


def mask_of(selected: Any, p: int, language: Language = PYTHON) -> np.ndarray:
    """From a boolean mask, or from indices."""
    values, first = _vector(selected, language), language.first
    if values.dtype == bool and len(values):
        if len(values) != p:
            raise ContractError(f"a mask must have one value for each of the {p} variables, and has {len(values)}")
        return values
    if len(values) == p > 2 and np.isin(values, (0, 1)).all():
        return values != 0
    if (values % 1).any():
        raise ContractError("indices must be whole numbers")
    if outside := values[(values < first) | (values >= p + first)].tolist():
        raise ContractError(f"indices run from {first} to {p - 1 + first}, and it gave {outside[0]:g}")
    if len(np.unique(values)) < len(values):
        raise ContractError("it gave an index twice; return each once")
    return np.isin(np.arange(p) + first, values)


def _by_label(value: Any, p: int) -> Any:
    """A pandas Series that has been sorted or filtered still says by its index which column each value is for."""
    if not hasattr(value, "reindex") or np.ndim(value) != 1 or value.index.equals(type(value)(range(len(value))).index):
        return value
    is_of_columns = value.index.is_unique and value.index.isin(range(p)).all()
    if value.dtype.kind in "bf" and is_of_columns and len(value) == p:
        return value.sort_index()
    if value.dtype.kind in "bf" and (is_of_columns or len(value) == p) and value.index.dtype.kind in "iu":
        raise Ambiguous("its answer is a Series whose index is not all of X's columns; return its index, or all of it")
    return value


def _named(values: np.ndarray, p: int, language: Language) -> dict[str, Any]:
    """Which part an unnamed answer is."""
    if values.dtype == bool:
        return {"selected": values}
    is_float, is_zero_or_one = values.dtype.kind == "f", np.isin(values, (0, 1)).all()
    if len(values) != p:
        if (values % 1).any():
            without = ", with no intercept," * (len(values) == p + 1)
            raise ContractError(f"coefficients must be {p} numbers{without} and it gave {len(values)}")
        return {"selected": values}
    is_every_index = np.array_equal(np.sort(values), np.arange(p) + language.first)
    if is_float and is_zero_or_one and (not is_every_index or p == 1):
        # As a mask or as coefficients, it is the same selection.
        return {"selected": values != 0} if values.any() else {"coef": values}
    if is_float and not is_every_index:
        return {"coef": values}
    if not is_float and is_every_index and (not is_zero_or_one or p == language.first == 1):
        return {"selected": values}
    other = "a mask" if is_zero_or_one else "coefficients"
    raise Ambiguous(
        f"its answer, a whole number for each variable, could be indices or {other}; return {language.as_mask}, "
        f"or {language.by_name}"
    )


def _vector(value: Any, language: Language) -> np.ndarray:
    forms = f"indices from {language.first}, a mask, coefficients, {language.by_name}"
    if value is None:
        raise ContractError(f"it returned nothing; return {forms}")
    try:
        listed = list(value) if isinstance(value, Set | Iterator | KeysView) else value
        array = np.asarray(listed.toarray() if hasattr(listed, "toarray") else listed)
        array = np.array(array.tolist()) if array.dtype.hasobject else array
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind not in "biuf" or sum(length > 1 for length in array.shape) > 1:
        shape = f" of {array.dtype} with shape {array.shape}" * (array.ndim > 0)
        names = ". X is an array, whose columns have no names" * (array.dtype.kind == "U")
        raise ContractError(f"it returned a {type(value).__name__}{shape}; return {forms}{names}")
    if not np.isfinite(array).all():
        raise ContractError("its answer contains NaN or infinity")
    return array.ravel()
