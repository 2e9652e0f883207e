"""Unpenalised fits on chosen columns."""

import numpy as np
from scipy import linalg

from harness import Decline
from harness.model import GAUSSIAN

from .compiled.compilation import Mask, Matrix, Vector
from .descent.path import fit_on
from .problem import Fit, Problem
from .shortcuts import with_shortcut


def _least_squares(problem: Problem, support: Mask) -> Fit:
    coef = np.zeros(problem.p)
    if support.any():
        chosen = problem.columns(support)
        coef[support] = linalg.lstsq(chosen, problem.y, cond=1e-9, check_finite=False, lapack_driver="gelsy")[0]
    return Fit(coef)


@with_shortcut(_least_squares)
def refit(problem: Problem, support: Mask) -> Fit:
    """Maximum likelihood on the supported columns."""
    return fit_on(problem, np.ones(problem.n), support)


def as_least_squares(problem: Problem) -> Problem:
    """The residual of the fit with no variable, as a response. Its covariances with the columns are their scores."""
    residual = problem.residual(refit(problem, np.zeros(problem.p, dtype=bool)))
    if residual.ndim > 1:
        raise Decline("with these settings it has no version for several classes")
    coding, given = GAUSSIAN.coding(residual), problem.beyond_covariates()
    return Problem(given.design, coding.code(residual), GAUSSIAN, coding.unit, None, given.units, given.group_of_row)


def t_values(X: Matrix, y: Vector) -> tuple[Vector, int]:
    """The t statistic of each column in least squares with an intercept, and its degrees of freedom."""
    X, y = X - X.mean(axis=0), y - y.mean()
    inverse, rank = linalg.pinv(X, rtol=1e-9, return_rank=True)
    coef = inverse @ y
    freedom = len(y) - 1 - rank
    variance = max(np.sum((y - X @ coef) ** 2) / freedom, 1e-24)
    errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    return np.divide(coef, errors, out=np.zeros_like(coef), where=errors > 0), int(freedom)
