"""What exact lasso paths hold at given penalties."""

import math

import numpy as np

from .compiled.compilation import Matrix, Vector
from .least_angle.advancing import sample_of
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, lasso_paths, least_angle_path
from .problem import Problem

_PROBED = 1000  # columns whose correlations with all the others stand for every column's


def penalty_holding(problem: Problem, size: float, floor: float) -> float:
    """The largest at which the lasso has `size` variables, or as many as it gets to above the `floor`."""
    path = least_angle_path(sample_of(problem), LASSO, Stop(floor))
    sizes = np.count_nonzero(path.coefs, axis=1)
    return max(float(path.alphas[max(int(np.argmax(sizes >= min(size, sizes.max()))) - 1, 0)]), floor) * (1 - 1e-9)


def frequencies_on_grid(problem: Problem, weights: Matrix, alphas: Vector) -> Matrix:
    """For each penalty, the share of these 0-1 weighted subsamples whose lasso holds each variable."""
    counts, sample = np.zeros((len(alphas), problem.p)), sample_of(problem, paths=len(weights))
    for path in lasso_paths(sample, 1 - weights, Stop(float(alphas[-1])), np.ones(problem.p), None):
        after = np.minimum(np.searchsorted(-path.alphas, -alphas), len(path.alphas) - 1)
        # Between two breakpoints the model has the variables of either.
        counts[:, path.variables] += (path.coefs[after] != 0) | (path.coefs[np.maximum(after - 1, 0)] != 0)
    return counts / len(weights)


def correlation_levels(X: Matrix) -> tuple[float, float]:
    """The columns' mean absolute correlation, with the diagonal as 0, and the mean of each one's largest."""
    probed = np.arange(0, X.shape[1], math.ceil(X.shape[1] ** 2 / _PROBED**2))
    correlations = np.abs(X[:, probed].T @ X) / len(X)
    correlations[np.arange(len(probed)), probed] = 0
    return float(correlations.mean()), float(correlations.max(axis=1).mean())
