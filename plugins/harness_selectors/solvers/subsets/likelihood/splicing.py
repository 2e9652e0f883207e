"""ABESS's splicing for a generalised linear model (Zhu, Wang, Hu, Huang, Jiang, Zhang, Lin and Zhu 2022).

An exchange is chosen on the likelihood's quadratic approximation, and taken only if maximum likelihood confirms it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...compiled.cholesky import backward_solve, cholesky, forward_solve
from ...compiled.compilation import Indices, Matrix, Vector, kernel, step
from ...compiled.rows import copy_into, dot, row_products
from ...descent.newton import EACH_STEP, Control, maximise_likelihood, new_model
from ...descent.penalties import RIDGE
from ...descent.products import dense_columns
from ...losses.dispatch import for_kernels
from ...problem import Fit, Problem
from .algebra import (
    block_of,
    end_to_end,
    largest_of,
    products_of,
    taken_at,
    times,
)

_CONTROL = Control(EACH_STEP, step_tolerance=1e-12, least_decrement=1e-7, least_curvature=0.0)
_CONSIDERED = 4  # times as many variables as may be exchanged have their curvature worked out


class _Model(NamedTuple):
    subset: Indices
    design: Matrix
    """By columns, after a row of ones."""
    beta: Vector
    residuals: Vector
    variances: Vector
    loss: float


def growing_subsets(problem: Problem, max_exchange: int, threshold: float) -> Iterator[tuple[Fit, float]]:
    """The fit and mean deviance of each size, from 0. An exchange must gain threshold x size."""
    columns, (kind, y) = np.require(problem.transposed, np.float64, ["C", "W"]), for_kernels(problem.family, problem.y)
    subset, beta, constant = np.zeros(0, np.int64), np.full(1, problem.constant_fit().intercept), 0.0
    while True:
        subset, beta, loss, newcomers = _spliced(kind, columns, y, subset, beta, max_exchange, threshold * len(subset))
        fit = Fit(np.zeros(len(columns)), float(beta[0]))
        fit.coef[subset] = beta[1:]
        if not len(subset):  # a kernel's loss may lack one
            constant = problem.mean_deviances([fit])[0] - 2 * loss
        yield fit, 2 * loss + constant
        if not len(newcomers):
            return
        subset, beta = np.append(subset, newcomers[0]), np.append(beta, 0)


@kernel
def _spliced(
    loss_kind: int, columns: Matrix, y: Vector, subset: Indices, beta: Vector, max_exchange: int, least_gain: float
) -> tuple[Indices, Vector, float, Indices]:
    """The subset, coefficients and loss at which no exchange gains enough, and the most useful variables left out."""
    model = _fitted(loss_kind, columns, y, subset, beta)
    while True:
        newcomers = _most_useful(columns, model, max_exchange)
        if not len(subset) or not len(newcomers):
            break
        exchanged, start, expected_gain = _best_exchange(columns, model, newcomers[: len(subset)])
        if expected_gain < -2:  # in deviance; the approximation is seldom further out
            break
        trial = _fitted(loss_kind, columns, y, exchanged, start)
        if not trial.loss < model.loss - least_gain - 1e-12:
            break
        model = trial
    return model.subset, model.beta, model.loss, newcomers


@step
def _most_useful(columns: Matrix, model: _Model, count: int) -> Indices:
    """The inactive variables with the largest forward sacrifice: the score's square over the curvature left."""
    scores = products_of(columns, model.residuals)
    for j in range(len(scores)):
        scores[j] = abs(scores[j])
    for j in model.subset:
        scores[j] = -1
    leading = largest_of(scores, min(_CONSIDERED * count, len(scores) - len(model.subset)))
    factor, sacrifices = cholesky(_hessian(model.design, model.variances)), np.empty(len(leading))
    for i, j in enumerate(leading):
        weighted = times(columns[j], model.variances)
        whole, shared = dot(weighted, columns[j]), forward_solve(factor, products_of(model.design, weighted))
        sacrifices[i] = scores[j] ** 2 / max(whole - dot(shared, shared), 1e-3 * whole + 1e-12)
    return taken_at(leading, largest_of(sacrifices, min(count, len(leading))))


@step
def _best_exchange(columns: Matrix, model: _Model, newcomers: Indices) -> tuple[Indices, Vector, float]:
    """Of the k least useful variables for the k most useful: the subset, its coefficients, and the deviance saved."""
    size, variables = len(model.subset), end_to_end(model.subset, newcomers)
    design = _design(columns, variables)
    hessian, target = _hessian(design, model.variances), products_of(design, model.residuals)
    for i in range(len(target)):
        target[i] += dot(model.beta, hessian[i]) - (len(model.residuals) * RIDGE * model.beta[i] if i <= size else 0)
    best, best_places, best_start = -np.inf, np.arange(size + 1), model.beta
    # Who is least useful is judged now, and also once the first newcomer is in, which may stand in for one.
    for entered in range(2):
        staying = _by_backward_sacrifice(hessian, target, size, size + 1 + entered)
        for k in range(1, 2 if entered else len(newcomers) + 1):
            places = end_to_end(staying[: size + 1 - k], np.arange(size + 1, size + 1 + k))
            factor = cholesky(block_of(hessian, places))
            half = forward_solve(factor, taken_at(target, places))
            if dot(half, half) > best:
                best, best_places, best_start = dot(half, half), places, backward_solve(factor, half)
    subset = np.empty(size, np.int64)
    for i in range(size):
        subset[i] = variables[best_places[i + 1] - 1]
    return subset, best_start, best - dot(model.beta, target)


@step
def _by_backward_sacrifice(hessian: Matrix, target: Vector, size: int, known: int) -> Indices:
    """The places of the intercept and the active variables, most useful first, in the model of the first `known`."""
    factor, sacrifices = cholesky(block_of(hessian, np.arange(known))), np.empty(size + 1)
    half = forward_solve(factor, target[:known])
    for i in range(size + 1):
        unit = np.zeros(known)
        unit[i] = 1
        row = forward_solve(factor, unit)
        sacrifices[i] = dot(row, half) ** 2 / dot(row, row) if i else np.inf
    return largest_of(sacrifices, size + 1)


@step
def _fitted(loss_kind: int, columns: Matrix, y: Vector, subset: Indices, start: Vector) -> _Model:
    """Maximum likelihood. The intercept is a column like any other, as it is in the quadratic approximation."""
    n, design, beta = len(y), _design(columns, subset), start.copy()
    model = new_model(loss_kind, y, np.zeros(n), np.full(n, 1 / n), np.empty(n), len(beta), _CONTROL)
    model.has_intercept = False
    maximise_likelihood(model, dense_columns(design), np.arange(len(beta)), beta, np.float64(0))
    residuals, variances = model.residual, model.curvature
    for i in range(n):
        residuals[i], variances[i] = n * residuals[i], n * variances[i]
    return _Model(subset, design, beta, residuals, variances, model.loss + RIDGE * dot(beta, beta) / 2)


@step
def _design(columns: Matrix, subset: Indices) -> Matrix:
    design = np.ones((len(subset) + 1, columns.shape[1]))
    for i, j in enumerate(subset):
        copy_into(design[i + 1], columns[j])
    return design


@step
def _hessian(design: Matrix, variances: Vector) -> Matrix:
    """Of n times the loss, with its ridge."""
    hessian = np.empty((len(design), len(design)))
    for i in range(len(design)):
        row_products(hessian[i], design, np.arange(i + 1), times(design[i], variances))
        hessian[i, i] += len(variances) * RIDGE
        for j in range(i):
            hessian[j, i] = hessian[i, j]
    return hessian
