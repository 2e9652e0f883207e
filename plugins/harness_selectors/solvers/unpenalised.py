"""Unpenalised fits on chosen columns."""

import numpy as np
from scipy import linalg

from .compiled.compilation import Mask, Matrix, Vector
from .descent.path import Descent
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
    return Descent(problem, np.ones(problem.n)).unpenalised(support)


def t_values(X: Matrix, y: Vector) -> tuple[Vector, int]:
    """The t statistic of each column in least squares with an intercept, and its degrees of freedom."""
    X, y = X - X.mean(axis=0), y - y.mean()
    inverse, rank = linalg.pinv(X, rtol=1e-9, return_rank=True)
    coef = inverse @ y
    freedom = len(y) - 1 - rank
    variance = max(np.sum((y - X @ coef) ** 2) / freedom, 1e-24)
    errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    return np.divide(coef, errors, out=np.zeros_like(coef), where=errors > 0), int(freedom)
