"""Newton's method on a working set, for any family and penalty, with any intercept profiled out.

With a penalty, each step's quadratic is minimised by sweeps; with none, by a Cholesky solve.
A gradient here is that of the log likelihood: a column's product with the weighted residual.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.cholesky import backward_solve, cholesky, forward_solve
from ..compiled.compilation import Indices, Matrix, Vector, inlined, kernel, new_record, record_type, step
from ..compiled.rows import copy_into, dot, total_of
from ..losses.dispatch import curve, is_diagonal, linearise
from .hessian import Hessian, Memory, gram_is_cheaper, hessian_on, new_memory
from .penalties import RIDGE, UNPENALISED, Penalty, is_concave, penalty_value, threshold
from .products import Design, add_columns, in_single, products
from .sweeps import FLAT, Sweeping, gram_sweeps, residual_sweeps

# When the Hessian is worked out again. The loss must be a quadratic for the first.
NEVER, WHEN_SLOW, AFTER_A_LARGE_STEP, EACH_STEP = range(4)
_MOST_STEPS, _MOST_EXACT_STEPS = 50, 1000
_COSTLY = 1_000_000  # multiplications in a Hessian, from which an earlier one may stand in for it
_SLOW = 0.03  # a step's gain over that of the one before, at which the earlier Hessian is renewed
_LEFT = 1e-9  # the most that the next step with an earlier Hessian may be expected to gain
_LARGE_STEP = 1e-3
_STEPS_ON_A_BOUND, _LARGEST_EXACT = 4, 400  # after so many, a working set of up to this size gets the exact Hessian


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
    optimality: float = 0.0
    """If not 0, it replaces the tolerances: the optimality conditions must hold to this share of the penalty.
    Then `most_sweeps` is for all steps together."""
    shuffles: bool = False
    """Whether sweeps take the columns at random."""
    slack: float = 0.0
    """For a rough fit: the share of its penalty by which a column outside the working set may fail the KKT check.
    Such a fit's predictor follows its steps, and is not worked out afresh."""


class Model:
    """A fit on weighted rows."""

    loss_kind: int
    y: Vector
    offset: Vector
    weights: Vector
    """They sum to 1, within each of several classes."""
    has_intercept: bool
    p: int
    control: Control
    is_hastened: bool
    """Whether it leaps ahead along a path, and solves where sweeps crawl. Both need a convex penalty."""
    memory: Memory
    sweeps: float
    sweeps_per_hessian: float
    """Both are of its last minimisation."""
    violation: float
    """Of the optimality conditions, over what its control allows, if that asks for them."""
    intercept: float
    loss: float
    predictor: Vector
    residual: Vector
    curvature: Vector


ModelType = record_type(Model)


class Work(NamedTuple):
    """A working set, and its penalty."""

    which: Indices
    bounds: Indices
    """The places at which its terms start, and its end."""
    penalty: Penalty
    alphas: Vector


@step
def new_model(
    loss_kind: int, y: Vector, offset: Vector, weights: Vector, predictor: Vector, p: int, control: Control
) -> Model:
    """With an intercept. It writes into `predictor`."""
    model: Model = new_record(ModelType)
    model.loss_kind, model.y, model.offset, model.weights, model.control = loss_kind, y, offset, weights, control
    model.predictor, model.residual, model.curvature = predictor, np.empty(len(y)), np.empty(len(y))
    model.is_hastened = False
    model.has_intercept, model.p, model.sweeps_per_hessian, model.memory = True, p, 5.0, new_memory(0, weights)
    return model


@step
def place(model: Model, columns: Design, which: Indices, beta: Vector, intercept: float) -> None:
    """Put the model at these coefficients."""
    predictor, offset = model.predictor, model.offset
    for i in range(len(predictor)):
        predictor[i] = intercept + offset[i]
    add_columns(predictor, columns, which, beta)
    _linearise(model, intercept)


@step
def _linearise(model: Model, intercept: float) -> None:
    least, curvature, weights = model.control.least_curvature, model.curvature, model.weights
    model.intercept = intercept
    model.loss = linearise(model.loss_kind, model.y, weights, model.predictor, model.residual, curvature)
    for i in range(len(curvature)):
        curvature[i] = curvature[i] if curvature[i] > least * weights[i] else least * weights[i]


@inlined
def maximise_likelihood(model: Model, columns: Design, which: Indices, beta: Vector, intercept: float) -> None:
    """From these coefficients, into `beta` and the model."""
    place(model, columns, which, beta, intercept)
    work = Work(which, np.arange(len(which) + 1), Penalty(UNPENALISED, 0.0, 0.0), np.zeros(len(beta)))
    minimise(model, columns, work, beta, beta.copy(), np.zeros(len(model.y)), products(columns, which, model.residual))


