"""Held-out errors, from the paths' logs."""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import dot
from .homotopy import END, START, START_ERROR, PathState, error_at
from .sample import Sample
from .states import PathStates
from .sweep import new_sweep, sweep_variable

STAGE = 0.8  # the folds' errors are compared each time alpha has fallen by this factor
WELL_PAST = 0.5  # of the best alpha so far
LEVEL, LOWEST, BEST = range(3)


@kernel
def follow_errors(states: PathStates, search: Vector, reached: float, margin: float) -> bool:
    """Compare the mean error at each level down to `reached`, and say whether it is well past its minimum.

    `search` holds the next level, the lowest error and the level of that. The level is 0 once every path has ended.
    """
    while search[LEVEL] >= reached and search[LEVEL] > 0:
        level, have_ended = search[LEVEL], True
        for path in states.paths:
            have_ended &= path.finished and (not path.steps or path.log[path.steps - 1, START] > level)
        error = mean_errors(states, search[:1])[0]
        if error < search[LOWEST]:
            search[LOWEST], search[BEST] = error, level
        if not have_ended and error > margin * search[LOWEST] and level < WELL_PAST * search[BEST]:
            return True
        search[LEVEL] = 0.0 if have_ended else level * STAGE
    return False


@kernel
def mean_errors(states: PathStates, alphas: Vector) -> Vector:
    """At falling penalties."""
    errors, count = np.zeros(len(alphas)), len(states.paths)
    for path in states.paths:
        log, steps, segment = path.log, path.steps, 0
        for i in range(len(alphas)):
            while segment < steps - 1 and log[segment, END] > alphas[i]:
                segment += 1
            if steps:
                errors[i] += error_at(log, segment, max(0.0, 1 - alphas[i] / log[segment, START])) / count
            else:  # still at the empty model
                errors[i] += _current_error(path) / count
    return errors


@kernel
def breakpoints(states: PathStates) -> Vector:
    """The penalty at the start of each step of each path, and where each path has got to."""
    count = 0
    for path in states.paths:
        count += path.steps + 1
    alphas = np.empty(count)
    for path in states.paths:
        for row in range(path.steps + 1):
            count -= 1
            alphas[count] = path.log[row, START] if row < path.steps else path.alpha
    return alphas


@kernel
def relaxed_rows(states: PathStates, first: int, count: int, steps: Indices, relaxations: Vector) -> tuple[Matrix, int]:
    """The mean error of `count` paths after each of `steps`, with each share of the shrinkage undone.

    With it comes the length of the longest of them if all have finished, and otherwise -1.
    """
    errors, length, have_ended = np.zeros((len(steps), len(relaxations))), 0, True
    for k in range(first, first + count):
        path = states.paths[k]
        log, length, have_ended = path.log, max(length, path.steps), have_ended and path.finished
        for row in range(len(steps)):
            segment = min(steps[row], path.steps) - 1
            for column in range(len(relaxations)):
                if segment >= 0:
                    share = 1 - (1 - relaxations[column]) * log[segment, END] / log[segment, START]
                    errors[row, column] += error_at(log, segment, share) / count
                else:
                    errors[row, column] += (log[0, START_ERROR] if path.steps else _current_error(path)) / count
    return errors, length if have_ended else -1


@kernel
def nested_errors(sample: Sample, held_out: Vector, order: Indices) -> Vector:
    """The held-out error of least squares on the first 0, 1, 2, ... variables of `order`."""
    p = sample.X.shape[1]
    sweep = new_sweep(sample, held_out, np.ones(p), False)
    waits, errors = np.ones(p), np.zeros(len(order) + 1)
    for i in range(len(order)):
        waits[order[i]] = i / len(order)
    for i in range(len(order) + 1):
        errors[i] = dot(sweep.fit[p:], sweep.fit[p:])
        if i < len(order):
            sweep_variable(sweep, None, order[i], waits)
            waits[order[i]] = 1.0
    return errors


@step
def _current_error(path: PathState) -> float:
    residuals = path.values[len(path.waits) :]
    return dot(residuals, residuals)
