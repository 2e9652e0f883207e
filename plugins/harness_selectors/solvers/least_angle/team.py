"""Walks that advance together, such as the folds of a cross-validation, and what Python reads from them."""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, new_record, record_type, step
from ..compiled.rows import copy_into
from .sample import Sample
from .sweep import new_sweep
from .walk import END, START, TRACE_END, Rule, Stop, Walk, advance, new_walk


class Team:
    walks: list[Walk]


TeamType = record_type(Team)


@kernel
def advance_team(team: Team, alpha: float, steps: Indices, entered: int) -> None:
    """To a `Stop` that has its own number of steps for each walk."""
    for k in range(len(steps)):
        advance(team.walks[k], Stop(alpha, steps[k], entered))


@kernel
def new_team(sample: Sample, held_out: Matrix, scales: Matrix, rules: Matrix, rescale: bool, is_traced: bool) -> Team:
    """A walk for each row of `held_out`. Rows of `scales` are used in turn."""
    team: Team = new_record(TeamType)
    team.walks = [
        new_walk(new_sweep(sample, held_out[k], scales[k % len(scales)], rescale), rule_in(rules[k]), is_traced)
        for k in range(len(held_out))
    ]
    return team


@step
def rule_in(row: Vector) -> Rule:
    return Rule(row[0] != 0, row[1], int(row[2]))


@kernel
def entries_of(team: Team, number: int) -> tuple[Indices, Vector]:
    """The columns in the order of their first entry, and the penalties at which they entered."""
    walk = team.walks[number]
    order, alphas = np.empty(walk.entered, np.int64), np.empty(walk.entered)
    for i in range(walk.entered):
        j = walk.order[i]
        order[i], alphas[i] = walk.sweep.basis.members[j] if walk.sweep.has_basis else j, walk.entry_alphas[j]
    return order, alphas


@kernel
def trace_of(team: Team, number: int) -> tuple[Vector, Matrix, Vector]:
    """The penalty and the coefficients at each breakpoint, and the last segment's least squares."""
    walk = team.walks[number]
    log, sweep, start = walk.log, walk.sweep, 0
    alphas, coefs = np.zeros(walk.steps + 1), np.zeros((walk.steps + 1, walk.entered))
    alphas[0] = log[0, START] if walk.steps else walk.alpha
    for row in range(walk.steps):
        end = int(log[row, TRACE_END])
        alphas[row + 1] = log[row, END]
        copy_into(coefs[row + 1], walk.trace[start:end])
        start = end
    least_squares = np.zeros(walk.entered)
    for i in range(walk.entered):
        j = walk.order[i]
        least_squares[i] = sweep.fit[j] * sweep.scale[j] * sweep.active[j]
    return alphas, coefs, least_squares