@kernel
def minimise(
    model: Model, columns: Design, work: Work, beta: Vector, proposal: Vector, lead: Vector, gradient: Vector
) -> None:
    """Update the model and `beta`, whose `gradient` is given or empty.

    The first sweep starts from `proposal`, whose predictor is the model's plus `lead`, but for a constant.
    It is a kernel so that its three callers share one compilation.
    """
    control, which, penalty = model.control, work.which, work.penalty
    allowed, tolerance = control.optimality * _largest(work.alphas), control.sweep_tolerance
    renewal, hessian = control.renewal, Hessian(beta, 0.0, beta, beta, np.empty((0, 0)))
    if renewal == WHEN_SLOW and len(model.y) * len(which) ** 2 < _COSTLY:
        renewal = AFTER_A_LARGE_STEP
    is_due, hessians, model.sweeps, model.violation = renewal > WHEN_SLOW or not len(model.memory.places), 0, 0.0, 0.0
    stride, earlier_violation, earlier_gain = 1.0, np.inf, np.inf
    for iteration in range(_MOST_EXACT_STEPS if allowed else _MOST_STEPS):
        if not is_diagonal(model.loss_kind) and _wants_exact_hessian(work, iteration):
            hessian, hessians = _exact_hessian(model, columns, which), hessians + 1
        elif is_due or not iteration:
            if is_due:
                model.memory = new_memory(model.p * (renewal <= WHEN_SLOW), model.curvature)
            hessian, hessians = _hessian(model, columns, work), hessians + 1
        if not len(gradient) and (allowed or len(hessian.gram)):
            gradient = products(columns, which, model.residual)
        level = total_of(model.residual) * model.has_intercept
        for j in range(len(gradient)):
            gradient[j] -= hessian.centres[j] * level
        if allowed:
            violation = max(abs(level), _violation(work, hessian.diagonal, beta, gradient))
            model.violation = violation / allowed
            if violation <= allowed or model.sweeps >= control.most_sweeps:
                break
            # A concavity that follows the curvature has no objective to fall, and whole steps can circle.
            stride = (
                max(stride / 2, 0.05)
                if violation > earlier_violation and is_concave(penalty)
                else min(1.1 * stride, 1.0)
            )
            tolerance, earlier_violation = max(violation / 100, allowed / 4) ** 2, violation
        if penalty.kind != UNPENALISED:
            sweeping = Sweeping(
                tolerance, control.most_sweeps, control.shuffles, model.is_hastened and not control.shuffles
            )
            if len(hessian.gram):
                model.sweeps += gram_sweeps(hessian.gram, gradient, penalty, work.alphas, beta, proposal, sweeping)
            else:
                model.sweeps += _sweep_on_residual(model, columns, work, hessian, proposal, lead, sweeping)
            model.sweeps_per_hessian = model.sweeps / hessians
        elif _ridge_step(hessian.gram, gradient, proposal) < control.least_decrement:
            break
        for j in range(len(beta) * (stride < 1)):
            proposal[j] = beta[j] + stride * (proposal[j] - beta[j]) if proposal[j] else 0.0
        is_followed = control.slack > 0 and not len(hessian.gram)
        gain = _step_to(model, columns, work, hessian, beta, proposal, lead[: len(lead) * is_followed], level)
        is_last = gain < control.step_tolerance and (renewal != WHEN_SLOW or gain * gain < _LEFT * earlier_gain)
        if not allowed and (renewal == NEVER or is_last):
            break
        if renewal == AFTER_A_LARGE_STEP:  # after one small step the Hessian still serves
            is_due = iteration > 0 or gain > _LARGE_STEP
        else:
            is_due = renewal == EACH_STEP or (renewal == WHEN_SLOW and gain > _SLOW * earlier_gain)
        gradient, lead[:], earlier_gain = gradient[:0], 0.0, gain


@inlined
def _hessian(model: Model, columns: Design, work: Work) -> Hessian:
    is_whole = work.penalty.kind == UNPENALISED
    if not is_whole and len(work.bounds) > len(work.which):  # a term's columns move together, on the residual
        is_whole = gram_is_cheaper(model.memory, columns, work.which, model.sweeps_per_hessian)
    return hessian_on(model.memory, columns, work.which, work.bounds, model.has_intercept, is_whole)


@inlined
def _wants_exact_hessian(work: Work, iteration: int) -> bool:
    """Steps on a bound are cheap, but crawl near a perfect fit. Terms and a concavity are defined by the bound."""
    can_sweep = len(work.which) < min(len(work.bounds), _LARGEST_EXACT) and not is_concave(work.penalty)
    return work.penalty.kind == UNPENALISED or (iteration >= _STEPS_ON_A_BOUND and can_sweep)


