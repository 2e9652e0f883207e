"""Following a least-angle path from breakpoint to breakpoint: LAR, the lasso and FLASH.

Between two events everything moves in a straight line towards the least-squares fit of the active variables,
while the penalty `alpha` falls in proportion. An event is a value reaching its bound: a correlation reaching
±alpha (the variable enters) or a coefficient reaching 0 (it leaves).
"""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector, inlined, new_record, record_type, step
from ..compiled.rows import aligned_rows, copy_into, with_more_rows
from .basis import Basis
from .sweep import Sweep, sweep_variable

UNLIMITED = 2**62
UNBOUNDED = 1e150
_NEGLIGIBLE = 1e-12  # relative to the spread of y, so that no decision depends on its unit
_TIE = 1e-11  # events this close are simultaneous, and the lowest column goes first
_STEPS_PER_VARIABLE = 200  # far beyond any real path; guards against cycling on rounding errors

# The columns of a path's log, which has a row for each straight segment.
START, END, START_ERROR, CROSS_ERROR, FIT_ERROR, TRACE_END = range(6)


class Rule(NamedTuple):
    """Which path to follow. The defaults give the lasso."""

    drops: bool = True
    """Whether a coefficient that reaches 0 leaves. LAR has no drops."""
    delta: float = 0.0
    """FLASH's δ: how far each step goes on from the lasso's stop towards least squares."""
    break_point: int = 0
    """Block FLASH's one step with δ = 1, counted in variables entered; 0 for none."""


class Stop(NamedTuple):
    """Where to pause a path. It can be resumed with a later stop."""

    alpha: float = 0.0
    steps: int = UNLIMITED
    entered: int = UNLIMITED
    """Stop once this many different variables have entered."""


class PathState:
    """A point on a path, and the record of the way there."""

    sweep: Sweep
    drops: bool
    delta: float
    break_point: int

    alpha: float
    smallest_alpha: float
    values: Vector
    """Laid out as `Sweep.fit`: coefficients, correlations and held-out residuals at this point."""
    upper: Vector
    lower: Vector
    """The bounds on each value, as multiples of alpha and of -alpha."""
    levels: Vector
    """The signed correlation at which each variable last entered, over alpha. Always ±1 for the lasso."""
    dropped: Mask
    blocked: bool
    waits: Vector
    """The share of the way to least squares at which each value meets its bound."""
    event: int
    """The variable to sweep before moving on, or -1."""
    goal: float
    """The alpha at which FLASH's step past the lasso's stop ends, or -1 outside such a step."""
    finished: bool
    events: int

    order: Indices
    entry_alphas: Vector
    entered: int
    log: Matrix
    steps: int
    is_traced: bool
    trace: Vector
    """If traced: at the end of each step, the coefficients of the variables that have entered."""

    residual: Vector
    """On a working set: the residual at this point, at every row."""
    checkpoints: Matrix
    """On a working set: what the KKT check needs of each step, a residual and a level that no column may reach."""
    checkpoint_count: int


PathStateType = record_type(PathState)


@step
def new_path(sweep: Sweep, rule: Rule, is_traced: bool) -> PathState:
    """A path at the empty model."""
    path: PathState = new_record(PathStateType)
    p = len(sweep.active)
    path.sweep = sweep
    path.drops, path.delta, path.break_point = rule
    path.values = aligned_rows(1, len(sweep.fit))[0]
    copy_into(path.values, sweep.fit)
    path.upper, path.lower, path.levels = np.ones(p), np.ones(p), np.ones(p)
    path.waits, path.entry_alphas = np.ones(p), np.zeros(p)
    path.dropped, path.blocked = sweep.active.copy(), False
    path.order, path.entered = np.empty(p, np.int64), 0
    path.log, path.steps, path.events = np.empty((2 * sweep.rank + 8, 6)), 0, 0
    path.goal, path.alpha = -1.0, 0.0
    path.is_traced, path.trace = is_traced, np.empty(64)
    path.residual = sweep.basis.residual.copy() if sweep.has_basis else np.empty(0)
    path.checkpoints, path.checkpoint_count = np.empty((1, len(path.residual) + 1)), 0
    path.smallest_alpha = _NEGLIGIBLE * sweep.y_spread
    _choose_most_correlated(path)
    return path


@inlined
def advance(path: PathState, basis: Basis | None, stop: Stop) -> None:
    """Go on to the first breakpoint at or beyond `stop`, or to the path's end."""
    while not path.finished and path.steps < stop.steps and (path.alpha > stop.alpha or stop.alpha == 0):
        if path.event >= 0:
            _apply_event(path, basis)
        if path.entered >= stop.entered:
            return
        before = path.steps
        _move_to_next_event(path)
        if path.is_traced and path.steps > before:
            _extend_trace(path)


