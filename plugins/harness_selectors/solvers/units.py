"""Standardising the columns of X."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import assert_all_finite

from harness import Decline

from .compiled.compilation import Indices, Matrix, Singles, Vector, exact_kernel, inlined, kernel

_CONSTANT = 1e-13  # a spread this small, relative to the mean, is rounding
_TILE = 16  # columns transposed together


class Units(NamedTuple):
    """The location and spread of the columns that vary."""

    columns: Indices
    mean: Vector
    spread: Vector

    def standardise(self, X: Matrix) -> Matrix:
        if sparse.issparse(X):
            raise Decline("with these settings it needs a dense X")
        out = np.empty((len(X), len(self.columns)))
        rescale(np.require(X, np.float64, ["C", "W"]), self.columns, self.mean, 1 / self.spread, out)
        return out

    def restored(self, coef: Matrix, width: int) -> tuple[Matrix, Vector]:
        """Coefficients in the original units, for all `width` columns; and their predictor at the columns' means."""
        full = np.zeros((*coef.shape[:-1], width))
        full[..., self.columns] = coef = coef / self.spread
        return full, coef @ self.mean


def units_of(X: Matrix, weights: Vector | None = None) -> Units:
    """The units of X's columns, leaving out the constant ones."""
    with np.errstate(all="ignore"):  # what is wrong is said below
        if sparse.issparse(X):
            mean, spread = _of_sparse(X, np.ones(X.shape[0]) if weights is None else weights)
        elif weights is None:
            mean, spread = mean_and_spread(np.require(X, np.float64, ["C", "W"]))
        else:
            shifted, shares = X - X[0], weights / weights.sum()
            shifted -= (mean := shares @ shifted)
            mean, spread = mean + X[0], np.sqrt(shares @ np.square(shifted, out=shifted))
    if not np.isfinite(spread).all():
        assert_all_finite(X, input_name="X")
        raise ValueError("the values are too large to square (beyond about 1e150); rescale them")
    columns = np.flatnonzero(spread > _CONSTANT * np.abs(mean))
    return Units(columns, mean[columns], spread[columns])


def _of_sparse(X: sparse.csc_array, weights: Vector) -> tuple[Vector, Vector]:
    counts, total = np.diff(X.indptr), weights.sum()

    def summed(values: Vector) -> Vector:
        return np.asarray(weights @ sparse.csc_array((values, X.indices, X.indptr), X.shape))

    mean = summed(X.data) / total
    at_zero = np.where(counts == len(weights), 0, total - summed(np.ones(X.nnz)))
    return mean, np.sqrt((summed((X.data - mean.repeat(counts)) ** 2) + at_zero * mean**2) / total)


@exact_kernel
def mean_and_spread(X: Matrix) -> tuple[Vector, Vector]:
    # Measured from the first row, a constant column sums to exactly 0, and one pass is accurate.
    n, p = X.shape
    mean, spread = np.zeros(p), np.zeros(p)
    for i in range(1, n, 4):  # four rows for each store; the first stands in for any that are lacking
        i1, i2, i3 = (i + 1) * (i + 1 < n), (i + 2) * (i + 2 < n), (i + 3) * (i + 3 < n)
        for j in range(p):
            a, b, c, d = X[i, j] - X[0, j], X[i1, j] - X[0, j], X[i2, j] - X[0, j], X[i3, j] - X[0, j]
            mean[j] = mean[j] + a + b + c + d
            spread[j] = spread[j] + a * a + b * b + c * c + d * d
    for j in range(p):
        spread[j] = np.sqrt(abs(spread[j] / n - (mean[j] / n) ** 2))
        mean[j] = X[0, j] + mean[j] / n
    return mean, spread


@kernel
def rescale(X: Matrix, columns: Indices, mean: Vector, factor: Vector, out: Matrix) -> None:
    all_in_order = len(columns) == X.shape[1]
    for j in range(len(columns)):
        all_in_order &= columns[j] == j
    for i in range(len(X)):
        if all_in_order:
            for j in range(len(columns)):
                out[i, j] = (X[i, j] - mean[j]) * factor[j]
        else:
            for j in range(len(columns)):
                out[i, j] = (X[i, columns[j]] - mean[j]) * factor[j]


@kernel
def rescale_by_column(X: Matrix, columns: Indices, mean: Vector, factor: Vector, out: Matrix) -> None:
    _transpose(X, columns, mean, factor, out)


@kernel
def rescale_to_singles(X: Matrix, columns: Indices, mean: Vector, factor: Vector, out: Singles) -> None:
    _transpose(X, columns, mean, factor, out)


@inlined
def _transpose(X: Matrix, columns: Indices, mean: Vector, factor: Vector, out: np.ndarray) -> None:
    for first in range(0, len(columns), _TILE):
        for top in range(0, len(X), 4 * _TILE):
            for j in range(first, min(first + _TILE, len(columns))):
                column, centre, multiple = np.uint64(columns[j]), mean[j], factor[j]
                for i in range(np.uint64(top), np.uint64(min(top + 4 * _TILE, len(X)))):
                    out[j, i] = (X[i, column] - centre) * multiple
