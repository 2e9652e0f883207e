"""The least-angle walk: LAR, the lasso and FLASH.

Between two events everything moves in a straight line towards the least-squares fit of the active variables,
while the penalty `alpha` falls in proportion. An event is a value reaching its bound: a correlation reaching
±alpha (the variable enters) or a coefficient reaching 0 (it leaves).
"""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector, new_record, record_type, step
from ..compiled.rows import aligned_rows, copy_into, with_more_rows
from .sweep import Sweep, sweep_variable

UNLIMITED = 2**62
UNBOUNDED = 1e150
_NEGLIGIBLE = 1e-12  # relative to the spread of y, so that no decision depends on its unit
_TIE = 1e-11  # events this close are simultaneous, and the lowest column goes first
_STEPS_PER_VARIABLE = 200  # far beyond any real path; guards against cycling on rounding errors

# The columns of a walk's log, which has a row for each straight segment.
START, END, START_ERROR, CROSS_ERROR, FIT_ERROR, TRACE_END = range(6)


class Rule(NamedTuple):
    """Which path to walk. The defaults give the lasso."""

    drops: bool = True
    """Whether a coefficient that reaches 0 leaves. LAR has no drops."""
    delta: float = 0.0
    """FLASH's δ: how far each step goes on from the lasso's stop towards least squares."""
    break_point: int = 0
    """Block FLASH's one step with δ = 1, counted in variables entered; 0 for none."""


class Stop(NamedTuple):
    """Where to pause a walk. It can be resumed with a later stop."""

    alpha: float = 0.0
    steps: int = UNLIMITED
    entered: int = UNLIMITED
    """Stop once this many different variables have entered."""


class Walk:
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
    claims: Matrix
    """On a working set: for each decision, a residual and then the level that no other column may reach at it."""
    claimed: int


WalkType = record_type(Walk)


@step
def new_walk(sweep: Sweep, rule: Rule, is_traced: bool) -> Walk:
    """A walk at the empty model."""
    walk: Walk = new_record(WalkType)
    p = len(sweep.active)
    walk.sweep = sweep
    walk.drops, walk.delta, walk.break_point = rule
    walk.values = aligned_rows(1, len(sweep.fit))[0]
    copy_into(walk.values, sweep.fit)
    walk.upper, walk.lower, walk.levels = np.ones(p), np.ones(p), np.ones(p)
    walk.waits, walk.entry_alphas = np.ones(p), np.zeros(p)
    walk.dropped, walk.blocked = sweep.active.copy(), False
    walk.order, walk.entered = np.empty(p, np.int64), 0
    walk.log, walk.steps, walk.events = np.empty((2 * sweep.rank + 8, 6)), 0, 0
    walk.goal, walk.alpha = -1.0, 0.0
    walk.is_traced, walk.trace = is_traced, np.empty(64)
    walk.residual = sweep.basis.residual.copy() if sweep.has_basis else np.empty(0)
    walk.claims, walk.claimed = np.empty((1, len(walk.residual) + 1)), 0
    walk.smallest_alpha = _NEGLIGIBLE * sweep.y_spread
    _choose_most_correlated(walk)
    return walk


@step
def advance(walk: Walk, stop: Stop) -> None:
    """Walk on to the first breakpoint at or beyond `stop`, or to the path's end."""
    while not walk.finished and walk.steps < stop.steps and (walk.alpha > stop.alpha or stop.alpha == 0):
        if walk.event >= 0:
            _apply_event(walk)
        if walk.entered >= stop.entered:
            return
        before = walk.steps
        _walk_to_next_event(walk)
        if walk.is_traced and walk.steps > before:
            _extend_trace(walk)


@step
def has_reached(walk: Walk, stop: Stop) -> bool:
    at_alpha = stop.alpha > 0 and walk.alpha <= stop.alpha
    return walk.finished or walk.steps >= stop.steps or walk.entered >= stop.entered or at_alpha


