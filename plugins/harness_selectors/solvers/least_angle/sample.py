"""A weighted sample of rows, with the sums that all its folds share."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel

LARGEST_GRAM = 6000
"""Beyond this many columns the p x p Gram matrix is never formed."""

CONSTANT = 1e-11
"""A variance this small, relative to the sums that it was subtracted from, is rounding."""

_COLUMNS_PER_PASS = 12  # BLAS forms about this many Gram columns in the time that one takes alone


class Sample(NamedTuple):
    """Rows of (X, y) with a weight each: 0 or 1 for a subsample, a count for a bootstrap.

    X should be roughly centred and scaled, because a fold's moments are found by subtraction.
    """

    X: Matrix
    y: Vector
    weights: Vector
    sums: Matrix
    """Weighted sums of x, x² and xy, shape (3, p)."""
    gram: Matrix
    """X'WX, or an empty matrix if its columns are to be computed as they enter."""


def weighted_sample(
    X: Matrix, y: Vector, weights: Vector | None = None, *, paths: int = 1, steps: int = 0, is_standard: bool = False
) -> Sample:
    """Prepare for `paths` paths of about `steps` steps each (0: to the end).

    `is_standard` says that under these weights each column has mean 0 and variance 1.
    """
    weights = np.ones(len(X)) if weights is None else np.ascontiguousarray(weights, dtype=np.float64)
    X, y = np.require(X, np.float64, ["C", "W"]), np.require(y, np.float64, ["C", "W"])
    rows = np.flatnonzero(weights)
    p = X.shape[1]
    sums = np.zeros((3, p))
    if is_standard:
        sums[1], sums[2] = weights.sum(), weights * y @ X
    else:
        add_moments(sums, X, y, rows, weights[rows])
    columns_needed = paths * min(steps or p, p, len(rows))
    gram = np.empty((0, 0))
    if p <= min(LARGEST_GRAM, _COLUMNS_PER_PASS * len(rows), _COLUMNS_PER_PASS * columns_needed // 2):
        scaled = X if (weights == 1).all() else X[rows] * np.sqrt(weights[rows])[:, None]
        gram = scaled.T @ scaled
    return Sample(X, y, weights, sums, gram)


@kernel
def add_moments(sums: Matrix, X: Matrix, y: Vector, rows: Indices, weights: Vector) -> None:
    """Add the weighted x, x² and xy of some rows to `sums`."""
    for i in range(0, len(rows), 2):
        # Two rows at a time halve the stores. An odd last row is paired with itself, at weight 0.
        last = min(i + 1, len(rows) - 1)
        first_row, second_row = rows[i], rows[last]
        first_weight, second_weight = weights[i], weights[last] * (last - i)
        first_y, second_y = y[first_row], y[second_row]
        for j in range(X.shape[1]):
            a, b = X[first_row, j], X[second_row, j]
            weighted_a, weighted_b = first_weight * a, second_weight * b
            sums[0, j] += weighted_a + weighted_b
            sums[1, j] += weighted_a * a + weighted_b * b
            sums[2, j] += weighted_a * first_y + weighted_b * second_y
