"""Coordinate descent for penalised least squares and logistic regression.

Each solve works on a small set of columns, by Newton steps whose penalised quadratic is minimised one
coordinate at a time. The set grows until no other column breaks the optimality conditions.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .compilation import Indices, Matrix, Vector, kernel, step
from .problem import Fit
from .rows import copy_into

L1, SCAD, MCP = range(3)

_TOLERANCE = 1e-10  # on the largest fall in the loss that one coordinate gave in a sweep
_MOST_SWEEPS = 1000
_MOST_NEWTON_STEPS = 30
_SATURATED = 1e-3  # a path ends when this share of the null loss is left


class Penalty(NamedTuple):
    kind: int = L1
    gamma: float = 0.0
    """The concavity of SCAD or MCP."""
    ridge: float = 0.0
    """The elastic net's quadratic penalty, as a multiple of the absolute one."""


LASSO_PENALTY = Penalty()


class Descent:
    """A penalised fit that is moved from one penalty to the next."""

    def __init__(self, X: Matrix, y: Vector, weights: Vector, binary: bool, penalty: Penalty = LASSO_PENALTY) -> None:
        rows = np.flatnonzero(weights)
        self._columns = np.ascontiguousarray(X[rows].T)
        self._response = _Response(y[rows], weights[rows] / weights.sum(), binary)
        self._penalty = penalty
        mean = float(self._response.weights @ self._response.y)
        residual = self._response.y - mean
        odds = np.clip(mean, 1e-9, 1 - 1e-9) / np.clip(1 - mean, 1e-9, 1)
        self.fit = Fit(np.zeros(X.shape[1]), float(np.log(odds)) if binary else mean)
        self.gradient: Vector = self._columns @ (self._response.weights * residual)
        """Each column's covariance with the residual."""
        self._loss = self._null_loss = _loss(self._response, np.full(len(rows), self.fit.intercept))

    @property
    def saturated(self) -> bool:
        """Whether the fit is as good as perfect, so that smaller penalties would only inflate it."""
        return self._loss <= _SATURATED * self._null_loss and self._response.binary

    def solve(self, penalties: Vector) -> Fit:
        """Move to the fit with this penalty on each column; an infinite one keeps its column out."""
        coef = np.where(np.isfinite(penalties), self.fit.coef, 0.0)
        intercept, self._loss = _solve(
            self._columns, self._response, self._penalty, penalties, coef, self.fit.intercept, self.gradient
        )
        self.fit = Fit(coef, intercept)
        return self.fit

    def path(self, alphas: Vector, factors: Vector | None = None) -> Iterator[Fit]:
        """The fits at falling penalties `alpha * factors`, until the model saturates."""
        factors = np.ones(len(self.gradient)) if factors is None else factors
        for alpha in alphas:
            yield self.solve(alpha * factors)
            if self.saturated:
                return


def alpha_grid(X: Matrix, y: Vector, weights: Vector, count: int, ratio: float, scale: Vector | float = 1.0) -> Vector:
    """Penalties evenly spaced in logarithm, from the one that selects nothing down to `ratio` times that."""
    share = weights / weights.sum()
    largest = np.abs((share * (y - share @ y)) @ X * scale).max()
    return max(largest * (1 + 1e-9), 1e-12) * np.logspace(0, np.log10(ratio), count)


class _Response(NamedTuple):
    y: Vector
    weights: Vector
    binary: bool


@kernel
def _loss(response: _Response, predictor: Vector) -> float:
    y, weights, total = response.y, response.weights, 0.0
    for i in range(len(y)):
        if response.binary:
            total += weights[i] * (np.log1p(np.exp(-abs(predictor[i]))) + max(predictor[i], 0.0) - y[i] * predictor[i])
        else:
            total += weights[i] * (y[i] - predictor[i]) ** 2 / 2
    return total


@kernel
def _solve(
    columns: Matrix,
    response: _Response,
    penalty: Penalty,
    alphas: Vector,
    coef: Vector,
    intercept: float,
    gradient: Vector,
) -> tuple[float, float]:
    """Update `coef` and `gradient` in place; return the intercept and the loss."""
    residual, curvature = np.empty(len(response.y)), np.empty(len(response.y))
    loss = 0.0
    for _ in range(len(coef) + 1):
        working = _working_set(coef, gradient, alphas)
        block, beta, levels = np.empty((len(working), len(residual))), np.empty(len(working)), np.empty(len(working))
        for i in range(len(working)):
            copy_into(block[i], columns[working[i]])
            beta[i], levels[i] = coef[working[i]], alphas[working[i]]
        intercept, loss = _newton(block, response, penalty, levels, beta, intercept, residual, curvature)
        copy_into(gradient, np.dot(columns, residual))
        missed = 0
        for j in range(len(coef)):
            missed += abs(gradient[j]) > alphas[j] + 1e-9
        for i in range(len(working)):
            coef[working[i]] = beta[i]
            missed -= abs(gradient[working[i]]) > levels[i] + 1e-9
        if not missed:
            break
    return intercept, loss


