"""Parts of a DGP's true covariance, without the whole p x p matrix where the DGP can do without it."""

import inspect
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from ..contract import Dataset

_LARGEST_WHOLE = 2000  # columns, for a function that can only give all of it
_MOST_TERMS = 5000  # of a combination whose variance is wanted
_CHUNK = 256

_Parts = Callable[[np.ndarray, np.ndarray], np.ndarray]
_READERS: weakref.WeakKeyDictionary[Dataset, _Parts | None] = weakref.WeakKeyDictionary()


def variance_of(data: Dataset, weights: np.ndarray) -> float | None:
    """The true variance of X @ weights."""
    part, used = _parts_of(data), weights.nonzero()[0]
    if part is None or len(used) > _MOST_TERMS:
        return None
    return float(sum(weights[used] @ part(used, some) @ weights[some] for some in _chunks(used)))


def correlations_with(data: Dataset, columns: np.ndarray) -> np.ndarray | None:
    """The true correlation of every variable with these."""
    if (part := _parts_of(data)) is None:
        return None
    every = np.arange(data.X.shape[1])
    covariances = part(every, columns)
    if _takes(data.covariance) == {"columns"} and len(every) > _LARGEST_WHOLE:
        variances = covariances[columns, np.arange(len(columns))]
        return covariances / variances[0] if np.allclose(variances, variances[0]) else None
    spread = np.sqrt(np.concatenate([part(some, some).diagonal() for some in _chunks(every, 32)]))
    return np.asarray(covariances / np.outer(spread, spread[columns]))


def _parts_of(data: Dataset) -> _Parts | None:
    if data not in _READERS:
        _READERS[data] = None  # should the DGP's function fail, it does so once
        _READERS[data] = _reader(data.covariance, data.X.shape[1])
    return _READERS[data]


def _reader(stated: Any, p: int) -> _Parts | None:
    takes = _takes(stated)
    if takes == {"rows", "columns"}:
        return lambda rows, columns: np.asarray(stated(rows=rows, columns=columns))
    if callable(stated) and p > _LARGEST_WHOLE:
        return (lambda rows, columns: np.asarray(stated(columns=columns))[rows]) if "columns" in takes else None
    whole = stated() if callable(stated) else stated
    if whole is None:
        return None
    matrix = np.asarray(whole, dtype=np.float64)
    if matrix.shape != (p, p):
        raise ValueError(f"the DGP's covariance must have shape {(p, p)}, and has shape {matrix.shape}")
    return lambda rows, columns: matrix[np.ix_(rows, columns)]


def _takes(stated: Any) -> set[str]:
    return {"rows", "columns"} & set(inspect.signature(stated).parameters if callable(stated) else ())


def _chunks(indices: np.ndarray, size: int = _CHUNK) -> list[np.ndarray]:
    return [indices[start : start + size] for start in range(0, len(indices), size)]
