"""Newton's method on a small set of columns, with the intercept profiled out.

With a penalty, each step's quadratic is minimised one coordinate at a time; with none, by a Cholesky solve.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import copy_into
from .columns import Columns, centred_gram, predict, products

L1, SCAD, MCP, UNPENALISED = range(4)

_RIDGE = 1e-6  # keeps the unpenalised logistic fit finite when the classes are separable
_SWEEP_TOLERANCE = 1e-10  # on the largest fall in the loss that one coordinate gave in a sweep
_STEP_TOLERANCE = 1e-7  # on the fall in the objective that a Newton step gave
_MOST_SWEEPS = 1000
_MOST_STEPS = 50


class Penalty(NamedTuple):
    kind: int = L1
    gamma: float = 0.0
    """The concavity of SCAD or MCP."""
    ridge: float = 0.0
    """The elastic net's quadratic penalty, as a multiple of the absolute one."""


class Response(NamedTuple):
    y: Vector
    weights: Vector
    """They sum to 1."""
    binary: bool


@kernel
def minimise(
    columns: Columns,
    which: Indices,
    response: Response,
    penalty: Penalty,
    alphas: Vector,
    beta: Vector,
    intercept: float,
) -> tuple[float, float, Vector]:
    """Update `beta`, the coefficients of `which`. Returns the intercept, the loss and the weighted residuals."""
    n = len(response.y)
    residual, curvature = np.empty(n), np.empty(n)
    loss = _linearise(response, predict(columns, which, beta, intercept, n), residual, curvature)
    hessian, centres, total = centred_gram(columns, which, curvature)
    gain = 0.0
    for iteration in range(_MOST_STEPS if response.binary else 1):
        if iteration > 1 or gain > 1e-3:  # after one small step the Hessian still serves, and it is the main cost
            hessian, centres, total = centred_gram(columns, which, curvature)
        pull, slope, proposal = np.sum(residual), products(columns, which, residual), beta.copy()
        for j in range(len(beta)):
            slope[j] -= centres[j] * pull
        if penalty.kind == UNPENALISED:
            _ridge_step(hessian, slope, proposal)
        else:
            _coordinate_sweeps(hessian, slope, penalty, alphas, proposal)
        shift = pull / total
        for j in range(len(beta)):
            shift -= centres[j] * (proposal[j] - beta[j])
        before = loss + _price(penalty, alphas, beta)
        for _ in range(30):
            loss = _linearise(response, predict(columns, which, proposal, intercept + shift, n), residual, curvature)
            gain = before - loss - _price(penalty, alphas, proposal)
            if not response.binary or gain >= -1e-12:
                break
            shift /= 2
            for j in range(len(beta)):
                proposal[j] = (proposal[j] + beta[j]) / 2
        copy_into(beta, proposal)
        intercept += shift
        if gain < _STEP_TOLERANCE:
            break
    return intercept, loss, residual


@step
def _price(penalty: Penalty, alphas: Vector, beta: Vector) -> float:
    """Of the two penalties that logistic regression takes."""
    total = 0.0
    for j in range(len(beta)):
        total += _RIDGE * beta[j] ** 2 / 2 if penalty.kind == UNPENALISED else alphas[j] * abs(beta[j])
    return total


@step
def _linearise(response: Response, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    """Fill in the loss's weighted slope and curvature at each row, and return the loss."""
    y, weights, loss = response.y, response.weights, 0.0
    for i in range(len(y)):
        if response.binary:
            tail = np.exp(-abs(predictor[i]))
            mean = (1.0 if predictor[i] > 0 else tail) / (1 + tail)
            loss += weights[i] * (np.log(1 + tail) + max(predictor[i], 0.0) - y[i] * predictor[i])
            residual[i], curvature[i] = weights[i] * (y[i] - mean), weights[i] * max(mean * (1 - mean), 1e-8)
        else:
            loss += weights[i] * (y[i] - predictor[i]) ** 2 / 2
            residual[i], curvature[i] = weights[i] * (y[i] - predictor[i]), weights[i]
    return loss


@step
def _ridge_step(hessian: Matrix, slope: Vector, beta: Vector) -> None:
    size = len(beta)
    factor, change = np.empty((size, size)), np.empty(size)
    for i in range(size):
        remainder, pull = hessian[i, i] + _RIDGE, slope[i] - _RIDGE * beta[i]
        for j in range(i):
            entry = hessian[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            factor[i, j] = entry = entry / factor[j, j]
            remainder -= entry * entry
            pull -= entry * change[j]
        factor[i, i] = np.sqrt(max(remainder, _RIDGE / 2))
        change[i] = pull / factor[i, i]
    for i in range(size - 1, -1, -1):
        solved = change[i] / factor[i, i]
        beta[i] += solved
        for j in range(i):
            change[j] -= solved * factor[i, j]


@step
def _coordinate_sweeps(hessian: Matrix, slope: Vector, penalty: Penalty, alphas: Vector, beta: Vector) -> None:
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for j in range(len(beta)):
            curvature = hessian[j, j]
            if curvature < 1e-14:
                continue
            updated = _threshold(slope[j] + curvature * beta[j], curvature, alphas[j], penalty)
            change = updated - beta[j]
            if change != 0:
                beta[j] = updated
                largest = max(largest, curvature * change * change)
                for k in range(len(beta)):
                    slope[k] -= change * hessian[j, k]
        if largest < _SWEEP_TOLERANCE:
            return


@step
def _threshold(pull: float, curvature: float, alpha: float, penalty: Penalty) -> float:
    """The best value of one coefficient. Concavity is relative to the curvature, so this is always unique."""
    size, gamma = abs(pull), penalty.gamma
    if size <= alpha * (1 + 1e-9):  # rounding must not let in a duplicate of an active column
        return 0.0
    if penalty.kind == L1 or (penalty.kind == SCAD and size <= 2 * alpha):
        size -= alpha
    elif size <= gamma * alpha and penalty.kind == SCAD:
        size = ((gamma - 1) * size - gamma * alpha) / (gamma - 2)
    elif size <= gamma * alpha:
        size = (size - alpha) / (1 - 1 / gamma)
    return np.copysign(size, pull) / (curvature + penalty.ridge * alpha)
