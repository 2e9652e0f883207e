"""Each standardised column regressed on the others: by the lasso, or all at once by least squares."""

import numpy as np
from scipy.linalg import lapack

from .compiled.compilation import Matrix, Vector
from .least_angle.cross_validation import lasso_errors, stopping_margin
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, least_angle_path
from .least_angle.sample import Sample

_TUNED_COLUMNS = 20
_PENALTIES = np.geomspace(1, 0.01, 40)
_COLLINEAR = 1e-9  # the share of a column's variance that the others leave


class Nodewise:
    """All the regressions share one Gram matrix."""

    def __init__(self, X: Matrix) -> None:
        self._X, self._columns, self._gram = X, X.T.copy(), X.T @ X

    def tuned_penalty(self, held_out: Matrix) -> float:
        """The one with the lowest cross-validated error, pooled over some evenly spaced columns."""
        total, margin, p = np.zeros(len(_PENALTIES)), stopping_margin(held_out, True), len(self._gram)
        for j in np.unique(np.linspace(0, p - 1, _TUNED_COLUMNS).round().astype(int)):
            errors = lasso_errors(self._sample(j), held_out, self._others(j), _PENALTIES, margin)[1]
            total += np.pad(errors, (0, len(total) - len(errors)), "edge")
        return float(_PENALTIES[np.argmin(total.round(10))])

    def residuals(self, alpha: float) -> Matrix:
        """A row for each column."""
        residuals, (n, p) = self._columns.copy(), self._X.shape
        for j in range(p):
            if np.count_nonzero(np.abs(self._gram[j]) > n * alpha) > (alpha < 1):  # else it enters alone
                path = least_angle_path(self._sample(j), LASSO, Stop(alpha), scale=self._others(j))
                residuals[j] -= path.coef_at(alpha)[path.variables] @ self._columns[path.variables]
        return residuals

    def _sample(self, j: int) -> Sample:
        n, p = self._X.shape
        sums = np.array([np.zeros(p), np.full(p, float(n)), self._gram[j]])
        return Sample(self._X, self._columns[j], np.ones(n), sums, self._gram)

    def _others(self, j: int) -> Vector:
        return 1.0 * (np.arange(len(self._gram)) != j)


def root_of_inverse(X: Matrix) -> Matrix | None:
    """R with R R' = (X'X / n)⁻¹. None if the columns are linearly dependent."""
    factor, failed = lapack.dpotrf(X.T @ X / len(X))
    return None if failed or factor.diagonal().min() ** 2 < _COLLINEAR else lapack.dtrtri(factor)[0]


def least_squares_t(X: Matrix, y: Vector) -> Vector | None:
    """Each coefficient's t statistic, for centred data. None if the columns are linearly dependent."""
    if (root := root_of_inverse(X)) is None:
        return None
    n, p = X.shape
    coef = root @ (y @ X / n @ root)
    variance = max(np.sum((y - X @ coef) ** 2) / (n - 1 - p), 1e-24)
    return np.asarray(coef / np.sqrt(variance / n * np.einsum("ij,ij->i", root, root)))
