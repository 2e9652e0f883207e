"""The best subset of each size, by visiting them all."""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import COLLINEAR


@kernel
def all_subsets(covariance: Matrix, max_size: int) -> tuple[Indices, Vector]:
    """Each size's best subset, as a bit mask, and its mean squared error.

    `covariance` is that of the standardised (X, y). Subsets are visited depth first, each from its parent.
    """
    p = len(covariance) - 1
    partial = np.empty((max_size + 1, p + 1, p + 1))
    for a in range(p + 1):
        for b in range(p + 1):
            partial[0, a, b] = covariance[a, b]
    best, errors = np.zeros(max_size + 1, np.int64), np.full(max_size + 1, np.inf)
    errors[0] = covariance[p, p]
    chosen, size, members, variable = np.zeros(max_size + 1, np.int64), 0, 0, 0
    while size or (variable < p and max_size):
        if variable >= p or size == max_size:
            size -= 1
            variable = chosen[size]
            members ^= 1 << variable
        elif partial[size, variable, variable] > COLLINEAR:
            _partial_out(partial, size, variable)
            chosen[size] = variable
            members |= 1 << variable
            size += 1
            if partial[size, p, p] < errors[size] - 1e-13:
                best[size], errors[size] = members, partial[size, p, p]
        variable += 1
    return best, errors


@step
def _partial_out(partial: Matrix, level: int, variable: int) -> None:
    """The next level's covariances of the later variables and y, given this variable too."""
    for a in range(variable + 1, partial.shape[1]):
        slope = partial[level, variable, a] / partial[level, variable, variable]
        for b in range(a, partial.shape[1]):
            partial[level + 1, a, b] = partial[level, a, b] - slope * partial[level, variable, b]
