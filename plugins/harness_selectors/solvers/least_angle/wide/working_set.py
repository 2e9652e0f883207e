"""A path on some of the columns: starting one, and carrying one over to other columns."""

import numpy as np

from ...compiled.compilation import Indices, Vector, new_record, step
from ...compiled.rows import copy_into
from ..basis import Basis, BasisType, covariances
from ..homotopy import PathState, PathStateType, Rule, new_path
from ..sweep import Sweep, SweepType, reset


@step
def first_path(
    basis: Basis, variance: Vector, held_out: Vector, rank: int, y_spread: float, rule: Rule, is_traced: bool
) -> PathState:
    """At the empty model, on the basis's members. `variance` is that of every column, once scaled."""
    sweep: Sweep = new_record(SweepType)
    rows, roots, count, total = np.empty(len(held_out), np.int64), np.empty(len(held_out)), 0, 0.0
    for weight in held_out:
        total += weight
    for i in range(len(held_out)):
        if held_out[i] > 0:
            rows[count], roots[count] = i, np.sqrt(held_out[i] / total)
            count += 1
    sweep.held_rows, sweep.held_roots, sweep.rank, sweep.y_spread = rows[:count], roots[:count], rank, y_spread
    _lay_out(sweep, basis, variance)
    reset(sweep, basis)
    return new_path(sweep, rule, is_traced)


@step
def regrouped(old: PathState, members: Indices, variance: Vector, checkpoints: int) -> PathState:
    """The same point on other members, among them all that `must_stay`. The old path stays as it is."""
    places, newcomers = _places_among(old.sweep.basis.members, members)
    path: PathState = new_record(PathStateType)
    path.sweep = _regrouped_sweep(old.sweep, members, variance, places, newcomers)
    path.drops, path.delta, path.break_point, path.blocked = old.drops, old.delta, old.break_point, old.blocked
    path.alpha, path.smallest_alpha, path.goal, path.finished = old.alpha, old.smallest_alpha, old.goal, old.finished
    path.events, path.entered, path.steps = old.events, old.entered, old.steps
    path.log, path.is_traced, path.trace = old.log, old.is_traced, old.trace  # which are only added to
    path.residual, path.checkpoints, path.checkpoint_count = (
        old.residual.copy(),
        np.empty((checkpoints, old.checkpoints.shape[1])),
        0,
    )
    path.values = np.zeros(len(path.sweep.fit))
    _carry_over(path.values, old.values, places, len(old.waits), len(old.sweep.held_rows))
    covariances(path.sweep.basis, path.residual, newcomers, path.values)
    path.upper, path.lower = _gathered(old.upper, places, np.float64(1)), _gathered(old.lower, places, np.float64(1))
    path.levels, path.waits = _gathered(old.levels, places, np.float64(1)), np.ones(len(members))
    path.entry_alphas = _gathered(old.entry_alphas, places, np.float64(0))
    path.dropped, path.order = np.zeros(len(members), np.bool_), np.empty(len(members), np.int64)
    moved_to = np.empty(len(old.waits), np.int64)
    for j in range(len(places)):
        if places[j] >= 0:
            moved_to[places[j]], path.dropped[j] = j, old.dropped[places[j]]
    for i in range(old.entered):
        path.order[i] = moved_to[old.order[i]]
    path.event = moved_to[old.event] if old.event >= 0 else -1
    return path


@step
def must_stay(path: PathState, j: int) -> bool:
    """Whether the path knows anything of a member that could not be worked out again."""
    return path.entry_alphas[j] > 0 or path.sweep.basis.latest[j] >= 0 or j == path.event or path.upper[j] != 1


@step
def _regrouped_sweep(old: Sweep, members: Indices, variance: Vector, places: Indices, newcomers: Indices) -> Sweep:
    basis: Basis = new_record(BasisType)
    was = old.basis
    basis.columns, basis.shares, basis.response = was.columns, was.shares, was.response
    basis.mean, basis.scale, basis.members, basis.residual = was.mean, was.scale, members, was.residual.copy()
    basis.vectors, basis.loadings, basis.pivots = was.vectors, was.loadings, was.pivots
    basis.latest = np.full(len(members), -1)
    sweep: Sweep = new_record(SweepType)
    sweep.held_rows, sweep.held_roots, sweep.y_spread = old.held_rows, old.held_roots, old.y_spread
    sweep.rank, sweep.size, sweep.count = old.rank, old.size, old.count
    _lay_out(sweep, basis, variance)
    for j in range(len(places)):
        if places[j] >= 0:
            basis.latest[j], sweep.active[j] = was.latest[places[j]], old.active[places[j]]
    _carry_over(sweep.fit, old.fit, places, len(old.active), len(old.held_rows))
    covariances(basis, basis.residual, newcomers, sweep.fit)
    return sweep


@step
def _lay_out(sweep: Sweep, basis: Basis, variance: Vector) -> None:
    members = basis.members
    width = len(members) + len(sweep.held_rows)
    sweep.has_basis, sweep.basis = True, basis
    sweep.fit, sweep.updates, sweep.active = np.zeros(width), np.zeros((1, width)), np.zeros(len(members), np.bool_)
    sweep.scale = _gathered(basis.scale, members, np.float64(0))
    sweep.variance = _gathered(variance, members, np.float64(0))


@step
def _places_among(old: Indices, members: Indices) -> tuple[Indices, Indices]:
    """Each member's place among the old ones or -1, and the places of those that have none. Both lists rise."""
    places, newcomers, count, place = np.full(len(members), -1), np.empty(len(members), np.int64), 0, 0
    for j in range(len(members)):
        while place < len(old) and old[place] < members[j]:
            place += 1
        if place < len(old) and old[place] == members[j]:
            places[j] = place
        else:
            newcomers[count] = j
            count += 1
    return places, newcomers[:count]


@step
def _gathered(values: Vector, places: Indices, otherwise: float) -> Vector:
    out = np.empty(len(places))
    for j in range(len(places)):
        out[j] = values[places[j]] if places[j] >= 0 else otherwise
    return out


@step
def _carry_over(out: Vector, old: Vector, places: Indices, old_count: int, held: int) -> None:
    copy_into(out, _gathered(old, places, np.float64(0)))
    copy_into(out[len(places) :], old[old_count : old_count + held])