@step
def _working_set(coef: Vector, gradient: Vector, alphas: Vector) -> Indices:
    """The columns in the model, and those nearest to entering it."""
    pull, size, high = np.empty(len(coef)), 0, 0.0
    for j in range(len(coef)):
        pull[j] = abs(gradient[j]) / max(alphas[j], 1e-9) if coef[j] == 0 else 0.0
        size += coef[j] != 0
        high = max(high, pull[j])
    low, wanted = 0.9, 8 + size // 4
    for _ in range(12 if high > low else 0):
        middle, count = np.sqrt(low * high), 0
        for j in range(len(coef)):
            count += pull[j] > middle
        low, high = (middle, high) if count >= wanted else (low, middle)
    working, count = np.empty(len(coef), np.int64), 0
    for j in range(len(coef)):
        if coef[j] != 0 or pull[j] >= low:
            working[count] = j
            count += 1
    return working[:count]


@step
def _newton(
    block: Matrix,
    response: _Response,
    penalty: Penalty,
    alphas: Vector,
    beta: Vector,
    intercept: float,
    residual: Vector,
    curvature: Vector,
) -> tuple[float, float]:
    """Minimise over the rows of `block`. Updates `beta`, and leaves the weighted residuals in `residual`."""
    predictor = _predict(block, beta, intercept)
    loss = _loss(response, predictor)
    _linearise(response, predictor, residual, curvature)
    hessian, centres, total = _centred_hessian(block, curvature)
    for iteration in range(_MOST_NEWTON_STEPS if response.binary else 1):
        if iteration % 3 == 2:  # the last Hessian serves nearly as well, and it is the main cost
            hessian, centres, total = _centred_hessian(block, curvature)
        pull = np.sum(residual)
        slope, proposal = np.dot(block, residual), beta.copy()
        for j in range(len(beta)):
            slope[j] -= centres[j] * pull
        _coordinate_sweeps(hessian, slope, penalty, alphas, proposal)
        shift = pull / total
        for j in range(len(beta)):
            shift -= centres[j] * (proposal[j] - beta[j])
        before = loss + _l1(alphas, beta)
        for _ in range(20):
            predictor = _predict(block, proposal, intercept + shift)
            loss = _loss(response, predictor)
            if not response.binary or loss + _l1(alphas, proposal) <= before + 1e-12:
                break
            shift /= 2
            for j in range(len(beta)):
                proposal[j] = (proposal[j] + beta[j]) / 2
        copy_into(beta, proposal)
        intercept += shift
        _linearise(response, predictor, residual, curvature)
        if before - loss - _l1(alphas, beta) < 1e-7:
            break
    return intercept, loss


@step
def _l1(alphas: Vector, beta: Vector) -> float:
    total = 0.0
    for j in range(len(beta)):
        total += alphas[j] * abs(beta[j])
    return total


@step
def _predict(block: Matrix, beta: Vector, intercept: float) -> Vector:
    predictor = np.full(block.shape[1], intercept)
    for j in range(len(beta)):
        weight = beta[j]
        for i in range(len(predictor) if weight != 0 else 0):
            predictor[i] += weight * block[j, i]
    return predictor


@step
def _linearise(response: _Response, predictor: Vector, residual: Vector, curvature: Vector) -> None:
    y, weights = response.y, response.weights
    for i in range(len(y)):
        mean = 1 / (1 + np.exp(-predictor[i])) if response.binary else predictor[i]
        residual[i] = weights[i] * (y[i] - mean)
        curvature[i] = weights[i] * (max(mean * (1 - mean), 1e-6) if response.binary else 1.0)


@step
def _centred_hessian(block: Matrix, curvature: Vector) -> tuple[Matrix, Vector, float]:
    """The Hessian with the intercept profiled out, the columns' weighted means, and the total weight."""
    total, roots = np.sum(curvature), np.sqrt(curvature)
    centres, scaled = np.dot(block, curvature), np.empty(block.shape)
    for j in range(len(block)):
        centres[j] /= total
        centre = centres[j]
        for i in range(len(roots)):
            scaled[j, i] = (block[j, i] - centre) * roots[i]
    return np.dot(scaled, scaled.T), centres, total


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
        if largest < _TOLERANCE:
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
