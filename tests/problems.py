"""Data, and plain reference algorithms, that several test files share."""

import contextlib
import importlib

import numba
import numpy as np
from sklearn.preprocessing import scale


def regression(n, p, k=3, rho=0.3, noise=1.0, seed=0):
    """Standardised equicorrelated X, and y with coefficients 1, -2, 3, ... on its first k columns."""
    rng = np.random.default_rng(seed)
    X = scale(np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1)))
    y = X[:, :k] @ (np.arange(1, k + 1) * (-1) ** np.arange(k)) + noise * rng.normal(size=n)
    return X, y - y.mean()


def classification(n, p, k=3, seed=0):
    X, predictor = regression(n, p, k, noise=0, seed=seed)
    return X, (predictor / 2 + np.random.default_rng(seed + 1).logistic(size=n) > 0).astype(float)


def least_squares(X, y, columns):
    """The coefficients on some columns, then the intercept; and the mean squared error."""
    design = np.column_stack([X[:, list(columns)], np.ones(len(y))])
    coef = np.linalg.lstsq(design, y)[0]
    return coef, np.mean((y - design @ coef) ** 2)


def plain_flash(X, y, deltas):
    """Section 2.2 of FLASH's paper, with no zero crossing. With every δ = 0 it is LAR. Yields (active, β)."""
    X, y = X - X.mean(axis=0), y - y.mean()
    beta, active = np.zeros(X.shape[1]), []
    for delta in deltas:
        c = X.T @ (y - X @ beta)
        inactive = [j for j in range(X.shape[1]) if j not in active]
        active.append(inactive.pop(int(np.argmax(np.abs(c[inactive])))))
        h = np.linalg.solve(X[:, active].T @ X[:, active], c[active])
        a, top = (X.T @ X[:, active] @ h)[inactive], np.abs(c[active]).max()
        stops = np.concatenate([(top - c[inactive]) / (top - a), (top + c[inactive]) / (top + a), [1]])
        gamma = stops[stops > 0].min()
        beta[active] += (gamma + delta * (1 - gamma)) * h
        yield list(active), beta.copy()


def fold_pairs(held_out):
    """0-1 fold weights as scikit-learn's (train, test) pairs."""
    return [(np.flatnonzero(fold == 0), np.flatnonzero(fold)) for fold in held_out]


@contextlib.contextmanager
def uncompiled_skglm():
    """skglm takes ten seconds to compile each penalty, and far less to interpret these problems."""
    numba.config.DISABLE_JIT = True
    try:
        importlib.import_module("skglm.penalties.separable").bool_ = bool  # numba's, which numpy does not know
        yield importlib.import_module("skglm")
    finally:
        numba.config.DISABLE_JIT = False
