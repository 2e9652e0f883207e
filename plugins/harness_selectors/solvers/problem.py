"""A regression problem in standard units, and its division into training and held-out rows."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from harness import Decline
from harness.model import BINOMIAL, GAUSSIAN, Family

from .columns import Columns, empty_singles, is_mostly_one_value
from .compiled.compilation import Indices, Mask, Matrix, Vector
from .folds import Groups, group_correlations
from .units import Units, rescale_by_column, rescale_to_singles


class Fit(NamedTuple):
    """A linear predictor in standard units. With several classes, each part has a row for each."""

    coef: Vector
    intercept: Any = 0.0
    covariate_coef: Vector = np.zeros(0)

    @property
    def sizes(self) -> Vector:
        """Of each column's coefficients."""
        return over_classes(self.coef)

    def towards(self, other: "Fit", share: float) -> "Fit":
        return Fit(*(own + share * (theirs - own) for own, theirs in zip(self, other, strict=True)))


def over_classes(values: Matrix) -> Vector:
    """The norm of each column's."""
    return np.abs(values) if values.ndim == 1 else np.sqrt(np.sum(values**2, axis=0))


class Splits(NamedTuple):
    """Rows to fit on, and the folds or the validation set to tune on."""

    problem: "Problem"
    weights: Vector
    """Each row's weight in the final fit; 0 for validation rows."""
    held_out: Matrix
    """Each row's weight in each split's error, shape (splits, rows)."""
    are_pooled: bool = False
    """Whether all rows' held-out predictors are scored as one sample, which matters where there are risk sets."""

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
    """A known part of each row's predictor. Only descent takes this and the next three."""
    terms: Indices | None = None
    """A number for each column. Neighbours with one number are selected together."""
    covariates: Matrix | None = None
    """Standardised columns beside X, which are never penalised."""
    row_weights: Vector | None = None
    """With mean 1. They multiply those of any fold or subsample."""
    cases: int | None = None
    """How many rows the weights stand for, if they are counts."""

    @functools.cached_property
    def X(self) -> Matrix:
        return self.design if self.units is None else self.units.standardise(self.design)

    @functools.cached_property
    def by_column(self) -> Columns:
        """X and then the covariates. Several classes get a last column of ones, for their intercepts."""
        given = self._covariates.T
        if self.classes > 1 and self.is_sparse:
            raise Decline("several classes need a dense X")
        if self.classes > 1:
            stacked = np.ascontiguousarray(np.vstack([self.transposed, given, np.ones(self.n)]))
            return Columns(stacked, offsets=np.zeros(len(stacked) * self.classes), classes=self.classes)
        if not self.is_sparse:
            return Columns.of(
                np.ascontiguousarray(np.vstack([self.transposed, given])) if len(given) else self.transposed
            )
        columns, mean, spread = self._units
        stored = sparse.csr_array(self.design[:, columns].T)
        counts = np.diff(stored.indptr)
        origins = np.where(counts == self.n, mean, 0)  # a column with no zero may be far from it
        stored.data = (stored.data - origins.repeat(counts)) / spread.repeat(counts)
        stored = sparse.vstack([stored, sparse.csr_array(given)], format="csr") if len(given) else stored
        return Columns.of_deviations(stored, np.append((origins - mean) / spread, np.zeros(len(given))))

    @functools.cached_property
    def in_single(self) -> Columns:
        """`by_column` in single precision, unless it is sparse or for several classes. It is made without X."""
        probed = np.arange(0, self.p, 1 + self.p // 64)
        if self.is_sparse or self.classes > 1 or is_mostly_one_value(self.columns(probed).T):
            return self.by_column
        single = empty_singles(self.p + self._covariates.shape[1], self.n)
        single[self.p :, : self.n] = self._covariates.T
        if self.units is None and self.design.flags.f_contiguous:
            single[: self.p, : self.n] = self.design.T
        else:
            columns, mean, spread = self._units
            rescale_to_singles(np.require(self.design, np.float64, ["C", "W"]), columns, mean, 1 / spread, single)
        return Columns(single=single, offsets=np.zeros(len(single)))

    @property
    def _covariates(self) -> Matrix:
        return np.empty((self.n, 0)) if self.covariates is None else self.covariates

    @functools.cached_property
    def classes(self) -> int:
        """How many predictors a row has."""
        return max(self.family.classes_in(self.y), default=1)

    @property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.design))

    @property
    def is_plain(self) -> bool:
        """Whether the model is of X and y alone."""
        return self.offset is None and self.terms is None and self.covariates is None and self.row_weights is None

    @property
    def is_plain_least_squares(self) -> bool:
        """With nothing that only descent can take."""
        return self.family.is_least_squares and not self.is_sparse and self.is_plain

    @property
    def is_as_released(self) -> bool:
        """Released answers to such problems rest on folds with no strata, and on fits that are exact to about 1e-4."""
        return self.is_plain and self.family in (GAUSSIAN, BINOMIAL)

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
            return self.cases or self.n
        left = np.atleast_2d(self.residual(self.constant_fit())).T
        of_y = group_correlations((left - left.mean(axis=0)) / np.maximum(left.std(axis=0), 1e-300), groups).max()
        of_x, mean_size = group_correlations(self.matrix, groups).max(), np.mean(np.bincount(groups)[groups])
        return max(4, round(self.n / (1 + (mean_size - 1) * of_x * of_y)))

    def columns(self, which: Indices | Mask) -> Matrix:
        """`X[:, which]`."""
        if "transposed" in vars(self):
            return self.transposed[which].T
        if self.is_sparse:
            columns, mean, spread = (each[which] for each in self._units)
            return np.asarray((sparse.csc_array(self.design[:, columns]).toarray() - mean) / spread)
        if self.units is None:
            return self.design[:, which]
        return Units(*(each[which] for each in self.units)).standardise(self.design)

    def covariances(self, residual: Vector) -> Vector:
        """`X' residual / n`."""
        products = residual @ self.design / self.n
        if self.units is None:
            return products
        columns, mean, spread = self.units
        return (products[..., columns] - residual.mean(axis=-1, keepdims=True) * mean) / spread

    def weighted(self, weights: Matrix) -> Matrix:
        """A fold's or a subsample's weights, times the rows' own."""
        return weights if self.row_weights is None else weights * self.row_weights

    def shares(self, weights: Matrix) -> Matrix:
        """`weighted`, and with a sum of 1."""
        weights = self.weighted(weights)
        return weights / weights.sum(axis=-1, keepdims=True)

    def constant_fit(self, weights: Vector | None = None) -> Fit:
        """With no variable. It is the best such fit unless there are covariates or an offset."""
        level = self.family.null_predictor(self.y, self.shares(np.ones(self.n) if weights is None else weights))
        return Fit(np.zeros((*np.shape(level), self.p)), level, np.zeros((*np.shape(level), self._covariates.shape[1])))

    def predictors(self, fits: Sequence[Fit]) -> Matrix:
        """Shape (fits, rows), or (fits, classes, rows)."""
        coefs, base = np.array([fit.coef for fit in fits]), np.array([fit.intercept for fit in fits])[..., None]
        used, base = np.flatnonzero(coefs.any(axis=tuple(range(coefs.ndim - 1)))), base + self._known_part(fits)
        if not self.is_sparse or not len(used):
            return np.asarray(coefs[..., used] @ self.columns(used).T + base)
        columns, mean, spread = (each[used] for each in self._units)
        slopes = coefs[:, used] / spread
        return np.asarray(slopes @ self.design[:, columns].T - (slopes @ mean)[:, None] + base)

    def _known_part(self, fits: Sequence[Fit]) -> Matrix | float:
        offset = 0.0 if self.offset is None else self.offset
        if self.covariates is None:
            return offset
        return np.asarray(np.array([fit.covariate_coef for fit in fits]) @ self.covariates.T + offset)

    def residual(self, fit: Fit, weights: Vector | None = None) -> Vector:
        """y less the fitted mean, times each row's weight. Those have mean 1."""
        weights = self.weighted(np.ones(self.n)) if weights is None else self.n * self.shares(weights)
        return self.family.residual(self.predictors([fit])[0], self.y, weights)

    def mean_deviances(self, fits: Sequence[Fit]) -> Vector:
        return self.family.total_deviance(self.predictors(fits), self.y, self.shares(np.ones(self.n)))

    @functools.cached_property
    def term_sizes(self) -> Indices:
        """The number of columns in each term. A column that has no label is a term by itself."""
        return np.ones(self.p, np.int64) if self.terms is None else np.unique(self.terms, return_counts=True)[1]

    def by_term(self, values: Matrix) -> Vector:
        """The norm of each term's values, over its columns and the classes."""
        sizes = over_classes(values)
        return (
            sizes
            if self.terms is None
            else np.sqrt(np.add.reduceat(sizes**2, self.term_sizes.cumsum() - self.term_sizes))
        )

    def on_its_columns(self, of_terms: Matrix) -> Matrix:
        """Each term's value for each of its columns, along the last axis."""
        return of_terms if self.terms is None else of_terms.repeat(self.term_sizes, axis=-1)

    def entry_penalties(self, residual: Vector) -> Vector:
        """For each column, the penalty below which its term would enter. That of a term is times its size's root."""
        return self.on_its_columns(self.by_term(self.covariances(residual)) / np.sqrt(self.term_sizes))

    def on_columns(self, which: Indices) -> "Problem":
        terms = None if self.terms is None else self.terms[which]
        if self.units is None:
            return replace(self, design=self.columns(which), terms=terms)
        return replace(self, units=Units(*(each[which] for each in self.units)), terms=terms)

    def on_rows(self, rows: Indices | Mask) -> "Problem":
        """Its columns stay in the units of all rows."""
        parts = {name: getattr(self, name) for name in ("y", "offset", "covariates", "row_weights")}
        kept: dict[str, Any] = {name: None if values is None else values[rows] for name, values in parts.items()}
        design, units = (self.design, self.units) if self.is_sparse else (self.matrix, None)
        return replace(self, design=design[rows], units=units, group_of_row=None, cases=None, **kept)

    def require_least_squares(self, reason: str) -> None:
        if not self.family.is_least_squares or not self.is_plain:
            raise Decline(reason + ", with no weights, covariates or terms" * (not self.is_plain))

    def with_columns(self, X: Matrix, terms: Indices | None = None) -> "Problem":
        return replace(self, design=X, validation=None, units=None, terms=terms)

    def beyond_covariates(self) -> "Problem":
        """The same model, with what the covariates leave of each column, standardised with no weights."""
        if self.covariates is None and self.row_weights is None:
            return self
        given = np.column_stack([np.ones(self.n), self._covariates])
        left = self.X - given @ np.linalg.lstsq(given, self.X)[0]
        return self.with_columns(left / np.maximum(left.std(axis=0), 1e-8), self.terms)

    def folds(
        self, count: int, rng: np.random.Generator, weights: Vector | None = None, grouped: bool = False
    ) -> Splits:
        weights = np.ones(self.n) if weights is None else weights
        strata = None if self.is_as_released else self.family.strata(self.y)
        return Splits(self, weights, self.groups.folds(weights, count, rng, grouped, strata))

    def validation_or_folds(self, count: int, rng: np.random.Generator) -> Splits:
        if self.validation is None:
            return self.folds(count, rng)
        held_out = self.validation[1]
        if held_out.shape[1:] != self.y.shape[1:]:  # each of its rows counts once; see `Family.with_counts`
            held_out = np.column_stack([held_out, np.ones(len(held_out))])
        X, y = np.vstack([self.X, self.validation[0]]), np.concatenate([self.y, held_out])
        weights = (np.arange(len(y)) < self.n).astype(np.float64)
        own = None if self.row_weights is None else np.append(self.row_weights, np.ones(len(y) - self.n))
        return Splits(Problem(X, y, self.family, terms=self.terms, row_weights=own), weights, 1 - weights[None, :])
