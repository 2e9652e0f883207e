"""Fits on the same columns that move together, so that one product with X checks all of them.

Each works on a small set of columns, which grows until no other column fails the KKT check.
"""

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Matrix, Vector, as_bool, kernel, new_record, record_type, step
from ..compiled.rows import copy_into
from .newton import Control, Model, maximise_likelihood, minimise, new_model, place
from .penalties import Penalty, usable_size
from .products import products

_NEAR = 0.9  # of its penalty: a column with a smaller gradient joins no working set
_TOGETHER_FROM = 3  # fits, for which a product of matrices is the quicker

# The columns of `Batch.states`.
INTERCEPT, LOSS = range(2)


class Batch:
    """Its matrices have a row for each model, and Python reads them."""

    columns: Columns
    models: list[Model]
    coefs: Matrix
    gradients: Matrix
    states: Matrix


BatchType = record_type(Batch)


@kernel
def new_batch(
    columns: Columns,
    loss_kind: int,
    y: Vector,
    weights: Matrix,
    control: Control,
    renewals: Indices,
    coefs: Matrix,
    gradients: Matrix,
    states: Matrix,
    predictors: Matrix,
) -> Batch:
    """Models with no variable, at the intercepts in `states`. Each has its own renewal of the Hessian."""
    batch: Batch = new_record(BatchType)
    batch.columns, batch.coefs, batch.gradients, batch.states = columns, coefs, gradients, states
    models, p = [], coefs.shape[1]
    for k in range(len(weights)):
        own = Control(renewals[k], *control[1:])
        models.append(new_model(loss_kind, y, weights[k], predictors[k], p, as_bool(True), own))
        states[k, LOSS] = np.nan
    batch.models = models
    return batch


@kernel
def solve(
    batch: Batch, kind: int, gamma: float, ridge: float, alphas: Vector, factors: Vector, moving: Indices
) -> None:
    """Move each of these models to the penalties `alphas[k] * factors`. An infinite one keeps its column out."""
    penalty, left = Penalty(kind, gamma, ridge), moving.copy()
    for _ in range(len(factors) + 1):
        workings = [_minimise_on_working_set(batch, k, penalty, alphas[k], factors) for k in left]
        _update_gradients(batch, left)
        count = 0
        for a in range(len(left)):
            if _fails_kkt_check(batch.gradients[left[a]], penalty, alphas[left[a]], factors, workings[a]):
                left[count] = left[a]
                count += 1
        left = left[:count]
        if not count:
            break


@kernel
def unpenalised(batch: Batch, which: Indices, beta: Vector, intercept: float) -> float:
    """On the first model's rows, from `beta` and into it. Returns the intercept."""
    own, p = batch.models[0], batch.coefs.shape[1]
    model = new_model(own.loss_kind, own.y, own.weights, np.empty(len(own.y)), p, as_bool(True), own.control)
    maximise_likelihood(model, batch.columns, which, beta, intercept)
    return model.intercept


@step
def _minimise_on_working_set(batch: Batch, k: int, penalty: Penalty, alpha: float, factors: Vector) -> Indices:
    model, coef, gradient, columns = batch.models[k], batch.coefs[k], batch.gradients[k], batch.columns
    working = _working_set(coef, gradient, penalty, alpha, factors)
    beta, levels, own_gradient = np.empty(len(working)), np.empty(len(working)), np.empty(len(working))
    for i in range(len(working)):
        beta[i], levels[i], own_gradient[i] = coef[working[i]], alpha * factors[working[i]], gradient[working[i]]
    if np.isnan(batch.states[k, LOSS]):  # Python has moved it
        place(model, columns, working, beta, batch.states[k, INTERCEPT])
        own_gradient = products(columns, working, model.residual)
    minimise(model, columns, working, penalty, levels, beta, own_gradient)
    for i in range(len(working)):
        coef[working[i]] = beta[i]
    batch.states[k, INTERCEPT], batch.states[k, LOSS] = model.intercept, model.loss
    return working


@step
def _update_gradients(batch: Batch, which: Indices) -> None:
    dense = batch.columns.dense
    if len(dense) and len(which) >= _TOGETHER_FROM:
        residuals = np.empty((len(which), dense.shape[1]))
        for a in range(len(which)):
            copy_into(residuals[a], batch.models[which[a]].residual)
        found = np.dot(residuals, dense.T)
        for a in range(len(which)):
            copy_into(batch.gradients[which[a]], found[a])
    else:
        every = np.arange(batch.coefs.shape[1])
        for k in which:
            copy_into(batch.gradients[k], products(batch.columns, every, batch.models[k].residual))


@step
def _fails_kkt_check(gradient: Vector, penalty: Penalty, alpha: float, factors: Vector, working: Indices) -> bool:
    missed = 0
    for j in range(len(gradient)):
        missed += usable_size(gradient[j], penalty) > alpha * factors[j] + 1e-9
    for j in working:
        missed -= usable_size(gradient[j], penalty) > alpha * factors[j] + 1e-9
    return missed > 0


@step
def _working_set(coef: Vector, gradient: Vector, penalty: Penalty, alpha: float, factors: Vector) -> Indices:
    """The columns in the model, and those nearest to entering it."""
    near, count = np.empty(len(coef) + 1, np.int64), 0
    for j in range(len(coef)):
        near[count] = j
        count += (coef[j] != 0) | (usable_size(gradient[j], penalty) >= (_NEAR - 1e-6) * alpha * factors[j])
    nearness, size, high = np.empty(count), 0, 0.0
    for a in range(count):
        j = near[a]
        nearness[a] = usable_size(gradient[j], penalty) / max(alpha * factors[j], 1e-9) if coef[j] == 0 else 0.0
        size += coef[j] != 0
        high = max(high, nearness[a])
    low, wanted = _NEAR, 8 + size // 4
    for _ in range(12 if high > low else 0):
        middle, above = np.sqrt(low * high), 0
        for a in range(count):
            above += nearness[a] > middle
        low, high = (middle, high) if above >= wanted else (low, middle)
    kept = 0
    for a in range(count):
        j = near[kept] = near[a]
        kept += (coef[j] != 0) | (nearness[a] >= low)
    return near[:kept]
