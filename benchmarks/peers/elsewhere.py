"""adelie's fit, in its own environment: `python elsewhere.py DATA.npz SETTINGS`. It imports no host.

It prints the seconds that the fit took, after one on a corner of the data, and then the columns that it selects.
"""

import functools
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse


def adelie_fit(
    X: np.ndarray, y: np.ndarray, folds: np.ndarray, family: str, alpha: float, size: int
) -> Callable[[], Any]:
    """With its early exit, down to 0.01 of the largest penalty. Terms are of `size` columns."""
    import adelie

    # It takes no folds, but cuts a seeded shuffle into blocks. The rows are put where that shuffle expects them.
    rows = np.empty(len(y), dtype=int)
    rows[np.random.RandomState(0).choice(len(y), len(y), replace=False)] = np.argsort(folds, kind="stable")
    X = adelie.matrix.sparse(sparse.csc_matrix(X[rows])) if sparse.issparse(X) else np.asfortranarray(X[rows])
    y, settings = y[rows], {"alpha": alpha, "progress_bar": False, "groups": np.arange(0, X.shape[1], size)}
    if family == "cox":
        glm, settings["intercept"] = adelie.glm.cox(np.zeros(len(y)), y[:, 0].copy(), y[:, 1].copy()), False
    else:
        glm = getattr(adelie.glm, family)(np.eye(int(y.max()) + 1)[y.astype(int)] if family == "multinomial" else y)

    def fit() -> np.ndarray:
        tuned = adelie.cv_grpnet(X, glm, n_folds=10, seed=0, min_ratio=0.01, early_exit=True, **settings)
        final = adelie.grpnet(X, glm, lmda_path=tuned.lmdas[: tuned.best_idx + 1], early_exit=False, **settings)
        return np.asarray(final.betas[-1].toarray().reshape(X.shape[1], -1).any(axis=1))

    return fit


def main(file: str, settings: str) -> None:
    prepare: Callable[..., Any] = functools.partial(adelie_fit, **json.loads(settings))
    with np.load(file) as data:
        X, y, folds, shape = data["X"], data["y"], data["folds"], tuple(data["shape"])
    if X.shape != shape:  # a row for each entry of a sparse matrix
        X = sparse.csr_matrix((X[:, 2], X[:, :2].T.astype(int)), shape)
    corner = np.argsort(y.reshape(len(y), -1)[:, 0])[np.linspace(0, len(y) - 1, 60).astype(int)]
    prepare(
        np.random.default_rng(0).normal(size=(60, 8)) if sparse.issparse(X) else X[corner, :8],
        y[corner],
        np.arange(60) % 10,
    )()
    fit = prepare(X, y, folds)
    start = time.perf_counter()
    support = fit()
    print(time.perf_counter() - start, *np.flatnonzero(support))


if __name__ == "__main__":
    main(*sys.argv[1:])