@step
def has_reached(path: PathState, stop: Stop) -> bool:
    at_alpha = stop.alpha > 0 and path.alpha <= stop.alpha
    return path.finished or path.steps >= stop.steps or path.entered >= stop.entered or at_alpha


@step
def error_at(log: Matrix, segment: int, share: float) -> float:
    """The held-out error `share` of the way from a segment's start to its least-squares fit."""
    rest = 1 - share
    start, cross, fit = log[segment, START_ERROR], log[segment, CROSS_ERROR], log[segment, FIT_ERROR]
    return rest * rest * start + 2 * rest * share * cross + share * share * fit


@step
def _move_to_next_event(path: PathState) -> None:
    _update_waits(path.waits, path.values, path.sweep.fit, path.upper, path.lower, path.alpha, path.smallest_alpha)
    if path.sweep.size >= path.sweep.rank or path.goal >= 0:
        _hold_back_entries(path)
    variable, share = _first_event(path.waits)
    if path.sweep.has_basis and path.goal < 0:
        _add_checkpoint(path, share, path.alpha * (1 - share))
    newcomer = variable >= 0 and not path.sweep.active[variable] and not path.dropped[variable]
    delta = 1.0 if path.entered == path.break_point else path.delta
    if newcomer and delta > 0:
        # The lasso would stop here. FLASH goes on, and meanwhile only coefficients crossing 0 interrupt it.
        path.goal = path.alpha * (1 - share) * (1 - delta)
        path.break_point = -1 if path.entered == path.break_point else path.break_point
        _hold_back_entries(path)
        variable, share = _first_event(path.waits)
    if path.goal >= 0 and path.alpha * (1 - share) <= max(path.goal, path.smallest_alpha):
        _move(path, 1 - path.goal / path.alpha)
        _choose_most_correlated(path)
    elif path.alpha * (1 - share) <= path.smallest_alpha:
        _move(path, 1.0)
        path.finished = True
    else:
        _move(path, share)
        path.event = variable


@step
def _update_waits(
    waits: Vector, values: Vector, fit: Vector, upper: Vector, lower: Vector, alpha: float, negligible: float
) -> None:
    for j in range(len(waits)):
        # A value can only meet the bound on the side where it ends. One that ends at 0, as the
        # correlation of an active variable's duplicate does, never crosses a bound.
        above, below = upper[j] * alpha - values[j], lower[j] * alpha + values[j]
        gap = above if fit[j] > 0 else below
        gap = gap if gap > 0 else 0.0
        reach = abs(fit[j])
        wait = gap / (gap + reach)
        waits[j] = wait if reach > negligible else 1.0


@step
def _hold_back_entries(path: PathState) -> None:
    waits, active, dropped = path.waits, path.sweep.active, path.dropped
    room = path.sweep.size < path.sweep.rank
    for j in range(len(waits)):
        waits[j] = waits[j] if active[j] | (dropped[j] & room) else 1.0


@step
def _first_event(waits: Vector) -> tuple[int, float]:
    # Non-negative floats order as their bits do, and an integer minimum vectorises.
    bits = np.float64(1).view(np.int64)
    for j in range(len(waits)):
        bits = min(bits, np.float64(waits[j]).view(np.int64))
    share = np.int64(bits).view(np.float64)
    if share >= 1:
        return -1, 1.0
    limit, first = share + _TIE * (1 - share), len(waits)
    for j in range(len(waits)):
        first = min(first, j if waits[j] <= limit else len(waits))
    return first, share if share > _TIE else 0.0


@step
def _move(path: PathState, share: float) -> None:
    if share <= 0:
        return
    if path.steps == len(path.log):
        path.log = with_more_rows(path.log, path.steps)
    values, fit, log, row = path.values, path.sweep.fit, path.log, path.steps
    start, cross, end = 0.0, 0.0, 0.0
    for j in range(len(path.waits), len(values)):
        start += values[j] * values[j]
        cross += values[j] * fit[j]
        end += fit[j] * fit[j]
    log[row, START_ERROR], log[row, CROSS_ERROR], log[row, FIT_ERROR] = start, cross, end
    log[row, START], log[row, END] = path.alpha, path.alpha * (1 - share)
    for j in range(len(values)):
        values[j] += share * (fit[j] - values[j])
    if path.sweep.has_basis:
        residual, goal = path.residual, path.sweep.basis.residual
        for i in range(len(residual)):
            residual[i] += share * (goal[i] - residual[i])
    path.alpha *= 1 - share
    path.steps += 1


