"""The real tables of the paper's section 5, and a rival as it may have been run."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.linear_model import lars_path

from harness import Dataset


def boston(rng: np.random.Generator, *, table: Dataset) -> Dataset:
    """90 rows to train, 45 to tune and the rest to test."""
    X, y = _with_products(table, np.arange(table.X.shape[1]))
    train, tune, test = np.split(rng.permutation(len(y)), [90, 135])
    return Dataset(X[train], y[train], validation=(X[tune], y[tune]), test=(X[test], y[test]))


def hitters(rng: np.random.Generator, *, table: Dataset) -> Dataset:
    """The paper's 153 columns are 17 and their products. It does not say which two of the 19 it left out."""
    names = list(table.feature_names or [])
    return Dataset(*_with_products(table, np.flatnonzero([not name.startswith(("Div", "NewL")) for name in names])))


def ads(rng: np.random.Generator, *, table: Dataset) -> Dataset:
    """Two thirds to train. The rest both tune and give the error, as in the paper."""
    train, rest = np.split(rng.permutation(len(table.y)), [2 * len(table.y) // 3])
    held_out = (table.X[rest], table.y[rest])
    return replace(table, X=table.X[train], y=table.y[train], validation=held_out, test=held_out)


def _with_products(table: Dataset, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In the file's own units."""
    units: Any = table.units
    raw = np.column_stack([table.X, table.y]) * units[1] + units[0]
    X, (left, right) = raw[:, columns].round(9), np.triu_indices(len(columns), 1)
    return np.hstack([X, X[:, left] * X[:, right]]), raw[:, -1]


def strong_ridge(X: np.ndarray, y: np.ndarray, X_val: np.ndarray, y_val: np.ndarray, penalty: float = 100) -> Any:
    """The adaptive lasso, with weights from ridge at a fixed penalty on standardised columns."""
    mean, spread = X.mean(axis=0), X.std(axis=0)
    Z, centred = (X - mean) / spread, y - y.mean()
    weights = np.abs(np.linalg.solve(Z @ Z.T + penalty * np.eye(len(Z)), centred) @ Z)
    weights /= weights.max()
    coefs = lars_path(Z * weights, centred, method="lasso", max_iter=10_000)[2].T * weights / spread
    residuals = coefs @ (X_val - mean).T + y.mean() - y_val
    best = coefs[np.argmin((residuals**2).mean(axis=1))]
    return best * (np.abs(best * spread) > 1e-12)  # a variable that leaves the path may keep a rounding error
