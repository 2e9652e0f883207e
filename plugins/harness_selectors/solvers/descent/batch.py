"""Fits on the same columns that move together, so that one product with X checks all of them.

Each works on a small set of columns, which grows until no other column fails the KKT check.
"""

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Mask, Matrix, Vector, inlined, kernel, new_record, record_type, step
from ..compiled.rows import copy_into
from .newton import NEVER, Control, Model, Work, maximise_likelihood, minimise, new_model, place
from .penalties import Penalty, usable_size
from .products import Design, add_columns, class_products, design_of, paired_products, products

_NEAR = 0.9  # of its penalty: a column with a smaller gradient joins no working set
_TOGETHER_FROM = 3  # fits, for which a product of matrices is the quicker

# The columns of `Batch.states`.
INTERCEPT, LOSS, SWEEPS, VIOLATION, CHECKS, EARLIER_INTERCEPT = range(6)


class Batch:
    """Its matrices have a row for each model, and Python reads them."""

    columns: Design
    terms: Indices
    """Each column's number, or none if each is by itself."""
    models: list[Model]
    workings: list[Indices]
    coefs: Matrix
    earlier: Matrix
    earlier_predictors: Matrix
    """Both are from the penalty before."""
    gradients: Matrix
    states: Matrix


BatchType = record_type(Batch)


@kernel
def new_batch(
    columns: Columns,
    terms: Indices,
    loss_kind: int,
    y: Vector,
    offset: Vector,
    weights: Matrix,
    control: Control,
    last_control: Control,
    hastened: int,
    coefs: Matrix,
    gradients: Matrix,
    states: Matrix,
    predictors: Matrix,
) -> Batch:
    batch: Batch = new_record(BatchType)
    batch.columns, batch.terms, batch.states = design_of(columns), terms, states
    batch.coefs, batch.gradients = coefs, gradients
    batch.earlier, batch.earlier_predictors = np.zeros(coefs.shape), np.empty(predictors.shape)
    models, workings = [], []
    for k in range(len(weights)):
        copy_into(batch.earlier_predictors[k], offset)
        own = control if k < len(weights) - 1 else last_control
        models.append(new_model(loss_kind, y, offset, weights[k], predictors[k], coefs.shape[1], own))
        models[-1].has_intercept, models[-1].is_hastened = columns.classes == 1, k < hastened
        workings.append(terms[:0])
    batch.models, batch.workings = models, workings
    return batch


@kernel
def set_control(batch: Batch, control: Control) -> None:
    for model in batch.models:
        model.control = control


@kernel
def move_each(
    batch: Batch,
    kind: int,
    gamma: float,
    ridge: float,
    most_rounds: int,
    alphas: Vector,
    factors: Vector,
    among: Indices,
    momentum: float,
    moving: Indices,
) -> None:
    """Bring each of these models to the penalties `alphas[k] * factors`, on working sets from `among`.

    With a `momentum`, which must be given all along a path, each starts that share of its last step further on.
    """
    penalty = Penalty(kind, gamma, ridge)
    for _ in range(most_rounds):
        _minimise_each(batch, penalty, alphas, factors, among, momentum, moving)
        _update_gradients(batch, moving, among)
        moving, momentum = _failing(batch, penalty, alphas, factors, among, moving), 0.0
        if not len(moving):
            return


