"""Checking what a DGP or a fitted selector hands back."""

import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..adapters.extras import seen_by
from ..adapters.fitted import read_fitted
from ..adapters.reading import finite_array
from ..adapters.returned import mask_of
from ..contract import Dataset, Outcome
from ..errors import ContractError
from ..matrices import is_sparse
from ..messages import listed
from ..metrics.prediction import refitted
from ..metrics.selection import neutral_in
from ..metrics.terms import in_terms, largest_in_terms
from ..model import COX, Family, family_named, guessed_family
from ..model.cox import from_records
from ..storage.answers import Answer


def checked_dataset(data: Any) -> Dataset:
    """The dataset as read-only float arrays."""
    if not isinstance(data, Dataset):
        raise ContractError(f"a DGP must return a harness.Dataset, not a {type(data).__name__}")
    family = family_named(data.family)
    if np.shape(data.y)[1:] == COX.row_shape != family.row_shape:
        raise ContractError(f'y has two columns; if they are survival times and events, state family="{COX.name}"')
    X, y = _rows("", (data.X, data.y), None, family)
    p = X.shape[1]
    if data.feature_names is not None and len(data.feature_names) != p:
        raise ContractError(f"there are {len(data.feature_names)} feature_names for {p} columns")
    copy_of = None if data.copy_of is None else finite_array("copy_of", data.copy_of, (p,)).astype(np.int64)
    return _with(
        data,
        X=X,
        y=y,
        coef=None if data.coef is None else finite_array("coef", data.coef, (*_classes_of(data, y, family), p)),
        validation=None if data.validation is None else _rows("validation ", data.validation, p, family),
        test=None if data.test is None else _rows("test ", data.test, p, family),
        copy_of=copy_of,
        groups=None if data.groups is None else _numbered("groups", data.groups, len(y)),
        terms=None if data.terms is None else _numbered("terms", data.terms, p),
        **_beside_rows(data, "", len(y), family),
        **(_beside_rows(data, "test_", len(data.test[1]), family) if data.test else {}),
        support=None if data.support is None else _true_support(data.support, p),
        noise_variance=None if data.noise_variance is None else _variance(data.noise_variance),
    )


def _with(data: Dataset, **changes: Any) -> Dataset:
    """As `dataclasses.replace`, in a fifth of the time, which counts on every draw."""
    changed = object.__new__(type(data))
    vars(changed).update(vars(data), **changes)
    return changed


def advice_on_family(data: Dataset) -> str:
    """For a DGP that may have forgotten to state its family, or else ""."""
    if data.family != Dataset.family or len(data.y) <= 2 or (likely := guessed_family(data.y)).name == data.family:
        return ""
    coding = (
        "y is 0 or 1, so the DGP should" if np.isin(data.y, (0, 1)).all() else "the DGP should code y as 0 and 1, and"
    )
    return f'{coding} state family="{likely.name}"'


def covariance_of(data: Dataset) -> np.ndarray | None:
    """A copy of the true covariance, if the DGP states it."""
    stated = data.covariance() if callable(data.covariance) else data.covariance
    return None if stated is None else finite_array("the DGP's covariance", stated, (data.X.shape[1],) * 2).copy()


def outcome_of(estimator: Any, data: Dataset) -> Outcome:
    """What a fitted selector chose, counted against the truth."""
    reading, predicted = read_fitted(estimator, seen := seen_by(estimator, data))
    if predicted is not None and data.covariates is not None:  # their model takes the place of its intercept
        own = predicted.T - family_named(data.family).null_predictor(seen.y)
        predicted = own.T + refitted(data, np.empty((len(data.y), 0)), np.empty((len(own), 0)))
    answer = Answer(*reading, predicted)
    return counted(answer, _diagnostics(getattr(estimator, "diagnostics_", None)), data)


def counted(answer: Answer, diagnostics: Mapping[str, float], data: Dataset) -> Outcome:
    tp, fp, fn = _counts(largest_in_terms(answer.support, data), in_terms(data))
    return Outcome(data=data, **answer._asdict(), tp=tp, fp=fp, fn=fn, diagnostics=diagnostics)


