"""Newton's method on a small set of columns, for any family and penalty, with any intercept profiled out.

With a penalty, each step's quadratic is minimised one coordinate at a time; with none, by a Cholesky solve.
A gradient here is that of the log likelihood: a column's product with the weighted residual.
"""

from typing import NamedTuple

import numpy as np

from ..columns import Columns
from ..compiled.cholesky import backward_solve, cholesky, forward_solve
from ..compiled.compilation import Indices, Matrix, Vector, as_int, kernel, new_record, record_type, step
from ..compiled.rows import copy_into, dot
from ..losses.dispatch import linearise
from .hessian import Hessian, is_worth_keeping, kept, new_hessian, renew
from .penalties import RIDGE, UNPENALISED, Penalty, is_concave, penalty_value, threshold
from .products import predict, products

# When the Hessian is worked out again. The loss must be a quadratic for the first.
NEVER, WHEN_SLOW, AFTER_A_LARGE_STEP, EACH_STEP = range(4)
_MOST_STEPS = 50
_COSTLY = 1_000_000  # multiplications in a Hessian, from which an earlier one may stand in for it
_SLOW = 0.03  # a step's gain over that of the one before, at which the earlier Hessian is renewed
_LARGE_STEP = 1e-3
_LEFT = 1e-9  # the most that the next step with an earlier Hessian may be expected to gain


class Control(NamedTuple):
    """How exactly to solve. Each tolerance is on a fall in the objective."""

    renewal: int = AFTER_A_LARGE_STEP
    step_tolerance: float = 1e-7
    """The last Newton step is one that gains less."""
    least_decrement: float = 0.0
    """An unpenalised step that is expected to gain less is not taken."""
    sweep_tolerance: float = 1e-10
    """The last sweep is one in which no coordinate gains as much."""
    most_sweeps: int = 1000
    least_curvature: float = 1e-8
    """Of a row, so that a step stays finite where the fit is sure."""
    saturation: float = 1e-3
    """A path ends when less than this share of the null loss is left. Smaller penalties would only inflate its fit."""


class Model:
    """A fit on weighted rows."""

    loss_kind: int
    y: Vector
    weights: Vector
    """They sum to 1."""
    control: Control
    hessian: Hessian
    intercept: float
    loss: float
    predictor: Vector
    residual: Vector
    curvature: Vector


ModelType = record_type(Model)


@step
def new_model(
    loss_kind: int, y: Vector, weights: Vector, predictor: Vector, p: int, has_intercept: bool, control: Control
) -> Model:
    """It writes into `predictor`."""
    model: Model = new_record(ModelType)
    model.loss_kind, model.y, model.weights, model.control = loss_kind, y, weights, control
    model.predictor, model.residual, model.curvature = predictor, np.empty(len(y)), np.empty(len(y))
    model.hessian = new_hessian(p, has_intercept)
    return model


@step
def place(model: Model, columns: Columns, which: Indices, beta: Vector, intercept: float) -> None:
    """Put the model at these coefficients."""
    predict(columns, which, beta, intercept, model.predictor)
    model.intercept = intercept
    model.loss = linearise(model.loss_kind, model.y, model.weights, model.predictor, model.residual, model.curvature)
    curvature, weights, least = model.curvature, model.weights, model.control.least_curvature
    for i in range(len(curvature)):
        curvature[i] = curvature[i] if curvature[i] > least * weights[i] else least * weights[i]


@step
def maximise_likelihood(model: Model, columns: Columns, which: Indices, beta: Vector, intercept: float) -> None:
    """From these coefficients, into `beta` and the model."""
    place(model, columns, which, beta, intercept)
    penalty, gradient = Penalty(as_int(UNPENALISED), 0.0, 0.0), products(columns, which, model.residual)
    minimise(model, columns, which, penalty, np.zeros(len(beta)), beta, gradient)


