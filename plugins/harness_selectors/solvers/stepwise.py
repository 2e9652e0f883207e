"""Forward selection, one variable at a time."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from .compiled.compilation import Vector
from .compiled.rows import COLLINEAR
from .descent.path import Descent, alpha_grid
from .lasso import GRID_RATIO
from .least_angle.homotopy import Rule
from .problem import Fit, Problem
from .relaxed_paths import descent_flash_path
from .shortcuts import with_shortcut


def least_squares_steps(problem: Problem, weights: Vector, by_rss: bool) -> Iterator[Fit]:
    """From the empty model on. Each adds the variable that lowers the RSS most, or is most like the residual."""
    X, share = problem.matrix, weights / weights.sum()
    means, y_mean, most = share @ X, float(share @ problem.y), min(problem.p, int(np.count_nonzero(weights)) - 1)
    left, gradient = share @ X**2 - means**2, (share * (problem.y - y_mean)) @ X
    updates, explained, chosen = np.zeros((most, problem.p)), np.zeros(most), list[int]()
    yield Fit(np.zeros(problem.p), y_mean)
    for size in range(most):
        gains = np.where(left > COLLINEAR, gradient**2 / (np.maximum(left, COLLINEAR) if by_rss else 1), 0)
        if gains.max() < 1e-20:
            return
        j = int(np.argmax(gains >= gains.max() * (1 - 1e-10)))
        # A row of the Cholesky factor, continued over all the columns.
        updates[size] = ((share * (X[:, j] - means[j])) @ X - updates[:size, j] @ updates[:size]) / np.sqrt(left[j])
        explained[size] = gradient[j] / np.sqrt(left[j])
        left, gradient = left - updates[size] ** 2, gradient - explained[size] * updates[size]
        chosen.append(j)
        coef = np.zeros(problem.p)
        coef[chosen] = linalg.solve_triangular(updates[: size + 1, chosen], explained[: size + 1], check_finite=False)
        yield Fit(coef, y_mean - float(means @ coef))


@with_shortcut(lambda problem, weights: least_squares_steps(problem, weights, by_rss=False))
def forward_path(problem: Problem, weights: Vector) -> Iterator[Fit]:
    """From the empty model on. Each adds the variable with the largest gradient, and refits."""
    return descent_flash_path(Descent(problem, weights), Rule(delta=1.0), alpha_grid(problem, weights, 2, GRID_RATIO))
