"""The penalties: each one's value, and its step for one coordinate or for the norm of a term."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Vector, step

L1, NONNEGATIVE_L1, SCAD, MCP, UNPENALISED = range(5)
RIDGE = 1e-6
"""Keeps an unpenalised fit finite where the likelihood has no maximum, as when two classes are separable."""


class Penalty(NamedTuple):
    kind: int = L1
    gamma: float = 0.0
    """The concavity of SCAD or MCP."""
    ridge: float = 0.0
    """The elastic net's quadratic penalty, as a multiple of the absolute one."""


@step
def is_concave(penalty: Penalty) -> bool:
    return penalty.kind == SCAD or penalty.kind == MCP


@step
def usable_size(gradient: float, penalty: Penalty) -> float:
    """What the KKT check holds against the penalty, for a coefficient of 0."""
    return max(gradient, 0.0 if penalty.kind == NONNEGATIVE_L1 else -gradient)


@step
def penalty_value(penalty: Penalty, alphas: Vector, beta: Vector, bounds: Indices, diagonal: Vector) -> float:
    """The penalty that `threshold` minimises, whose concavity is relative to each term's curvature."""
    total, gamma = 0.0, penalty.gamma
    for term in range(len(bounds) - 1):
        first, norm = bounds[term], abs(beta[bounds[term]])
        for j in range(first + 1, bounds[term + 1]):
            norm = np.sqrt(norm**2 + beta[j] ** 2)
        alpha, curvature = alphas[first], max(diagonal[first], 1e-14)
        size = min(curvature * norm, gamma * alpha)
        if penalty.kind == UNPENALISED:
            total += RIDGE * norm**2 / 2
        elif penalty.kind == SCAD:
            total += (alpha * size - max(size - alpha, 0.0) ** 2 / (2 * (gamma - 1))) / curvature
        elif penalty.kind == MCP:
            total += (alpha * size - size**2 / (2 * gamma)) / curvature
        else:
            total += alpha * norm + penalty.ridge * alpha * norm**2 / 2
    return total


@step
def threshold(gradient: float, curvature: float, alpha: float, penalty: Penalty) -> float:
    """The best value of one coefficient, from its gradient at 0. Concavity is relative, so that is always unique."""
    size, gamma = usable_size(gradient, penalty), penalty.gamma
    if size <= alpha * (1 + 1e-9):  # rounding must not let in a duplicate of an active column
        return 0.0
    if not is_concave(penalty) or (penalty.kind == SCAD and size <= 2 * alpha):
        size -= alpha
    elif size <= gamma * alpha and penalty.kind == SCAD:
        size = ((gamma - 1) * size - gamma * alpha) / (gamma - 2)
    elif size <= gamma * alpha:
        size = (size - alpha) / (1 - 1 / gamma)
    return np.copysign(size, gradient) / (curvature + penalty.ridge * alpha)
