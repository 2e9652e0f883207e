"""What a method chose, in the terms of the columns that it was given."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import ContractError


class Reading(NamedTuple):
    support: np.ndarray
    coef: np.ndarray | None = None
    intercept: float | None = None
    scores: np.ndarray | None = None


def finite_array(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Read-only floats."""
    array = np.asarray(values, dtype=np.float64, order="C").view()
    if array.shape != shape:
        raise ContractError(f"{name} must have shape {shape}, and has shape {array.shape}")
    if not np.isfinite(array).all():
        raise ContractError(f"{name} contains NaN or infinity")
    array.flags.writeable = False
    return array


def flat(values: Any) -> np.ndarray:
    return np.ravel(values.toarray() if hasattr(values, "toarray") else values)


def one_number(name: str, value: Any) -> float | None:
    return None if value is None else float(finite_array(name, np.ravel(value), (1,))[0])


def ranking(scores: Any, p: int) -> np.ndarray | None:
    # Some scikit-learn estimators keep other things under this name, or give a constant column NaN.
    if not isinstance(scores, np.ndarray | list | tuple) or np.shape(scores) != (p,):
        return None
    values = np.array(scores, dtype=np.float64)
    return np.where(np.isnan(values), -np.inf, values)


def effect_sizes(coef: np.ndarray, X: np.ndarray) -> np.ndarray:
    """A ranking that does not depend on the columns' units."""
    sizes, used = np.zeros(len(coef)), np.flatnonzero(coef)
    sizes[used] = np.abs(coef[used]) * X[:, used].std(axis=0)
    return sizes
