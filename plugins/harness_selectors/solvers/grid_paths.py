"""What exact lasso paths hold at given penalties."""

import math
from collections.abc import Callable

import numpy as np

from .compiled.compilation import Matrix, Vector
from .descent.path import LASSO_PENALTY, Descent, Descents, alpha_grid
from .least_angle.advancing import sample_of
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, lasso_paths, least_angle_path
from .problem import Problem
from .shortcuts import with_shortcut

_STEPS = 30
_PROBED = 1000  # columns whose correlations with all the others stand for every column's


def _on_the_exact_path(problem: Problem, size: float, floor: float) -> float:
    """The largest at which the lasso has `size` variables, or as many as it gets to above the `floor`."""
    path = least_angle_path(sample_of(problem), LASSO, Stop(floor))
    sizes = np.count_nonzero(path.coefs, axis=1)
    return max(float(path.alphas[max(int(np.argmax(sizes >= min(size, sizes.max()))) - 1, 0)]), floor) * (1 - 1e-9)


def _on_exact_paths(problem: Problem, weights: Matrix, alphas: Vector, is_enough: Callable[[Matrix], bool]) -> Matrix:
    """For each penalty, the share of these 0-1 weighted subsamples whose lasso holds each variable."""
    counts, sample = np.zeros((len(alphas), problem.p)), sample_of(problem, paths=len(weights))
    for path in lasso_paths(sample, 1 - weights, Stop(float(alphas[-1])), np.ones(problem.p), None):
        after = np.minimum(np.searchsorted(-path.alphas, -alphas), len(path.alphas) - 1)
        # Between two breakpoints the model has the variables of either.
        counts[:, path.variables] += (path.coefs[after] != 0) | (path.coefs[np.maximum(after - 1, 0)] != 0)
    return counts / len(weights)


@with_shortcut(_on_the_exact_path)
def penalty_holding(problem: Problem, size: float, floor: float) -> float:
    """The largest at which the lasso has `size` variables, or the last of a path that saturates first."""
    alphas = alpha_grid(problem, np.ones(problem.n), _STEPS, 1e-3)
    for alpha, fit in zip(alphas, Descent(problem, np.ones(problem.n)).path(alphas), strict=False):
        if np.count_nonzero(fit.coef) >= size:
            return max(float(alpha), floor)
    return max(float(alpha), floor)


@with_shortcut(_on_exact_paths)
def frequencies_on_grid(
    problem: Problem, weights: Matrix, alphas: Vector, is_enough: Callable[[Matrix], bool]
) -> Matrix:
    """As `_on_exact_paths`, by descent. Small penalties are dear, so it stops when the rows so far are enough.

    A subsample in which y does not vary selects nothing.
    """
    count, frequencies = len(weights), np.zeros((len(alphas), problem.p))
    weights = weights[[np.ptp(problem.y[each > 0]) > 0 for each in weights]]
    if not len(weights):
        return frequencies
    fits = Descents(problem, weights, LASSO_PENALTY, only_supports=True)
    moves = fits.along(alphas, np.ones(problem.p))
    for place in range(len(alphas)):
        next(moves, None)
        frequencies[place] = np.count_nonzero(fits.coefs[:, : problem.p], axis=0) / count
        if is_enough(frequencies[: place + 1]):
            break
    return frequencies[: place + 1]


def _exactly_on_rows(problem: Problem, weights: Vector, alpha: float) -> Vector:
    return least_angle_path(sample_of(problem, weights, steps=60), LASSO, Stop(alpha)).coef_at(alpha)


@with_shortcut(_exactly_on_rows)
def lasso_on_rows(problem: Problem, weights: Vector, alpha: float) -> Vector:
    """The coefficients at one penalty."""
    if np.ptp(problem.y[weights > 0]) == 0:
        return np.zeros(problem.p)
    return [*Descent(problem, weights).path(alpha * np.geomspace(8, 1, 4))][-1].coef


def correlation_levels(X: Matrix) -> tuple[float, float]:
    """The columns' mean absolute correlation, with the diagonal as 0, and the mean of each one's largest."""
    probed = np.arange(0, X.shape[1], math.ceil(X.shape[1] ** 2 / _PROBED**2))
    correlations = np.abs(X[:, probed].T @ X) / len(X)
    correlations[np.arange(len(probed)), probed] = 0
    return float(correlations.mean()), float(correlations.max(axis=1).mean())
