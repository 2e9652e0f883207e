"""Checking what a DGP or a fitted selector hands back."""

import numbers
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.fitted import read_fitted
from ..adapters.reading import finite_array
from ..adapters.returned import mask_of
from ..contract import Dataset, Outcome
from ..errors import ContractError
from ..messages import listed
from ..metrics.ranking import places_of_truth
from ..metrics.selection import neutral_in
from ..model import Family, family_named, guessed_family
from ..storage.answers import Answer


def checked_dataset(data: Any) -> Dataset:
    """The dataset as read-only float arrays."""
    if not isinstance(data, Dataset):
        raise ContractError(f"a DGP must return a harness.Dataset, not a {type(data).__name__}")
    family = family_named(data.family)
    X, y = _rows("", (data.X, data.y), None, family)
    p = X.shape[1]
    if data.feature_names is not None and len(data.feature_names) != p:
        raise ContractError(f"there are {len(data.feature_names)} feature_names for {p} columns")
    copy_of = None if data.copy_of is None else finite_array("copy_of", data.copy_of, (p,)).astype(np.int64)
    return replace(
        data,
        X=X,
        y=y,
        coef=None if data.coef is None else finite_array("coef", data.coef, (p,)),
        validation=None if data.validation is None else _rows("validation ", data.validation, p, family),
        test=None if data.test is None else _rows("test ", data.test, p, family),
        copy_of=copy_of,
        groups=None if data.groups is None else _group_numbers(data.groups, len(y)),
        support=None if data.support is None else _true_support(data.support, p),
        noise_variance=None if data.noise_variance is None else _variance(data.noise_variance),
    )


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
    reading, predicted = read_fitted(estimator, data)
    answer = Answer(*reading, predicted)
    return counted(answer, _diagnostics(getattr(estimator, "diagnostics_", None)), data)


def counted(answer: Answer, diagnostics: Mapping[str, float], data: Dataset) -> Outcome:
    tp, fp, fn = _counts(answer.support, data)
    return Outcome(data=data, **answer._asdict(), tp=tp, fp=fp, fn=fn, diagnostics=diagnostics)


def true_ranks(outcome: Outcome) -> np.ndarray | None:
    """For each true variable, best first, the number of variables that score at least as high."""
    places = places_of_truth(outcome)
    return None if places is None else places.as_high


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
    X, y = finite_array(f"{role}X", pair[0], (shape[0], p or shape[1])), finite_array(f"{role}y", pair[1], shape[:1])
    family.check(y, f"{role}y")
    return X, y


def _group_numbers(labels: Any, n: int) -> np.ndarray:
    if np.shape(labels) != (n,):
        raise ContractError(f"groups must have shape ({n},), and has shape {np.shape(labels)}")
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
