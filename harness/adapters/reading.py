"""What a method chose, in the terms of the columns that it was given."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import ContractError
from ..matrices import dense, spreads


class Reading(NamedTuple):
    support: np.ndarray
    coef: np.ndarray | None = None
    intercept: Any = None
    scores: np.ndarray | None = None


def finite_array(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Read-only floats."""
    array = np.asarray(values, dtype=np.float64, order="C").view()
    if array.shape != shape:
        raise ContractError(f"{name} must have shape {shape}, and has shape {array.shape}")
    if np.count_nonzero(np.isfinite(array)) != array.size:  # quicker than all() on a small one
        raise ContractError(f"{name} contains NaN or infinity")
    array.flags.writeable = False
    return array


def flat(values: Any) -> np.ndarray:
    return np.ravel(values.toarray() if hasattr(values, "toarray") else values)


def coefficients(name: str, values: Any, p: int) -> np.ndarray:
    """A vector, or a row for each of several classes. Some packages have a column for each."""
    array = dense(values)
    array = array.T if array.ndim == 2 and len(array) == p != array.shape[1] else array
    is_by_class = array.ndim == 2 and len(array) > 1 and array.shape[1] == p and array.shape != (p, 1)
    return finite_array(name, array, array.shape) if is_by_class else finite_array(name, array.ravel(), (p,))


def in_use(coef: np.ndarray) -> np.ndarray:
    return np.asarray(np.atleast_2d(coef).any(axis=0))


def intercept_of(name: str, value: Any, coef: np.ndarray | None) -> Any:
    """A number, or one for each row of the coefficients."""
    if value is None:
        return None
    if coef is not None and coef.ndim > 1:
        return finite_array(name, np.broadcast_to(np.ravel(value), len(coef)), coef.shape[:1])
    return float(finite_array(name, np.ravel(value), (1,))[0])


def ranking(scores: Any, p: int) -> np.ndarray | None:
    # Some scikit-learn estimators keep other things under this name, or give a constant column NaN.
    if not isinstance(scores, np.ndarray | list | tuple) or np.shape(scores) != (p,):
        return None
    values = np.array(scores, dtype=np.float64)
    return np.where(np.isnan(values), -np.inf, values)


def effect_sizes(coef: np.ndarray, X: np.ndarray) -> np.ndarray:
    """A ranking that does not depend on the columns' units."""
    sizes, used = np.zeros(coef.shape[-1]), np.flatnonzero(in_use(coef))
    sizes[used] = np.linalg.norm(np.atleast_2d(coef)[:, used], axis=0) * spreads(X[:, used])
    return sizes
