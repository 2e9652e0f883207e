"""A regression problem in standard units, and its division into training and held-out rows."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import assert_all_finite

from harness import Decline
from harness.model import GAUSSIAN, Family

from .columns import Columns, empty_singles, is_mostly_one_value
from .compiled.compilation import Indices, Mask, Matrix, Singles, Vector, exact_kernel, inlined, kernel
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
    """It may be a `csc_array` instead, with `units`. Then only descent can take it."""
    y: Vector
    family: Family = GAUSSIAN
    y_unit: float = 1.0
    """One unit of this y, in the units of the original."""
    validation: tuple[Matrix, Vector] | None = None
    units: "Units | None" = None
    """Those of `design`, if it is not standardised yet. A method that screens may never need all of X."""
    group_of_row: Indices | None = None
    offset: Vector | None = None
    """For descent: a known part of each row's predictor."""
    terms: Indices | None = None
    """For descent: a number for each column. Neighbours with one number are selected together."""

    @functools.cached_property
    def X(self) -> Matrix:
        return self.design if self.units is None else self.units.standardise(self.design)

    @functools.cached_property
    def by_column(self) -> Columns:
        if not self.is_sparse:
            return Columns.of(self.transposed)
        columns, mean, spread = self._units
        stored = sparse.csr_array(self.design[:, columns].T)
        counts = np.diff(stored.indptr)
        origins = np.where(counts == self.n, mean, 0)  # a column with no zero may be far from it
        stored.data = (stored.data - origins.repeat(counts)) / spread.repeat(counts)
        return Columns.of_deviations(stored, (origins - mean) / spread)

    @functools.cached_property
    def in_single(self) -> Columns:
        """`by_column` in single precision, unless it is sparse. It is made without X."""
        if self.is_sparse or is_mostly_one_value(self.columns(np.arange(0, self.p, 1 + self.p // 64)).T):
            return self.by_column
        single = empty_singles(self.p, self.n)
        if self.units is None and self.design.flags.f_contiguous:
            single[:, : self.n] = self.design.T
        else:
            columns, mean, spread = self._units
            rescale_to_singles(np.require(self.design, np.float64, ["C", "W"]), columns, mean, 1 / spread, single)
        return Columns(single=single, offsets=np.zeros(self.p))

    @property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.design))

    @property
    def is_plain_least_squares(self) -> bool:
        """With nothing that only descent can take."""
        return self.family.is_least_squares and not self.is_sparse and self.offset is None and self.terms is None

    @property
    def _units(self) -> "Units":
        return self.units or Units(np.arange(self.p), np.zeros(self.p), np.ones(self.p))

    @functools.cached_property
    def transposed(self) -> Matrix:
        """X', in C order. It is made without X, so that a wide problem keeps only one of the two."""
        if self.units is None or self.is_sparse:
            return np.require(self.X.T, np.float64, ["C", "W"])
        out, (columns, mean, spread) = np.empty((self.p, self.n)), self.units
        rescale_by_column(np.require(self.design, np.float64, ["C", "W"]), columns, mean, 1 / spread, out)
        return out

    @property
    def matrix(self) -> Matrix:
        """X in whichever order is at hand."""
        return self.X if "X" in vars(self) else self.transposed.T

    @property
    def n(self) -> int:
        return int(self.design.shape[0])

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

    def predictors(self, fits: Sequence[Fit]) -> Matrix:
        """Shape (fits, rows)."""
        coefs, base = np.array([fit.coef for fit in fits]), np.array([[fit.intercept] for fit in fits])
        used, base = np.flatnonzero(coefs.any(axis=0)), base if self.offset is None else base + self.offset
        if not self.is_sparse:
            return np.asarray(coefs[:, used] @ self.columns(used).T + base)
        columns, mean, spread = (each[used] for each in self._units)
        slopes = coefs[:, used] / spread
        return np.asarray(slopes @ self.design[:, columns].T - (slopes @ mean)[:, None] + base)

    def residual(self, fit: Fit) -> Vector:
        """y less the fitted mean."""
        return -self.family.gradient(self.predictors([fit])[0], self.y)

    def term_norms(self, values: Vector) -> Vector:
        """For each column, the norm of its term's values."""
        return np.abs(values) if self.terms is None else np.sqrt(np.bincount(self.terms, values**2))[self.terms]

    def on_columns(self, which: Indices) -> "Problem":
        terms, units = None if self.terms is None else self.terms[which], Units(*(each[which] for each in self._units))
        if self.units is None:
            return replace(self, design=self.columns(which), terms=terms)
        return replace(self, units=units, terms=terms)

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
        if sparse.issparse(X):
            raise Decline("a validation set, or sigma, needs a dense X")
        out = np.empty((len(X), len(self.columns)))
        rescale(np.require(X, np.float64, ["C", "W"]), self.columns, self.mean, 1 / self.spread, out)
        return out


def units_of(X: Matrix) -> Units:
    """The units of X's columns, leaving out the constant ones."""
    mean, spread = _of_sparse(X) if sparse.issparse(X) else mean_and_spread(np.require(X, np.float64, ["C", "W"]))
    if not np.isfinite(spread).all():
        assert_all_finite(X, input_name="X")
        raise ValueError("the values are too large to square (beyond about 1e150); rescale them")
    columns = np.flatnonzero(spread > _CONSTANT * np.abs(mean))
    return Units(columns, mean[columns], spread[columns])


def _of_sparse(X: sparse.csc_array) -> tuple[Vector, Vector]:
    (n, p), counts = X.shape, np.diff(X.indptr)
    owners = np.repeat(np.arange(p), counts)
    with np.errstate(all="ignore"):  # the caller says what is wrong
        mean = np.bincount(owners, X.data, p) / n
        return mean, np.sqrt((np.bincount(owners, (X.data - mean[owners]) ** 2, p) + (n - counts) * mean**2) / n)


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