@step
def minimise(
    model: Model, columns: Columns, which: Indices, penalty: Penalty, alphas: Vector, beta: Vector, gradient: Vector
) -> None:
    """Update the model and `beta`, its coefficients of `which`, whose `gradient` is given."""
    renewal, tolerance = model.control.renewal, model.control.step_tolerance
    is_costly = len(model.y) * len(which) ** 2 >= _COSTLY and len(columns.dense) > 0
    if renewal == WHEN_SLOW and (not is_costly or is_concave(penalty)):  # whose answer depends on the Hessian itself
        renewal = AFTER_A_LARGE_STEP
    if renewal <= WHEN_SLOW and is_worth_keeping(model.hessian, columns, which):
        hessian, centres, total = kept(model.hessian, columns.dense, which)
    else:
        hessian, centres, total = renew(model.hessian, columns, which, model.curvature)
    earlier = np.inf
    for iteration in range(_MOST_STEPS):
        gain = _newton_step(model, columns, which, penalty, alphas, beta, gradient, hessian, centres, total)
        if renewal == NEVER or (gain < tolerance and (renewal != WHEN_SLOW or gain * gain < _LEFT * earlier)):
            break
        # After one small step the Hessian still serves, and it is the main cost.
        is_due = renewal == EACH_STEP or iteration > 0 or gain > _LARGE_STEP
        if gain > _SLOW * earlier if renewal == WHEN_SLOW else is_due:
            hessian, centres, total = renew(model.hessian, columns, which, model.curvature)
        gradient, earlier = products(columns, which, model.residual), gain


@step
def _newton_step(
    model: Model,
    columns: Columns,
    which: Indices,
    penalty: Penalty,
    alphas: Vector,
    beta: Vector,
    gradient: Vector,
    hessian: Matrix,
    centres: Vector,
    total: float,
) -> float:
    """Returns the fall in the objective. A step that would raise it is halved."""
    control, of_intercept, proposal = model.control, np.sum(model.residual), beta.copy()
    for j in range(len(beta)):
        gradient[j] -= centres[j] * of_intercept
    if penalty.kind != UNPENALISED:
        _coordinate_sweeps(hessian, gradient, penalty, alphas, proposal, control)
    elif _ridge_step(hessian, gradient, proposal) < control.least_decrement:
        return 0.0
    shift = of_intercept / total
    for j in range(len(beta)):
        shift -= centres[j] * (proposal[j] - beta[j])
    before, intercept, gain = model.loss + penalty_value(penalty, alphas, beta, hessian), model.intercept, 0.0
    for halvings in range(31):
        place(model, columns, which, proposal, intercept + shift)
        gain = before - model.loss - penalty_value(penalty, alphas, proposal, hessian)
        if control.renewal == NEVER or gain >= -1e-12 or halvings == 30:
            break
        shift /= 2
        for j in range(len(beta)):
            proposal[j] = (proposal[j] + beta[j]) / 2
    copy_into(beta, proposal)
    return gain


@step
def _ridge_step(hessian: Matrix, gradient: Vector, beta: Vector) -> float:
    """Returns the gain that the quadratic expects."""
    factor = hessian.copy()
    for j in range(len(beta)):
        factor[j, j] += RIDGE
        gradient[j] -= RIDGE * beta[j]
    half = forward_solve(cholesky(factor), gradient)
    change = backward_solve(factor, half)
    for j in range(len(beta)):
        beta[j] += change[j]
    return dot(half, half) / 2


@kernel
def _coordinate_sweeps(
    hessian: Matrix, gradient: Vector, penalty: Penalty, alphas: Vector, beta: Vector, control: Control
) -> None:
    for _ in range(control.most_sweeps):
        largest = 0.0
        for j in range(len(beta)):
            curvature = hessian[j, j]
            if curvature < 1e-14:
                continue
            updated = threshold(gradient[j] + curvature * beta[j], curvature, alphas[j], penalty)
            change = updated - beta[j]
            if change != 0:
                beta[j] = updated
                largest = max(largest, curvature * change * change)
                for k in range(len(beta)):
                    gradient[k] -= change * hessian[j, k]
        if largest < control.sweep_tolerance:
            return
