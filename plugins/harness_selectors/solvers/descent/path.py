"""Coordinate descent for penalised least squares and logistic regression.

Each solve works on a small set of columns, which grows until no other column breaks the optimality conditions.
"""

from collections.abc import Iterator

import numpy as np

from ..compiled.compilation import Indices, Mask, Vector, kernel, step
from ..problem import Fit, Problem
from .columns import Columns, products
from .newton import UNPENALISED, Penalty, Response, minimise

LASSO_PENALTY = Penalty()

_SATURATED = 1e-3  # a logistic path ends when this share of the null loss is left


class Descent:
    """A fit on weighted rows that is moved from one penalty to the next."""

    def __init__(self, problem: Problem, weights: Vector, penalty: Penalty = LASSO_PENALTY) -> None:
        kept = weights > 0
        self._columns = problem.by_column.on_rows(kept)
        self._response = Response(problem.y[kept], weights[kept] / weights.sum(), problem.binary)
        self._penalty = penalty
        mean = float(self._response.weights @ self._response.y)
        odds = np.clip(mean, 1e-9, 1 - 1e-9) / np.clip(1 - mean, 1e-9, 1)
        self.fit = Fit(np.zeros(problem.p), float(np.log(odds)) if problem.binary else mean)
        self.gradient = np.zeros(problem.p)
        """Each column's covariance with the residual."""
        self.solve(np.full(problem.p, np.inf))
        self._null_loss = self._loss

    @property
    def saturated(self) -> bool:
        """Whether the fit is as good as perfect, so that smaller penalties would only inflate it."""
        return self._response.binary and self._loss <= _SATURATED * self._null_loss

    def solve(self, penalties: Vector) -> Fit:
        """Move to the fit with this penalty on each column; an infinite one keeps its column out."""
        coef, offsets = np.where(np.isfinite(penalties), self.fit.coef, 0.0), self._columns.offsets
        start = float(self.fit.intercept + offsets @ coef)
        intercept, loss = _solve(self._columns, self._response, self._penalty, penalties, coef, start, self.gradient)
        self.fit, self._loss = Fit(coef, float(intercept - offsets @ coef)), loss
        return self.fit

    def path(self, alphas: Vector, factors: Vector | None = None) -> Iterator[Fit]:
        """The fits at falling penalties `alpha * factors`, until the model saturates."""
        factors = np.ones(len(self.gradient)) if factors is None else factors
        for alpha in alphas:
            yield self.solve(alpha * factors)
            if self.saturated:
                return

    def unpenalised(self, support: Mask) -> Fit:
        """Maximum likelihood on the supported columns. The path's own fit stays where it is."""
        which, offsets, (coef, intercept) = np.flatnonzero(support), self._columns.offsets, self.fit
        beta, coef = coef[which], np.zeros(len(coef))
        intercept = float(intercept + offsets[which] @ beta)
        intercept = minimise(self._columns, which, self._response, Penalty(UNPENALISED), 0 * beta, beta, intercept)[0]
        coef[which] = beta
        return Fit(coef, float(intercept - offsets @ coef))


def alpha_grid(problem: Problem, weights: Vector, count: int, ratio: float, scale: Vector | float = 1.0) -> Vector:
    """Penalties evenly spaced in logarithm, from the one that selects nothing down to `ratio` times that."""
    share = weights / weights.sum()
    largest = np.abs((share * (problem.y - share @ problem.y)) @ problem.X * scale).max()
    return max(largest * (1 + 1e-9), 1e-12) * np.logspace(0, np.log10(ratio), count)


@kernel
def _solve(
    columns: Columns,
    response: Response,
    penalty: Penalty,
    alphas: Vector,
    coef: Vector,
    intercept: float,
    gradient: Vector,
) -> tuple[float, float]:
    """Update `coef` and `gradient` in place; return the intercept and the loss."""
    loss, every = 0.0, np.arange(len(coef))
    for _ in range(len(coef) + 1):
        working = _working_set(coef, gradient, alphas)
        beta, levels = np.empty(len(working)), np.empty(len(working))
        for i in range(len(working)):
            beta[i], levels[i] = coef[working[i]], alphas[working[i]]
        intercept, loss, residual = minimise(columns, working, response, penalty, levels, beta, intercept)
        slopes, missed = products(columns, every, residual), 0
        for j in range(len(coef)):
            gradient[j] = slopes[j]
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