@step
def _add_checkpoint(path: PathState, share: float, level: float) -> None:
    """Correlations move in straight lines, so a column that is below its bound at each checkpoint never met it."""
    if path.sweep.size >= path.sweep.rank:  # none could enter
        return
    if path.checkpoint_count == len(path.checkpoints):
        path.checkpoints = with_more_rows(path.checkpoints, path.checkpoint_count)
    checkpoint, residual, goal = path.checkpoints[path.checkpoint_count], path.residual, path.sweep.basis.residual
    for i in range(len(residual)):
        checkpoint[i] = residual[i] + share * (goal[i] - residual[i])
    checkpoint[-1] = max(level, path.smallest_alpha)
    path.checkpoint_count += 1


@step
def _extend_trace(path: PathState) -> None:
    start = int(path.log[path.steps - 2, TRACE_END]) if path.steps > 1 else 0
    if start + path.entered > len(path.trace):
        longer = np.empty(2 * (start + path.entered))
        copy_into(longer, path.trace)
        path.trace = longer
    trace, values, order, active, scale = path.trace, path.values, path.order, path.sweep.active, path.sweep.scale
    for i in range(path.entered):
        j = order[i]
        # A coefficient that is about to leave is 0 but for rounding.
        is_in = active[j] and j != path.event and abs(values[j]) > path.smallest_alpha
        trace[start + i] = values[j] * scale[j] if is_in else 0.0
    path.log[path.steps - 1, TRACE_END] = start + path.entered


@step
def _choose_most_correlated(path: PathState) -> None:
    """Make the most correlated variable the next to enter, and its correlation the new alpha."""
    values, active, dropped, waits = path.values, path.sweep.active, path.dropped, path.waits
    upper, lower, levels = path.upper, path.lower, path.levels
    top, forget_drops = 0.0, path.alpha == 0
    for j in range(len(waits)):
        dropped[j] &= not forget_drops
        waits[j] = 0.0 if active[j] | dropped[j] | (upper[j] == UNBOUNDED) else abs(values[j])
        top = max(top, waits[j])
    path.goal, path.event = -1.0, -1
    if path.sweep.has_basis:
        _add_checkpoint(path, 0.0, max(top, path.alpha))
    if top <= max(path.alpha, path.smallest_alpha) or path.sweep.size >= path.sweep.rank:
        path.finished = path.alpha <= path.smallest_alpha
        return
    shrink = path.alpha / top
    for j in range(len(waits)):
        waits[j] = 1 - waits[j] / top
        levels[j] *= shrink
        if dropped[j]:
            upper[j] = lower[j] = abs(levels[j])
        elif active[j] and forget_drops:
            upper[j] = lower[j] = UNBOUNDED  # no penalty is left on it, so it may change sign
        elif not active[j] and upper[j] != UNBOUNDED:
            upper[j] = lower[j] = 1.0
    path.alpha, path.finished = top, False
    path.event = _first_event(waits)[0]


@inlined
def _apply_event(path: PathState, basis: Basis | None) -> None:
    variable, sweep = path.event, path.sweep
    path.event = -1
    path.events += 1
    if path.events > _STEPS_PER_VARIABLE * (sweep.rank + len(path.waits)):
        raise ArithmeticError("the least-angle path is cycling on rounding errors")
    if not sweep_variable(sweep, basis, variable, path.waits):
        path.upper[variable] = path.lower[variable] = UNBOUNDED
        path.blocked = True
    elif sweep.active[variable]:
        _note_entry(path, variable)
    else:
        _note_drop(path, variable)


@step
def _note_entry(path: PathState, variable: int) -> None:
    # A dropped variable's bounds can be closer than rounding, so it is its direction that tells which it met.
    positive = (path.sweep.fit[variable] if path.dropped[variable] else path.values[variable]) > 0
    level = abs(path.levels[variable]) if path.dropped[variable] else 1.0
    path.levels[variable] = level if positive else -level
    path.values[variable] = 0.0
    path.dropped[variable] = False
    path.upper[variable] = 0.0 if path.drops and not positive else UNBOUNDED
    path.lower[variable] = 0.0 if path.drops and positive else UNBOUNDED
    if path.entry_alphas[variable] == 0:
        path.entry_alphas[variable] = path.alpha
        path.order[path.entered] = variable
        path.entered += 1


@step
def _note_drop(path: PathState, variable: int) -> None:
    """The variable comes back when its correlation reaches what it would be had it stayed (FLASH, appendix B)."""
    upper, lower, levels, active, dropped = path.upper, path.lower, path.levels, path.sweep.active, path.dropped
    path.values[variable] = levels[variable] * path.alpha
    upper[variable] = lower[variable] = abs(levels[variable])
    dropped[variable] = True
    if path.blocked:  # what was collinear with the active variables may no longer be
        path.blocked = False
        for j in range(len(upper)):
            if not active[j]:
                upper[j] = lower[j] = abs(levels[j]) if dropped[j] else 1.0
