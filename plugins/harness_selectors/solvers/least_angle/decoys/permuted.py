"""The lasso's path, as far as the point at which a row-permuted column would enter it."""

import numpy as np

from ...compiled.compilation import Indices, Matrix, Vector, kernel, step
from ...compiled.rows import add_rows, copy_into, dot
from ..homotopy import UNLIMITED, PathState, Stop, advance
from ..states import PathStates


@kernel
def entries_until_overtaken(states: PathStates, y: Vector, X: Matrix, permutation: Indices) -> Vector:
    """Until one of them enters, the permuted columns do not affect the path, so it is followed without them.

    They are checked at breakpoints, and only where a bound from the last check leaves it open.
    """
    n, path = len(y), states.paths[0]
    checked, checked_size, top = np.zeros(n), 1.0, 0.0
    while True:
        residual = _residual(path, y)
        # The residual is a multiple of the one checked, plus a rest with which no column covaries more than its spread.
        multiple, rest = dot(residual, checked) / checked_size, 0.0
        for i in range(n):
            rest += (residual[i] - multiple * checked[i]) ** 2
        if abs(multiple) * top + np.sqrt(rest / n) >= path.alpha * (1 - 1e-9):
            checked, checked_size = residual, dot(residual, residual)
            top = _largest_covariance(X, permutation, residual)
            if top >= path.alpha * (1 - 1e-9):
                return path.entry_alphas
        if path.finished:
            return path.entry_alphas
        advance(path, None, Stop(0.0, path.steps + 1, UNLIMITED))


@step
def _residual(path: PathState, y: Vector) -> Vector:
    X, order, values, active = path.sweep.X, path.order, path.values, path.sweep.active
    coefs, residual = np.empty(path.entered), y.copy()
    for a in range(len(coefs)):
        coefs[a] = values[order[a]] * active[order[a]]
    for i in range(len(residual)):
        total = 0.0
        for a in range(len(coefs)):
            total += coefs[a] * X[i, order[a]]
        residual[i] -= total
    return residual


@step
def _largest_covariance(X: Matrix, permutation: Indices, residual: Vector) -> float:
    weights, out, largest = np.empty((1, len(X))), np.zeros((1, X.shape[1])), 0.0
    copy_into(weights[0], residual)
    add_rows(out, X, permutation, weights)
    for j in range(X.shape[1]):
        largest = max(largest, abs(out[0, j]))
    return largest / len(X)