@inlined
def _minimise_each(
    batch: Batch, penalty: Penalty, alphas: Vector, factors: Vector, among: Indices, momentum: float, moving: Indices
) -> None:
    columns, terms = batch.columns, batch.terms
    for k in moving:
        model, coef, gradients, state = batch.models[k], batch.coefs[k], batch.gradients[k], batch.states[k]
        earlier = batch.earlier[k] if momentum else coef
        which = _working_set(coef, earlier, gradients, terms, penalty, alphas[k], factors, among)
        beta, levels, gradient = np.empty(len(which)), np.empty(len(which)), np.empty(len(which))
        for a in range(len(which)):
            beta[a], levels[a], gradient[a] = coef[which[a]], alphas[k] * factors[which[a]], gradients[which[a]]
        is_rough = model.control.slack > 0
        if momentum and model.is_hastened and not is_rough and model.control.renewal != NEVER:
            _leap(earlier, state, which, momentum, beta)
        if np.isnan(state[LOSS]):  # it has been moved
            place(model, columns, which, beta, state[INTERCEPT])
            gradient = gradient[:0]
        start, lead = beta.copy(), np.zeros(len(model.y))
        if momentum and is_rough:
            _extrapolate(batch, k, which, momentum, start, lead)
        minimise(model, columns, Work(which, _bounds(which, terms), penalty, levels), beta, start, lead, gradient)
        for a in range(len(which)):
            coef[which[a]] = beta[a]
        batch.workings[k], state[INTERCEPT], state[LOSS] = which, model.intercept, model.loss
        state[SWEEPS], state[VIOLATION] = state[SWEEPS] + model.sweeps, model.violation


@step
def _update_gradients(batch: Batch, moving: Indices, among: Indices) -> None:
    dense, single, gradients = batch.columns.dense, batch.columns.single, batch.gradients
    if len(single):
        singles = np.zeros((len(moving), single.shape[1]), np.float32)
        for a in range(len(moving)):
            copy_into(singles[a], batch.models[moving[a]].residual)
        paired_products(single, among, singles, gradients, moving)
    elif batch.columns.classes > 1 or (len(dense) == len(among) and len(moving) >= _TOGETHER_FROM):
        residuals = np.empty((len(moving), dense.shape[1] * batch.columns.classes))
        for a in range(len(moving)):
            copy_into(residuals[a], batch.models[moving[a]].residual)
        if batch.columns.classes > 1:
            class_products(batch.columns, among, residuals, gradients, moving)
            return
        together = np.dot(residuals, dense.T)
        for a in range(len(moving)):
            copy_into(gradients[moving[a]], together[a])
    else:
        for k in moving:
            found = products(batch.columns, among, batch.models[k].residual)
            for a in range(len(among)):
                gradients[k, among[a]] = found[a]


@step
def _failing(
    batch: Batch, penalty: Penalty, alphas: Vector, factors: Vector, among: Indices, moving: Indices
) -> Indices:
    """The models in which a column outside the working set fails the KKT check."""
    left, count, terms, states = moving.copy(), 0, batch.terms, batch.states
    for k in moving:
        sizes, missed = _by_term(batch.gradients[k], terms), 0
        alpha = alphas[k] * (1 + batch.models[k].control.slack)
        for j in among:
            missed += usable_size(sizes[np.uint64(j)], penalty) > alpha * factors[np.uint64(j)] + 1e-9
        for j in batch.workings[k]:
            missed -= usable_size(sizes[j], penalty) > alpha * factors[j] + 1e-9
        left[count] = k
        count += missed > 0
        states[k, CHECKS] += 1
    return left[:count]


@kernel
def reaching(batch: Batch, alpha: float, factors: Vector) -> Mask:
    """The columns that are or have just been in any model, or whose gradient in one reaches this penalty."""
    found = np.zeros(len(factors), np.bool_)
    for k in range(len(batch.models)):
        sizes, held = _by_term(batch.gradients[k], batch.terms), _by_term(batch.coefs[k], batch.terms)
        earlier = batch.earlier[k]
        for j in range(len(found)):
            found[j] |= (abs(sizes[j]) >= alpha * factors[j]) | (held[j] != 0) | (earlier[j] != 0)
    return found


@kernel
def unpenalised(batch: Batch, control: Control, which: Indices, beta: Vector, intercept: float) -> float:
    """On the first model's rows, from `beta` and into it. Returns the intercept."""
    own = batch.models[0]
    model = new_model(own.loss_kind, own.y, own.offset, own.weights, np.empty(len(own.y)), own.p, control)
    model.has_intercept = own.has_intercept
    maximise_likelihood(model, batch.columns, which, beta, intercept)
    return model.intercept