@step
def error_at(log: Matrix, segment: int, share: float) -> float:
    """The held-out error `share` of the way from a segment's start to its least-squares fit."""
    rest = 1 - share
    start, cross, fit = log[segment, START_ERROR], log[segment, CROSS_ERROR], log[segment, FIT_ERROR]
    return rest * rest * start + 2 * rest * share * cross + share * share * fit


@step
def _walk_to_next_event(walk: Walk) -> None:
    _update_waits(walk.waits, walk.values, walk.sweep.fit, walk.upper, walk.lower, walk.alpha, walk.smallest_alpha)
    if walk.sweep.size >= walk.sweep.rank or walk.goal >= 0:
        _hold_back_entries(walk)
    variable, share = _first_event(walk.waits)
    if walk.sweep.has_basis and walk.goal < 0:
        _claim(walk, share, walk.alpha * (1 - share))
    newcomer = variable >= 0 and not walk.sweep.active[variable] and not walk.dropped[variable]
    delta = 1.0 if walk.entered == walk.break_point else walk.delta
    if newcomer and delta > 0:
        # The lasso would stop here. FLASH goes on, and meanwhile only coefficients crossing 0 interrupt it.
        walk.goal = walk.alpha * (1 - share) * (1 - delta)
        walk.break_point = -1 if walk.entered == walk.break_point else walk.break_point
        _hold_back_entries(walk)
        variable, share = _first_event(walk.waits)
    if walk.goal >= 0 and walk.alpha * (1 - share) <= max(walk.goal, walk.smallest_alpha):
        _move(walk, 1 - walk.goal / walk.alpha)
        _choose_most_correlated(walk)
    elif walk.alpha * (1 - share) <= walk.smallest_alpha:
        _move(walk, np.float64(1))
        walk.finished = True
    else:
        _move(walk, share)
        walk.event = variable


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
def _hold_back_entries(walk: Walk) -> None:
    waits, active, dropped = walk.waits, walk.sweep.active, walk.dropped
    room = walk.sweep.size < walk.sweep.rank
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
def _move(walk: Walk, share: float) -> None:
    if share <= 0:
        return
    if walk.steps == len(walk.log):
        walk.log = with_more_rows(walk.log, walk.steps)
    values, fit, log, row = walk.values, walk.sweep.fit, walk.log, walk.steps
    start, cross, end = 0.0, 0.0, 0.0
    for j in range(len(walk.waits), len(values)):
        start += values[j] * values[j]
        cross += values[j] * fit[j]
        end += fit[j] * fit[j]
    log[row, START_ERROR], log[row, CROSS_ERROR], log[row, FIT_ERROR] = start, cross, end
    log[row, START], log[row, END] = walk.alpha, walk.alpha * (1 - share)
    for j in range(len(values)):
        values[j] += share * (fit[j] - values[j])
    if walk.sweep.has_basis:
        residual, goal = walk.residual, walk.sweep.basis.residual
        for i in range(len(residual)):
            residual[i] += share * (goal[i] - residual[i])
    walk.alpha *= 1 - share
    walk.steps += 1


@step
def _claim(walk: Walk, share: float, level: float) -> None:
    """Correlations move in straight lines, so a column that is below its bound at each claim never met it."""
    if walk.sweep.size >= walk.sweep.rank:  # none could enter
        return
    if walk.claimed == len(walk.claims):
        walk.claims = with_more_rows(walk.claims, walk.claimed)
    claim, residual, goal = walk.claims[walk.claimed], walk.residual, walk.sweep.basis.residual
    for i in range(len(residual)):
        claim[i] = residual[i] + share * (goal[i] - residual[i])
    claim[-1] = max(level, walk.smallest_alpha)
    walk.claimed += 1


@step
def _extend_trace(walk: Walk) -> None:
    start = int(walk.log[walk.steps - 2, TRACE_END]) if walk.steps > 1 else 0
    if start + walk.entered > len(walk.trace):
        longer = np.empty(2 * (start + walk.entered))
        copy_into(longer, walk.trace)
        walk.trace = longer
    trace, values, order, active, scale = walk.trace, walk.values, walk.order, walk.sweep.active, walk.sweep.scale
    for i in range(walk.entered):
        j = order[i]
        # A coefficient that is about to leave is 0 but for rounding.
        is_in = active[j] and j != walk.event and abs(values[j]) > walk.smallest_alpha
        trace[start + i] = values[j] * scale[j] if is_in else 0.0
    walk.log[walk.steps - 1, TRACE_END] = start + walk.entered


