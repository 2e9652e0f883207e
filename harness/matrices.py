"""An X that may be sparse. Nothing here imports scipy, which is slow to load."""

from typing import Any

import numpy as np

MOST_CELLS = 50_000_000
"""Of a dense table, with its categories, lags and interactions."""


def is_sparse(X: Any) -> bool:
    return hasattr(X, "tocsr")


def dense(X: Any) -> np.ndarray:
    return np.asarray(X.toarray() if is_sparse(X) else X)


def stored_arrays(X: Any) -> tuple[np.ndarray, ...]:
    """Those that make it up. A sparse one is in rows."""
    return (X.data, X.indices, X.indptr) if is_sparse(X) else (X,)


def spreads(X: Any) -> np.ndarray:
    """The columns' standard deviations."""
    if not is_sparse(X):
        return np.asarray(X.std(axis=0))
    return np.asarray(np.sqrt(np.maximum((X * X).mean(axis=0) - X.mean(axis=0) ** 2, 0)))