@step
def _exact_hessian(model: Model, columns: Design, which: Indices) -> Hessian:
    """Of a loss in which it is not diagonal. Such a loss has no intercept to profile out."""
    size = len(which)
    vectors, gram, diagonal = np.zeros((size, len(model.y))), np.empty((size, size)), np.empty(size)
    for a in range(size):
        add_columns(vectors[a], columns, which[a : a + 1], np.ones(1))
    curve(model.loss_kind, model.y, model.weights, model.predictor, vectors)
    for a in range(size):
        row = products(columns, which[: a + 1], vectors[a])
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = diagonal[a] = row[b]
    return Hessian(model.curvature, 0.0, np.zeros(size), diagonal, gram)


@step
def _sweep_on_residual(
    model: Model, columns: Design, work: Work, hessian: Hessian, proposal: Vector, lead: Vector, sweeping: Sweeping
) -> int:
    """Move `proposal`, and its `lead`, to the minimum of the quadratic about the model."""
    which, bounds, penalty, alphas = work
    weights, at_beta = hessian.weights, model.residual
    residual, rest = np.empty(len(lead)), (columns, which, bounds, hessian, penalty, alphas, proposal, sweeping)
    for i in range(len(lead)):
        working = at_beta[i] / (weights[i] + 1e-300)
        residual[i], lead[i] = working - lead[i], working
    if len(columns.single):
        single = in_single(residual, columns)
        sweeps = residual_sweeps(columns.single, in_single(weights, columns), single, *rest)
        for i in range(len(lead)):
            residual[i] = single[i]
    else:
        sweeps = residual_sweeps(columns.dense, weights, residual, *rest)
    for i in range(len(lead)):
        lead[i] -= residual[i]
    return sweeps


@step
def _step_to(
    model: Model,
    columns: Design,
    work: Work,
    hessian: Hessian,
    beta: Vector,
    proposal: Vector,
    lead: Vector,
    level: float,
) -> float:
    """Returns the fall in the objective. A step that would raise it is halved. `lead` is empty if it is not known."""
    which, bounds, penalty, alphas = work
    shift, intercept, gain = level / hessian.total if hessian.total else 0.0, model.intercept, 0.0
    for j in range(len(beta)):
        shift -= hessian.centres[j] * (proposal[j] - beta[j])
    is_exact = model.control.renewal == NEVER  # the quadratic is the loss, so no step can raise it
    before = 0.0 if is_exact else model.loss + penalty_value(penalty, alphas, beta, bounds, hessian.diagonal)
    rounding = 1e-7 if len(columns.single) else 1e-12
    for halvings in range(31):
        if len(lead) and not halvings:
            predictor = model.predictor
            constant = (level - dot(hessian.weights, lead)) / hessian.total if hessian.total else 0.0
            for i in range(len(lead)):
                predictor[i] += lead[i] + constant
            _linearise(model, intercept + shift)
        else:
            place(model, columns, which, proposal, intercept + shift)
        gain = (
            0.0
            if is_exact
            else before - model.loss - penalty_value(penalty, alphas, proposal, bounds, hessian.diagonal)
        )
        if gain >= -rounding or halvings == 30:
            break
        shift /= 2
        for j in range(len(beta)):
            proposal[j] = (proposal[j] + beta[j]) / 2
    copy_into(beta, proposal)
    return gain


@step
def _violation(work: Work, diagonal: Vector, beta: Vector, gradient: Vector) -> float:
    """The most that one term's own step would change its gradient. A term that should leave counts as far out."""
    largest, bounds = 0.0, work.bounds
    for term in range(len(bounds) - 1):
        first, end, curvature, squares = bounds[term], bounds[term + 1], diagonal[bounds[term]], 0.0
        for j in range(first, end):
            squares += (gradient[j] + curvature * beta[j]) ** 2
        norm = np.sqrt(squares) if end > first + 1 else gradient[first] + curvature * beta[first]
        share = threshold(norm, curvature, work.alphas[first], work.penalty) / norm if norm else 0.0
        for j in range(first, end if curvature >= FLAT else first):
            change = abs(share * (gradient[j] + curvature * beta[j]) - beta[j])
            excess = work.alphas[first] - abs(norm) if share == 0 and beta[j] != 0 else 0.0
            largest = max(largest, (curvature + work.penalty.ridge * work.alphas[first]) * change, excess)
    return largest


@step
def _largest(values: Vector) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest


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
