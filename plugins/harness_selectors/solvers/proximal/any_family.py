"""The sorted L1 penalty with any family's loss, by Newton's steps, each a weighted least-squares problem."""

import numpy as np

from ..compiled.compilation import Vector
from ..problem import Fit, Problem
from .sorted_l1 import sorted_l1_fit

_MOST_STEPS, _MOST_HALVINGS = 50, 30
_TOLERANCE = 1e-7


def sorted_l1_likelihood(problem: Problem, penalties: Vector) -> Fit:
    """Minimise the mean loss + Σ penalties_i |β|_(i), for falling penalties."""
    X, y, family = problem.X, problem.y, problem.family

    def objective(point: Vector) -> float:
        return float(family.loss(point[0] + X @ point[1:], y).mean() + np.sort(np.abs(point[1:]))[::-1] @ penalties)

    point = np.append(family.null_predictor(y), np.zeros(problem.p))
    for _ in range(_MOST_STEPS):
        predictor = point[0] + X @ point[1:]
        weights = np.maximum(family.curvature(predictor), 1e-6)
        working, roots = predictor - family.gradient(predictor, y) / weights, np.sqrt(weights)
        centre, level = weights @ X / weights.sum(), weights @ working / weights.sum()
        coef = sorted_l1_fit(Problem(roots[:, None] * (X - centre), roots * (working - level)), penalties, point[1:])
        new, before = np.append(level - centre @ coef, coef), objective(point)
        if np.abs(new - point).max() < _TOLERANCE:
            return Fit(coef, float(new[0]))
        for _ in range(_MOST_HALVINGS):
            if objective(new) <= before + 1e-12:
                break
            new = (new + point) / 2
        point = new
    return Fit(point[1:], float(point[0]))