@step
def _choose_most_correlated(walk: Walk) -> None:
    """Make the most correlated variable the next to enter, and its correlation the new alpha."""
    values, active, dropped, waits = walk.values, walk.sweep.active, walk.dropped, walk.waits
    upper, lower, levels = walk.upper, walk.lower, walk.levels
    top, forget_drops = 0.0, walk.alpha == 0
    for j in range(len(waits)):
        dropped[j] &= not forget_drops
        waits[j] = 0.0 if active[j] | dropped[j] | (upper[j] == UNBOUNDED) else abs(values[j])
        top = max(top, waits[j])
    walk.goal, walk.event = -1.0, -1
    if walk.sweep.has_basis:
        _claim(walk, np.float64(0), max(top, walk.alpha))
    if top <= max(walk.alpha, walk.smallest_alpha) or walk.sweep.size >= walk.sweep.rank:
        walk.finished = walk.alpha <= walk.smallest_alpha
        return
    shrink = walk.alpha / top
    for j in range(len(waits)):
        waits[j] = 1 - waits[j] / top
        levels[j] *= shrink
        if dropped[j]:
            upper[j] = lower[j] = abs(levels[j])
        elif active[j] and forget_drops:
            upper[j] = lower[j] = UNBOUNDED  # no penalty is left on it, so it may change sign
        elif not active[j] and upper[j] != UNBOUNDED:
            upper[j] = lower[j] = 1.0
    walk.alpha, walk.finished = top, False
    walk.event = _first_event(waits)[0]


@step
def _apply_event(walk: Walk) -> None:
    variable, sweep = walk.event, walk.sweep
    walk.event = -1
    walk.events += 1
    if walk.events > _STEPS_PER_VARIABLE * (sweep.rank + len(walk.waits)):
        raise ArithmeticError("the least-angle path is cycling on rounding errors")
    if not sweep_variable(sweep, variable, walk.waits):
        walk.upper[variable] = walk.lower[variable] = UNBOUNDED
        walk.blocked = True
    elif sweep.active[variable]:
        _note_entry(walk, variable)
    else:
        _note_drop(walk, variable)


@step
def _note_entry(walk: Walk, variable: int) -> None:
    # A dropped variable's bounds can be closer than rounding, so it is its direction that tells which it met.
    positive = (walk.sweep.fit[variable] if walk.dropped[variable] else walk.values[variable]) > 0
    level = abs(walk.levels[variable]) if walk.dropped[variable] else 1.0
    walk.levels[variable] = level if positive else -level
    walk.values[variable] = 0.0
    walk.dropped[variable] = False
    walk.upper[variable] = 0.0 if walk.drops and not positive else UNBOUNDED
    walk.lower[variable] = 0.0 if walk.drops and positive else UNBOUNDED
    if walk.entry_alphas[variable] == 0:
        walk.entry_alphas[variable] = walk.alpha
        walk.order[walk.entered] = variable
        walk.entered += 1


@step
def _note_drop(walk: Walk, variable: int) -> None:
    """The variable comes back when its correlation reaches what it would be had it stayed (FLASH, appendix B)."""
    upper, lower, levels, active, dropped = walk.upper, walk.lower, walk.levels, walk.sweep.active, walk.dropped
    walk.values[variable] = levels[variable] * walk.alpha
    upper[variable] = lower[variable] = abs(levels[variable])
    dropped[variable] = True
    if walk.blocked:  # what was collinear with the active variables may no longer be
        walk.blocked = False
        for j in range(len(upper)):
            if not active[j]:
                upper[j] = lower[j] = abs(levels[j]) if dropped[j] else 1.0
