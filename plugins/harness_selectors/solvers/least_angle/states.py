"""Paths that advance together, such as the folds of a cross-validation, and what Python reads from them."""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, new_record, record_type, step
from ..compiled.rows import copy_into
from .homotopy import END, START, TRACE_END, PathState, Rule, Stop, advance, new_path
from .sample import Sample
from .sweep import new_sweep


class PathStates:
    paths: list[PathState]


PathStatesType = record_type(PathStates)


@kernel
def advance_each(states: PathStates, alpha: float, steps: Indices, entered: int) -> None:
    """To a `Stop` that has its own number of steps for each path."""
    for k in range(len(steps)):
        advance(states.paths[k], None, Stop(alpha, steps[k], entered))


@kernel
def new_paths(
    sample: Sample, held_out: Matrix, scales: Matrix, rules: Matrix, rescale: bool, is_traced: bool
) -> PathStates:
    """A path for each row of `held_out`. Rows of `scales` are used in turn."""
    states: PathStates = new_record(PathStatesType)
    states.paths = [
        new_path(new_sweep(sample, held_out[k], scales[k % len(scales)], rescale), rule_in(rules[k]), is_traced)
        for k in range(len(held_out))
    ]
    return states


@step
def rule_in(row: Vector) -> Rule:
    return Rule(row[0] != 0, row[1], int(row[2]))


@kernel
def entries_of(states: PathStates, number: int) -> tuple[Indices, Vector]:
    """The columns in the order of their first entry, and the penalties at which they entered."""
    path = states.paths[number]
    order, alphas = np.empty(path.entered, np.int64), np.empty(path.entered)
    for i in range(path.entered):
        j = path.order[i]
        order[i], alphas[i] = path.sweep.basis.members[j] if path.sweep.has_basis else j, path.entry_alphas[j]
    return order, alphas


@kernel
def trace_of(states: PathStates, number: int) -> tuple[Vector, Matrix, Vector]:
    """The penalty and the coefficients at each breakpoint, and the last segment's least squares."""
    path = states.paths[number]
    log, sweep, start = path.log, path.sweep, 0
    alphas, coefs = np.zeros(path.steps + 1), np.zeros((path.steps + 1, path.entered))
    alphas[0] = log[0, START] if path.steps else path.alpha
    for row in range(path.steps):
        end = int(log[row, TRACE_END])
        alphas[row + 1] = log[row, END]
        copy_into(coefs[row + 1], path.trace[start:end])
        start = end
    least_squares = np.zeros(path.entered)
    for i in range(path.entered):
        j = path.order[i]
        least_squares[i] = sweep.fit[j] * sweep.scale[j] * sweep.active[j]
    return alphas, coefs, least_squares
