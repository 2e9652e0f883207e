"""Where the engine keeps each coefficient: X's columns, then the covariates, with each column's classes side by side.

Several classes have their intercepts last, as the coefficients of a column of ones.
"""

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector
from ..problem import Fit, Problem


class Layout:
    def __init__(self, problem: Problem) -> None:
        self.p, self.classes = problem.p, problem.classes
        self._free = (0 if problem.covariates is None else problem.covariates.shape[1]) + (self.classes > 1)
        self.width = (self.p + self._free) * self.classes
        self.terms: Indices = np.zeros(0, np.int64)
        """A number for each coefficient, or none if each is by itself."""
        self._roots: Vector | None = None
        if problem.terms is not None or self.classes > 1:
            sizes = np.append(problem.term_sizes, np.ones(self._free, np.int64))
            self.terms, self._roots = np.arange(len(sizes)).repeat(sizes * self.classes), np.sqrt(sizes)

    def factors(self, of_columns: Vector) -> Vector:
        """Those of the penalty. A term's is multiplied by the root of its size, and a covariate has none."""
        if self._roots is None and not self._free:
            return of_columns
        factors = np.append(of_columns, np.zeros(self._free)).repeat(self.classes)
        return factors if self._roots is None else factors * self._roots[self.terms]

    def with_the_free(self, support: Mask) -> Indices:
        """The places of these columns' coefficients, and of those that are in every model."""
        return np.flatnonzero(np.append(support, np.ones(self._free, bool)).repeat(self.classes))

    def flat(self, fit: Fit) -> tuple[Vector, float]:
        if self.classes == 1:
            return np.append(fit.coef, fit.covariate_coef), float(fit.intercept)
        return np.column_stack([fit.coef, fit.covariate_coef, fit.intercept]).T.ravel(), 0.0

    def fit(self, flat: Vector, intercept: float) -> Fit:
        if self.classes == 1:
            return Fit(flat[: self.p], intercept, flat[self.p :])
        by_class = flat.reshape(-1, self.classes).T
        free = by_class[:, self.p :] - by_class[:, self.p :].mean(axis=0)  # no penalty settles their sums
        return Fit(by_class[:, : self.p], free[:, -1], free[:, :-1])

    def of_columns(self, flat: Vector) -> Matrix:
        return self.fit(flat, 0.0).coef
