"""A regression problem in standard units, and its division into training and held-out rows."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sklearn.utils import assert_all_finite

from harness import Decline
from harness.model import GAUSSIAN, Family

from .columns import Columns
from .compiled.compilation import Indices, Mask, Matrix, Vector, exact_kernel, kernel
from .folds import Groups, group_correlations

_CONSTANT = 1e-13  # a spread this small, relative to the mean, is rounding
_TILE = 16  # columns transposed together


class Fit(NamedTuple):
    """A linear predictor in standard units."""

    coef: Vector
    intercept: float = 0.0


class Splits(NamedTuple):
    """Rows to fit on, and the folds or the validation set to tune on."""

    problem: "Problem"
    weights: Vector
    """Each row's weight in the final fit; 0 for validation rows."""
    held_out: Matrix
    """Each row's weight in each split's error, shape (splits, rows)."""

    @property
    def family(self) -> Family:
        return self.problem.family

    def training_weights(self) -> Matrix:
        return np.maximum(self.weights - self.held_out, 0)


@dataclass(frozen=True)
class Problem:
    """Columns of mean 0 and variance 1, and a response as its family codes it."""

    design: Matrix
    y: Vector
    family: Family = GAUSSIAN
    y_unit: float = 1.0
    """One unit of this y, in the units of the original."""
    validation: tuple[Matrix, Vector] | None = None
    units: "Units | None" = None
    """Those of `design`, if it is not standardised yet. A method that screens may never need all of X."""
    group_of_row: Indices | None = None

    @functools.cached_property
    def X(self) -> Matrix:
        return self.design if self.units is None else self.units.standardise(self.design)

    @functools.cached_property
    def by_column(self) -> Columns:
        return Columns.of(self.transposed)

    @functools.cached_property
    def transposed(self) -> Matrix:
        """X', in C order. It is made without X, so that a wide problem keeps only one of the two."""
        if self.units is None:
            return np.require(self.design.T, np.float64, ["C", "W"])
        out, (columns, mean, spread) = np.empty((self.p, self.n)), self.units
        _rescale_by_column(np.require(self.design, np.float64, ["C", "W"]), columns, mean, 1 / spread, out)
        return out

    @property
    def matrix(self) -> Matrix:
        """X in whichever order is at hand."""
        return self.X if "X" in vars(self) else self.transposed.T

    @property
    def n(self) -> int:
        return len(self.design)

    @property
    def p(self) -> int:
        return int(self.design.shape[1]) if self.units is None else len(self.units.columns)

    @property
    def groups(self) -> Groups:
        return Groups(self.n if self.group_of_row is None else int(self.group_of_row.max()) + 1, self.group_of_row)

    @functools.cached_property
    def effective_n(self) -> int:
        """The independent rows that these are worth: n over Moulton's (1986) factor, for the most clustered column."""
        if (groups := self.group_of_row) is None:
            return self.n
        of_y = group_correlations(((self.y - self.y.mean()) / self.y.std())[:, None], groups)[0]
        of_x, mean_size = group_correlations(self.matrix, groups).max(), np.mean(np.bincount(groups)[groups])
        return max(4, round(self.n / (1 + (mean_size - 1) * of_x * of_y)))

    def columns(self, which: Indices | Mask) -> Matrix:
        """`X[:, which]`."""
        if "transposed" in vars(self):
            return self.transposed[which].T
        if self.units is None:
            return self.design[:, which]
        return Units(*(each[which] for each in self.units)).standardise(self.design)

    def covariances(self, residual: Vector) -> Vector:
        """`X' residual / n`."""
        products = residual @ self.design / self.n
        if self.units is None:
            return products
        return (products[self.units.columns] - residual.mean() * self.units.mean) / self.units.spread

    def residual(self, fit: Fit) -> Vector:
        """y less the fitted mean."""
        used = np.flatnonzero(fit.coef)
        return -self.family.gradient(self.columns(used) @ fit.coef[used] + fit.intercept, self.y)

    def require_least_squares(self, reason: str) -> None:
        if not self.family.is_least_squares:
            raise Decline(reason)

    def with_columns(self, X: Matrix) -> "Problem":
        return replace(self, design=X, validation=None, units=None)

    def folds(
        self, count: int, rng: np.random.Generator, weights: Vector | None = None, grouped: bool = False
    ) -> Splits:
        weights = np.ones(self.n) if weights is None else weights
        return Splits(self, weights, self.groups.folds(weights, count, rng, grouped))

    def validation_or_folds(self, count: int, rng: np.random.Generator) -> Splits:
        if self.validation is None:
            return self.folds(count, rng)
        X, y = np.vstack([self.X, self.validation[0]]), np.concatenate([self.y, self.validation[1]])
        weights = (np.arange(len(y)) < self.n).astype(np.float64)
        return Splits(Problem(X, y, self.family), weights, 1 - weights[None, :])


class Units(NamedTuple):
    """The location and spread of the columns that vary."""

    columns: Indices
    mean: Vector
    spread: Vector

    def standardise(self, X: Matrix) -> Matrix:
        out = np.empty((len(X), len(self.columns)))
        _rescale(np.require(X, np.float64, ["C", "W"]), self.columns, self.mean, 1 / self.spread, out)
        return out


def units_of(X: Matrix) -> Units:
    """The units of X's columns, leaving out the constant ones."""
    mean, spread = _mean_and_spread(np.require(X, np.float64, ["C", "W"]))
    if not np.isfinite(spread).all():
        assert_all_finite(X, input_name="X")
        raise ValueError("the values are too large to square (beyond about 1e150); rescale them")
    columns = np.flatnonzero(spread > _CONSTANT * np.abs(mean))
    return Units(columns, mean[columns], spread[columns])


@exact_kernel
def _mean_and_spread(X: Matrix) -> tuple[Vector, Vector]:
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
def _rescale(X: Matrix, columns: Indices, mean: Vector, factor: Vector, out: Matrix) -> None:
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
def _rescale_by_column(X: Matrix, columns: Indices, mean: Vector, factor: Vector, out: Matrix) -> None:
    for first in range(0, len(columns), _TILE):
        for top in range(0, len(X), 4 * _TILE):
            for j in range(first, min(first + _TILE, len(columns))):
                column, centre, multiple = columns[j], mean[j], factor[j]
                for i in range(top, min(top + 4 * _TILE, len(X))):
                    out[j, i] = (X[i, column] - centre) * multiple
