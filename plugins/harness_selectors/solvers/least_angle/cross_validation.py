"""Held-out error along least-angle paths. All folds share one Gram matrix and advance together."""

import numpy as np

from ..compiled.compilation import Matrix, Vector, as_bool, kernel, step
from .sample import Sample
from .sweep import new_sweep
from .walk import END, START, START_ERROR, UNLIMITED, Rule, Stop, Walk, advance, error_at, new_walk

PATIENCE = 10
"""Steps without a new minimum before tuning by step number may stop."""

_STAGE = 0.8  # the folds' errors are compared each time alpha has fallen by this factor
_WELL_PAST = 0.5  # of the best alpha so far


def stopping_margin(held_out: Matrix, early_stop: bool) -> float:
    """How far above its minimum the error must be for tuning to stop: about two of its standard errors."""
    if not early_stop or len(held_out) == 1:
        return np.inf
    return float(1 + 3 / np.sqrt(held_out.sum()))


@kernel
def lasso_errors(sample: Sample, held_out: Matrix, scale: Vector, grid: Vector, margin: float) -> tuple[Vector, Vector]:
    """Penalties, falling, and the lasso's mean held-out error at each.

    They are those of `grid` or, if it is empty, every fold's breakpoints.
    """
    walks = _start(sample, held_out, scale, Rule(True, 0.0, 0))
    floor = grid[-1] if len(grid) else 0.0
    reached = floor if margin == np.inf else _walk_past_minimum(walks, floor, margin)
    for walk in walks:
        advance(walk, Stop(reached, UNLIMITED, UNLIMITED))
    alphas = grid if len(grid) else _breakpoints(walks)
    count = len(alphas)
    while count > 1 and alphas[count - 1] < reached:
        count -= 1
    return alphas[:count], _mean_errors(walks, alphas[:count])


@kernel
def relaxed_errors(sample: Sample, held_out: Matrix, rule: Rule, relaxations: Vector, margin: float) -> Matrix:
    """The mean held-out error after each number of steps, from 0, with each share of the shrinkage undone."""
    walks = _start(sample, held_out, np.ones(sample.X.shape[1]), rule)
    lowest, best, steps, going = np.inf, 0, 0, True
    while going:
        steps += 1
        going = False
        for walk in walks:
            advance(walk, Stop(0.0, (steps + 3) // 4 * 4, UNLIMITED))
            going |= not walk.finished or walk.steps > steps
        error = np.inf
        for relaxation in relaxations:
            error = min(error, _relaxed_error(walks, steps, relaxation))
        if error < lowest:
            lowest, best = error, steps
        going &= not (error > margin * lowest and steps >= best + max(PATIENCE, best // 2))
    errors = np.empty((steps + 1, len(relaxations)))
    for row in range(steps + 1):
        for column in range(len(relaxations)):
            errors[row, column] = _relaxed_error(walks, row, relaxations[column])
    return errors


@step
def _start(sample: Sample, held_out: Matrix, scale: Vector, rule: Rule) -> list[Walk]:
    return [new_walk(new_sweep(sample, held_out[k], scale, as_bool(False)), rule) for k in range(len(held_out))]


@step
def _walk_past_minimum(walks: list[Walk], floor: float, margin: float) -> float:
    """Advance until the error is well past its minimum, and return the alpha that all folds have reached."""
    level = np.zeros(1)
    for walk in walks:
        level[0] = max(level[0], walk.alpha)
    lowest, best = np.inf, level[0]
    while level[0] > floor:
        finished = True
        for walk in walks:
            advance(walk, Stop(level[0], UNLIMITED, UNLIMITED))
            finished &= walk.finished
        if finished:
            break
        error = _mean_errors(walks, level)[0]
        if error < lowest:
            lowest, best = error, level[0]
        if error > margin * lowest and level[0] < _WELL_PAST * best:
            return level[0]
        level[0] *= _STAGE
    return floor


@step
def _breakpoints(walks: list[Walk]) -> Vector:
    """Every fold's breakpoints, merged."""
    logs, lengths = [walk.log for walk in walks], [walk.steps for walk in walks]
    alphas, taken, following = np.zeros(sum(lengths) + 1), np.zeros(len(logs), np.int64), np.zeros(len(logs))
    for k in range(len(logs)):
        following[k] = logs[k][0, START] if lengths[k] else 0.0
    for i in range(len(alphas) - 1):
        first = 0
        for k in range(len(logs)):
            first = k if following[k] > following[first] else first
        alphas[i] = following[first]
        taken[first] += 1
        following[first] = logs[first][taken[first], START] if taken[first] < lengths[first] else 0.0
    return alphas


@step
def _mean_errors(walks: list[Walk], alphas: Vector) -> Vector:
    errors = np.zeros(len(alphas))
    for walk in walks:
        log, steps, segment = walk.log, walk.steps, 0
        if not steps:  # still at the empty model
            error = _current_error(walk) / len(walks)
            for i in range(len(alphas)):
                errors[i] += error
            continue
        for i in range(len(alphas)):
            while segment < steps - 1 and log[segment, END] > alphas[i]:
                segment += 1
            errors[i] += error_at(log, segment, max(0.0, 1 - alphas[i] / log[segment, START])) / len(walks)
    return errors


@step
def _relaxed_error(walks: list[Walk], steps: int, relaxation: float) -> float:
    total = 0.0
    for walk in walks:
        log, segment = walk.log, min(steps, walk.steps) - 1
        if segment >= 0:
            total += error_at(log, segment, 1 - (1 - relaxation) * log[segment, END] / log[segment, START])
        else:
            total += log[0, START_ERROR] if walk.steps else _current_error(walk)
    return total / len(walks)


@step
def _current_error(walk: Walk) -> float:
    total = 0.0
    for residual in walk.values[len(walk.waits) :]:
        total += residual * residual
    return total
