"""Fits on the same columns that move together, so that one product with X checks all of them.

Each works on a small set of columns, which grows until no other column breaks the optimality conditions.
"""

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Mask, Matrix, Vector, as_int, kernel, new_record, record_type, step
from ..compiled.rows import copy_into
from .newton import UNPENALISED, Model, Penalty, minimise, new_model, place
from .products import products

_NEAR = 0.9  # of its penalty: a column with less pull joins no working set
_TOGETHER_FROM = 3  # fits, for which a product of matrices is the quicker

# The columns of `Group.states`.
INTERCEPT, LOSS = range(2)


class Group:
    """Its matrices have a row for each model, and Python reads them."""

    columns: Columns
    models: list[Model]
    coefs: Matrix
    gradients: Matrix
    states: Matrix


GroupType = record_type(Group)


@kernel
def new_group(
    columns: Columns,
    y: Vector,
    binary: bool,
    weights: Matrix,
    exact: Mask,
    coefs: Matrix,
    gradients: Matrix,
    states: Matrix,
    predictors: Matrix,
) -> Group:
    """Models with no variable, at the intercepts in `states`. Those that are not `exact` may keep a Hessian."""
    group: Group = new_record(GroupType)
    group.columns, group.coefs, group.gradients, group.states = columns, coefs, gradients, states
    p = coefs.shape[1]
    group.models = [new_model(y, weights[k], binary, predictors[k], np.empty(len(y)), p) for k in range(len(weights))]
    for k in range(len(weights)):
        group.models[k].may_keep_hessian = not exact[k]
        states[k, LOSS] = np.nan
    return group


@kernel
def solve(
    group: Group, kind: int, gamma: float, ridge: float, alphas: Vector, factors: Vector, moving: Indices
) -> None:
    """Move each of these models to the penalties `alphas[k] * factors`. An infinite one keeps its column out."""
    penalty, left = Penalty(kind, gamma, ridge), moving.copy()
    for _ in range(len(factors) + 1):
        workings = [_minimise_on_working_set(group, k, penalty, alphas[k], factors) for k in left]
        _update_gradients(group, left)
        count = 0
        for a in range(len(left)):
            if _misses_a_column(group.gradients[left[a]], alphas[left[a]], factors, workings[a]):
                left[count] = left[a]
                count += 1
        left = left[:count]
        if not count:
            break


@kernel
def maximise_likelihood(group: Group, which: Indices, beta: Vector, intercept: float) -> float:
    """On the first model's rows, from `beta` and into it. Returns the intercept."""
    own, columns = group.models[0], group.columns
    n = len(own.y)
    model = new_model(own.y, own.weights, own.binary, np.empty(n), np.empty(n), group.coefs.shape[1])
    place(model, columns, which, beta, intercept)
    penalty, slope = Penalty(as_int(UNPENALISED), 0.0, 0.0), products(columns, which, model.residual)
    minimise(model, columns, which, penalty, np.zeros(len(beta)), beta, slope)
    return model.intercept


@step
def _minimise_on_working_set(group: Group, k: int, penalty: Penalty, alpha: float, factors: Vector) -> Indices:
    model, coef, gradient, columns = group.models[k], group.coefs[k], group.gradients[k], group.columns
    working = _working_set(coef, gradient, alpha, factors)
    beta, levels, slope = np.empty(len(working)), np.empty(len(working)), np.empty(len(working))
    for i in range(len(working)):
        beta[i], levels[i], slope[i] = coef[working[i]], alpha * factors[working[i]], gradient[working[i]]
    if np.isnan(group.states[k, LOSS]):  # Python has moved it
        place(model, columns, working, beta, group.states[k, INTERCEPT])
        slope = products(columns, working, model.residual)
    minimise(model, columns, working, penalty, levels, beta, slope)
    for i in range(len(working)):
        coef[working[i]] = beta[i]
    group.states[k, INTERCEPT], group.states[k, LOSS] = model.intercept, model.loss
    return working


@step
def _update_gradients(group: Group, which: Indices) -> None:
    dense = group.columns.dense
    if len(dense) and len(which) >= _TOGETHER_FROM:
        residuals = np.empty((len(which), dense.shape[1]))
        for a in range(len(which)):
            copy_into(residuals[a], group.models[which[a]].residual)
        found = np.dot(residuals, dense.T)
        for a in range(len(which)):
            copy_into(group.gradients[which[a]], found[a])
    else:
        every = np.arange(group.coefs.shape[1])
        for k in which:
            copy_into(group.gradients[k], products(group.columns, every, group.models[k].residual))


@step
def _misses_a_column(gradient: Vector, alpha: float, factors: Vector, working: Indices) -> bool:
    missed = 0
    for j in range(len(gradient)):
        missed += abs(gradient[j]) > alpha * factors[j] + 1e-9
    for j in working:
        missed -= abs(gradient[j]) > alpha * factors[j] + 1e-9
    return missed > 0


@step
def _working_set(coef: Vector, gradient: Vector, alpha: float, factors: Vector) -> Indices:
    """The columns in the model, and those nearest to entering it."""
    near, count = np.empty(len(coef) + 1, np.int64), 0
    for j in range(len(coef)):
        near[count] = j
        count += (coef[j] != 0) | (abs(gradient[j]) >= (_NEAR - 1e-6) * alpha * factors[j])
    pull, size, high = np.empty(count), 0, 0.0
    for a in range(count):
        j = near[a]
        pull[a] = abs(gradient[j]) / max(alpha * factors[j], 1e-9) if coef[j] == 0 else 0.0
        size += coef[j] != 0
        high = max(high, pull[a])
    low, wanted = _NEAR, 8 + size // 4
    for _ in range(12 if high > low else 0):
        middle, above = np.sqrt(low * high), 0
        for a in range(count):
            above += pull[a] > middle
        low, high = (middle, high) if above >= wanted else (low, middle)
    kept = 0
    for a in range(count):
        j = near[kept] = near[a]
        kept += (coef[j] != 0) | (pull[a] >= low)
    return near[:kept]
