"""The L0L2 path at one ridge penalty, for any family, with the folds in step.

Each step minimises a quadratic bound on the loss, which for least squares is the loss itself.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.cholesky import backward_solve, cholesky, forward_solve
from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import add_rows, dot, row_products, total_of
from ..descent.products import centred_gram, dense_columns, products
from ..losses.dispatch import linearise

_MOST_SWEEPS = 200
_TOLERANCE = 1e-9  # on a sweep's gain in the objective
_SCALE_DOWN = 0.8


class Objective(NamedTuple):
    """The mean loss + λ ‖β‖₀ + γ ‖β‖²."""

    transposed: Matrix
    y: Vector
    loss: int
    bound: float
    """On the loss's curvature."""
    gamma: float


class Fits(NamedTuple):
    """A row for each set of weights."""

    shares: Matrix
    """The weights, which sum to 1."""
    squares: Matrix
    """Each column's weighted mean square."""
    coefs: Matrix
    intercepts: Vector
    predictors: Matrix


@kernel
def descend(objective: Objective, fits: Fits, penalty: float) -> float:
    """Bring each fit to a coordinate-wise minimum at λ = `penalty`. Gives the λ at which the last would change."""
    for number in range(len(fits.shares)):
        entry = _descend_one(objective, fits, number, penalty)
    return entry * _SCALE_DOWN


@step
def _descend_one(objective: Objective, fits: Fits, number: int, penalty: float) -> float:
    """Sweeps over the columns in use alternate with a check of the rest, of which the best are tried first."""
    coef, squares, (p, n) = fits.coefs[number], fits.squares[number], objective.transposed.shape
    residual, curvature, gains, every = np.empty(n), np.empty(n), np.empty(p), np.arange(p)
    order, entry, sweeps = np.empty(p, np.int64), 0.0, 0
    linearise(objective.loss, objective.y, fits.shares[number], fits.predictors[number], residual, curvature)
    while True:
        row_products(gains, objective.transposed, every, residual)
        count, entry = 0, 0.0
        for j in range(p):
            if coef[j]:
                order[count], count = j, count + 1
            gains[j] = 0.0 if coef[j] else gains[j] ** 2 / (2 * objective.bound * squares[j] + 4 * objective.gamma)
            entry = max(entry, gains[j])
        if sweeps >= _MOST_SWEEPS or (sweeps and entry <= penalty):
            return min(entry, penalty)
        used = count
        for j in range(p):
            if gains[j] > penalty:
                place, count = count, count + 1
                while place > used and gains[order[place - 1]] < gains[j]:
                    order[place], place = order[place - 1], place - 1
                order[place] = j
        gain, solved = np.inf, -1
        while gain > _TOLERANCE and sweeps < _MOST_SWEEPS:
            earlier, tried = gain, count
            gain, count = _sweep(objective, fits, number, penalty, order[:count], residual)
            # A solve costs about a sweep for every three columns.
            if solved != count == tried and gain * (gain / earlier) ** (3 + count // 3) > _TOLERANCE:
                _solve(objective, fits, number, order[:count], residual)
                gain, solved = np.inf, count
            linearise(objective.loss, objective.y, fits.shares[number], fits.predictors[number], residual, curvature)
            sweeps += 1


@step
def _sweep(
    objective: Objective, fits: Fits, number: int, penalty: float, order: Indices, residual: Vector
) -> tuple[float, int]:
    """Gives about what it gained, and how many columns stay, which it moves to the start of `order`."""
    X, coef, shares, predictor = objective.transposed, fits.coefs[number], fits.shares[number], fits.predictors[number]
    bound, gain, count = objective.bound, 0.0, 0
    for place in range(len(order)):
        j, gradient = order[place], 0.0
        for i in range(len(residual)):
            gradient += X[j, i] * residual[i]
        curvature = bound * fits.squares[number, j]
        gradient, curvature = gradient + curvature * coef[j], curvature + 2 * objective.gamma
        new = gradient / curvature if gradient**2 > 2 * penalty * curvature else 0.0
        change, coef[j] = new - coef[j], new
        if change:
            gain += curvature * change**2
            for i in range(len(residual)):
                predictor[i] += change * X[j, i]
                residual[i] -= bound * change * shares[i] * X[j, i]
        if new:
            order[count], count = j, count + 1
    change = total_of(residual) / bound
    fits.intercepts[number] += change
    for i in range(len(residual)):
        predictor[i] += change
        residual[i] -= bound * change * shares[i]
    return gain + bound * change**2, count


@step
def _solve(objective: Objective, fits: Fits, number: int, used: Indices, residual: Vector) -> None:
    """The ridge fit that sweeps on these columns would crawl towards. The residual must sum to 0."""
    columns, coef, shares = dense_columns(objective.transposed), fits.coefs[number], fits.shares[number]
    centres, slopes = products(columns, used, shares), products(columns, used, residual)
    factor = centred_gram(columns, used, objective.bound * shares, centres, objective.bound)
    for a in range(len(used)):
        factor[a, a] += 2 * objective.gamma
        slopes[a] -= 2 * objective.gamma * coef[used[a]]
    changes = backward_solve(factor, forward_solve(cholesky(factor), slopes))
    predictor, shift = fits.predictors[number : number + 1], dot(centres, changes)
    add_rows(predictor, objective.transposed, used, changes.reshape(1, -1))
    for a in range(len(used)):
        coef[used[a]] += changes[a]
    for i in range(len(shares)):
        predictor[0, i] -= shift
    fits.intercepts[number] -= shift
