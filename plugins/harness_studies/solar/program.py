"""Solar and its hold-out test with each choice that the authors' program (isaac2math/solar) makes."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

import harness
from harness_selectors import BenjaminiHochberg

SUBSAMPLES, STEP, LEVEL = 10, 0.02, 0.05


def solar(X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The last fifth of the rows choose c. The subsamples are drawn independently from the others."""
    p, cut = X.shape[1], int(0.8 * len(y))
    q = np.zeros(p)
    for _ in range(SUBSAMPLES):
        rows = rng.choice(cut, int(0.9 * cut), replace=False)
        order = _entry_order(X[rows], y[rows])
        q[order] += (1 - np.arange(len(order)) / p) / SUBSAMPLES
    sets = [q >= c for c in np.arange(q.max(), 0.1, -STEP)]
    return min(sets, key=lambda chosen: _held_out_error(X[:, chosen], y, cut))


def with_hold_out(X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
    """There are always two halves. If they are too small for least squares, no variable passes."""
    chosen, passed = solar(X, y, rng), np.zeros(X.shape[1], dtype=bool)
    if chosen.sum() + 1 < len(y) // 2:
        halves, test = np.array_split(np.arange(len(y)), 2), BenjaminiHochberg(test="least-squares")
        passed[chosen] = np.mean([test.fit(X[rows][:, chosen], y[rows]).p_values_ for rows in halves], axis=0) <= LEVEL
    return {"selected": passed, "diagnostics": {"before": int(chosen.sum())}}


def _entry_order(X: np.ndarray, y: np.ndarray) -> list[int]:
    """By scikit-learn's LAR, on columns of unit length, which was then its default."""
    centred = X - X.mean(axis=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        path = lars_path(centred / np.linalg.norm(centred, axis=0), y - y.mean(), max_iter=min(X.shape) + 1)
    return list(path[1])


def _held_out_error(X: np.ndarray, y: np.ndarray, cut: int) -> float:
    X, y = X - X[:cut].mean(axis=0), y - y[:cut].mean()
    return float(np.mean((X[cut:] @ np.linalg.lstsq(X[:cut], y[:cut])[0] - y[cut:]) ** 2))


def size_before_the_test(outcome: harness.Outcome) -> float | None:
    return outcome.diagnostics.get("before")


@harness.hookimpl
def harness_metrics() -> dict[str, harness.Metric]:
    return {"n_selected_solar": harness.Metric(size_before_the_test, None)}