def _counts(support: np.ndarray, data: Dataset) -> tuple[int, int, int] | tuple[None, None, None]:
    if (true := data.truth) is None:
        return None, None, None
    if (neutral := neutral_in(data)) is not None:
        support = support & ~neutral
    if data.copy_of is None:
        tp = int(np.count_nonzero(support & true))
        return tp, int(np.count_nonzero(support)) - tp, int(np.count_nonzero(true)) - tp
    wanted, chosen = np.unique(data.copy_of[true]), data.copy_of[support]
    tp = int(np.isin(wanted, chosen).sum())
    return tp, int(np.isin(chosen, wanted, invert=True).sum()), len(wanted) - tp


def _diagnostics(found: Any) -> dict[str, float]:
    # The name was free in the first release, so anything else under it is the selector's own business.
    if not isinstance(found, Mapping):
        return {}
    kept = {str(name): float(value) for name, value in found.items() if isinstance(value, numbers.Real | np.bool_)}
    if others := [str(name) for name in found if str(name) not in kept]:
        warnings.warn(f"only the numbers in diagnostics_ are stored, which leaves out {listed(others)}", stacklevel=1)
    return kept


def _rows(role: str, pair: Any, p: int | None, family: Family) -> tuple[np.ndarray, np.ndarray]:
    shape = np.shape(pair[0])
    if len(shape) != 2 or 0 in shape:
        raise ContractError(f"{role}X must have shape (n, p), and has shape {shape}")
    X = (
        _sparse(f"{role}X", pair[0], p)
        if is_sparse(pair[0])
        else finite_array(f"{role}X", pair[0], (shape[0], p or shape[1]))
    )
    y = finite_array(f"{role}y", from_records(np.asarray(pair[1])), (shape[0], *family.row_shape))
    family.check(y, f"{role}y")
    return X, y


def _sparse(name: str, stated: Any, p: int | None) -> Any:
    from scipy import sparse

    X = sparse.csr_array(stated, dtype=np.float64)
    if not np.isfinite(X.data).all() or X.shape[1] != (p or X.shape[1]):
        raise ContractError(f"{name} must be finite, with {p or X.shape[1]} columns")
    return X


def _classes_of(data: Dataset, y: np.ndarray, family: Family) -> tuple[int, ...]:
    """The coefficients' first axis, if they have one. A draw may lack the last classes."""
    shape = family.classes_in(y)
    return max(shape, np.asarray(data.coef).shape[:-1]) if shape else ()


def _beside_rows(data: Dataset, role: str, n: int, family: Family) -> dict[str, Any]:
    found = {}
    for name in ("weights", "offset", "covariates"):
        if (values := getattr(data, role + name)) is not None and name == "covariates":
            values = np.asarray(values)[:, None] if np.ndim(values) == 1 else values
            found[name] = finite_array(role + name, values, (n, *(np.asarray(data.covariates).shape[1:2] or (1,))))
        elif values is not None:
            found[name] = finite_array(role + name, values, (n,))
    if "weights" in found and (found["weights"].min() < 0 or not found["weights"].any()):
        raise ContractError(f"{role}weights cannot be negative, or all zero")
    if "offset" in found:
        family.with_offset(np.zeros(n), found["offset"])
    return {role + name: values for name, values in found.items()}


def _numbered(name: str, labels: Any, count: int) -> np.ndarray:
    if np.shape(labels) != (count,):
        raise ContractError(f"{name} must have shape ({count},), and has shape {np.shape(labels)}")
    return np.unique(labels, return_inverse=True)[1]


def _variance(stated: Any) -> float:
    if not isinstance(stated, numbers.Real) or not 0 <= float(stated) < np.inf:
        raise ContractError(f"noise_variance must be a number of at least 0, not {stated!r}")
    return float(stated)


def _true_support(stated: Any, p: int) -> np.ndarray:
    try:
        return mask_of(stated, p)
    except ContractError as error:
        raise ContractError(f"support: {error}") from error