@step
def _leap(earlier: Vector, state: Vector, which: Indices, momentum: float, beta: Vector) -> None:
    """Carry on the last step, as far as 0, before the loss is linearised. One Hessian then mostly serves a penalty."""
    intercept, is_first = state[INTERCEPT], np.isnan(state[EARLIER_INTERCEPT])
    for a in range(len(which)):
        ahead, earlier[which[a]] = beta[a] + momentum * (beta[a] - earlier[which[a]]), beta[a]
        if not is_first:
            beta[a] = ahead if ahead * beta[a] > 0 else 0.0
    if not is_first:
        state[INTERCEPT], state[LOSS] = intercept + momentum * (intercept - state[EARLIER_INTERCEPT]), np.nan
    state[EARLIER_INTERCEPT] = intercept


@step
def _extrapolate(batch: Batch, k: int, which: Indices, momentum: float, start: Vector, lead: Vector) -> None:
    """As `_leap`, but only for the start of the sweeps, which saves a rough fit a pass over its columns."""
    earlier, predictor, before = batch.earlier[k], batch.models[k].predictor, batch.earlier_predictors[k]
    for i in range(len(lead)):
        lead[i], before[i] = momentum * (predictor[i] - before[i]), predictor[i]
    undone = np.zeros(len(which))
    for a in range(len(which)):
        ahead, earlier[which[a]] = start[a] + momentum * (start[a] - earlier[which[a]]), start[a]
        start[a], undone[a] = (ahead, 0.0) if ahead * start[a] > 0 else (0.0, -ahead)
    add_columns(lead, batch.columns, which, undone)


@step
def _by_term(values: Vector, terms: Indices) -> Vector:
    """For each column, the norm of its term's values."""
    if not len(terms):
        return values
    squares, norms = np.zeros(terms[-1] + 1), np.empty(len(values))
    for j in range(len(values)):
        squares[terms[j]] += values[j] ** 2
    for j in range(len(values)):
        norms[j] = np.sqrt(squares[terms[j]])
    return norms


@step
def _bounds(which: Indices, terms: Indices) -> Indices:
    bounds, count = np.empty(len(which) + 1, np.int64), 0
    for a in range(len(which)):
        bounds[count] = a
        count += a == 0 or not len(terms) or terms[which[a]] != terms[which[a - 1]]
    bounds[count] = len(which)
    return bounds[: count + 1]


@step
def _working_set(
    coef: Vector,
    earlier: Vector,
    gradient: Vector,
    terms: Indices,
    penalty: Penalty,
    alpha: float,
    factors: Vector,
    among: Indices,
) -> Indices:
    """The columns in the model or in the `earlier` one, and those nearest to entering it."""
    held, was_held, sizes = coef, earlier, gradient
    if len(terms):
        held, was_held, sizes = _by_term(coef, terms), _by_term(earlier, terms), _by_term(gradient, terms)
    near, count, least = np.empty(len(among) + 1, np.int64), 0, (_NEAR - 1e-6) * alpha
    for a in range(len(among)):
        near[count], column = among[a], np.uint64(among[a])
        is_held = (held[column] != 0) | (was_held[column] != 0)
        count += is_held | (usable_size(sizes[column], penalty) >= least * factors[column])
    nearness, size, high = np.empty(count), 0, 0.0
    for a in range(count):
        j = near[a]
        nearness[a] = usable_size(sizes[j], penalty) / max(alpha * factors[j], 1e-9) if held[j] == 0 else 0.0
        size += held[j] != 0
        high = max(high, nearness[a])
    low, wanted = _NEAR, 8 + size // 4
    for _ in range(12 if high > low and count - size >= wanted else 0):
        middle, above = np.sqrt(low * high), 0
        for a in range(count):
            above += nearness[a] > middle
        low, high = (middle, high) if above >= wanted else (low, middle)
    kept = 0
    for a in range(count):
        j = near[kept] = near[a]
        kept += (held[j] != 0) | (was_held[j] != 0) | (nearness[a] >= low)
    return near[:kept]
