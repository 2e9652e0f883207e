"""What each path knows of the columns outside its working set, and the stages by which it advances.

A stage is followed on trial, on the columns that are nearest to entering. If no other column should have entered, the
trial becomes the path. Otherwise the stage is followed again, with those columns too.
"""

import numpy as np

from ...compiled.compilation import Indices, Mask, Matrix, Vector, kernel, new_record, record_type, step
from ...compiled.rows import copy_into
from ..basis import Basis, BasisType
from ..homotopy import PathState, Stop, advance, has_reached
from ..states import PathStates, PathStatesType, rule_in
from .kkt import any_reaches, as_probes, choose_anchors, inner_products
from .working_set import first_path, must_stay, regrouped

_BINS = 256
_DRIFT = 0.7  # how much of its last change a column's ratio is expected to repeat
_FIRST_STAGE, _LONGEST_STAGE = 8.0, 48.0  # steps


class Screen:
    variance: Vector
    spread: Vector
    """Of each scaled column, on the training rows."""
    widest: float
    anchor: Vector
    """The last probe that was multiplied by all of X."""
    ratios: Vector
    """Each column's product with it: its correlation over the level at which it would enter."""
    nearness: Vector
    inside: Mask
    candidates: int
    length: float
    """Of the next stage, in steps."""
    failures: int
    """Of this stage."""
    verified: int
    """This stage's checkpoints that have held already."""

    is_on_trial: bool
    probes: Matrix
    gram: Matrix
    anchors: Indices


ScreenType = record_type(Screen)


class Screens:
    each: list[Screen]


ScreensType = record_type(Screens)


@kernel
def settle(states: PathStates, trials: PathStates, screens: Screens, first: int, last: int, products: Matrix) -> None:
    """Keep the trials whose checkpoints hold. `products` is X times their `anchor_probes`."""
    row = 0
    for k in range(first, last):
        screen = screens.each[k]
        if not screen.is_on_trial:
            continue
        if _holds(screen, trials.paths[k], products[row:]):
            states.paths[k] = trials.paths[k]
            screen.length = screen.length if screen.failures else min(1.25 * screen.length + 0.5, _LONGEST_STAGE)
            screen.failures, screen.verified = 0, 0
        else:
            screen.length, screen.failures = max(0.7 * screen.length, 1.0), screen.failures + 1
            if screen.failures > len(screen.inside):  # each failure adds a column
                raise ArithmeticError("a working set is not growing")
        row += len(screen.anchors) - 1


@kernel
def begin_trials(
    states: PathStates, screens: Screens, alpha: float, steps: Indices, entered: int
) -> tuple[PathStates, Indices]:
    """A copy of each path that is short of the stop, on its next working set, and the step at which its stage ends."""
    trials: PathStates = new_record(PathStatesType)
    trials.paths, ends = states.paths.copy(), np.zeros(len(steps), np.int64)
    for k in range(len(steps)):
        path, screen = states.paths[k], screens.each[k]
        screen.is_on_trial = not has_reached(path, Stop(alpha, steps[k], entered))
        if screen.is_on_trial:
            if not screen.failures:
                screen.inside[:] = False
                for j in range(len(path.waits)):
                    screen.inside[path.sweep.basis.members[j]] = must_stay(path, j)
            length = screen.verified + int(screen.length)
            trials.paths[k] = regrouped(path, _members(screen), screen.variance, 2 * length + 2)
            ends[k] = min(steps[k], path.steps + length)
    return trials, ends


@kernel
def advance_trials(trials: PathStates, alpha: float, steps: Indices, entered: int) -> None:
    for k in range(len(steps)):
        advance(trials.paths[k], trials.paths[k].sweep.basis, Stop(alpha, steps[k], entered))


@kernel
def new_wide_paths(
    columns: Matrix,
    shares: Matrix,
    held_out: Matrix,
    responses: Matrix,
    means: Matrix,
    scales: Matrix,
    variances: Matrix,
    covariances: Matrix,
    ranks: Indices,
    y_spreads: Vector,
    rules: Matrix,
    candidates: int,
    is_traced: bool,
) -> tuple[PathStates, Screens]:
    """Paths at the empty model. Each matrix but `columns` has a row for each."""
    states: PathStates = new_record(PathStatesType)
    screens: Screens = new_record(ScreensType)
    screens.each = [
        _new_screen(variances[k], covariances[k], shares[k], responses[k], candidates) for k in range(len(shares))
    ]
    paths = []
    for k in range(len(shares)):
        basis: Basis = new_record(BasisType)
        basis.columns, basis.shares, basis.response = columns, shares[k], responses[k]
        basis.mean, basis.scale, basis.members = means[k], scales[k], _members(screens.each[k])
        paths.append(first_path(basis, variances[k], held_out[k], ranks[k], y_spreads[k], rule_in(rules[k]), is_traced))
    states.paths = paths
    return states, screens


@kernel
def anchor_probes(trials: PathStates, screens: Screens, first: int, most: int) -> tuple[Matrix, int]:
    """The new anchors of the trials from `first` on, about `most` at a time, and the trial after the last of them."""
    last, count = first, 0
    while last < len(screens.each) and count < most:
        screen, trial = screens.each[last], trials.paths[last]
        if screen.is_on_trial:
            checkpoints, shares = (
                trial.checkpoints[min(screen.verified, trial.checkpoint_count) : trial.checkpoint_count],
                trial.sweep.basis.shares,
            )
            screen.probes = np.empty((len(checkpoints) + 1, len(shares)))
            copy_into(screen.probes[0], screen.anchor)
            as_probes(checkpoints, shares, screen.probes[1:])
            screen.gram = inner_products(screen.probes, shares)
            screen.anchors = choose_anchors(screen.gram, screen.widest)
            count += len(screen.anchors) - 1
        last += 1
    out, row = np.empty((count, len(screens.each[0].anchor))), 0
    for k in range(first, last):
        screen = screens.each[k]
        for a in range(1, len(screen.anchors) if screen.is_on_trial else 0):
            copy_into(out[row], screen.probes[screen.anchors[a]])
            row += 1
    return out, last


@kernel
def all_have_reached(states: PathStates, alpha: float, steps: Indices, entered: int) -> bool:
    reached = True
    for k in range(len(steps)):
        reached &= has_reached(states.paths[k], Stop(alpha, steps[k], entered))
    return reached


@step
def _new_screen(variance: Vector, covariances: Vector, shares: Vector, response: Vector, candidates: int) -> Screen:
    screen: Screen = new_record(ScreenType)
    p, top, widest = len(variance), 1e-300, 0.0
    spread, nearness, anchor = np.empty(p), np.empty(p), np.empty(len(shares))
    for j in range(p):
        spread[j] = np.sqrt(variance[j])
        top, widest = max(top, abs(covariances[j])), max(widest, spread[j])
    top = top if top > 1e-100 else 1.0
    for j in range(p):
        covariances[j] /= top
        nearness[j] = abs(covariances[j])
    for i in range(len(shares)):
        anchor[i] = shares[i] * response[i] / top
    screen.variance, screen.spread, screen.widest, screen.anchor = variance, spread, widest, anchor
    screen.ratios, screen.nearness, screen.inside = covariances, nearness, np.zeros(p, np.bool_)
    screen.candidates, screen.length, screen.failures, screen.verified = candidates, _FIRST_STAGE, 0, 0
    return screen


@step
def _members(screen: Screen) -> Indices:
    """Add the most near of the outside columns: half as many after a failure, and twice that after each more."""
    nearness, inside = screen.nearness, screen.inside
    bits = np.float64(1e-300).view(np.int64)  # non-negative floats order as their bits do
    for j in range(len(nearness)):
        bits = max(bits, np.float64(0.0 if inside[j] else nearness[j]).view(np.int64))
    factor = (_BINS - 0.5) / min(np.int64(bits).view(np.float64), 1e150)
    counts, found, count = np.zeros(_BINS, np.int64), np.empty(len(nearness) + 1, np.int64), 0
    for j in range(len(nearness)):
        found[count] = j
        count += inside[j] | (nearness[j] * factor >= _BINS // 4)
    for j in found[:count]:
        counts[int(min(nearness[j] * factor, _BINS - 1.0))] += not inside[j]
    wanted, lowest = (screen.candidates + 1) // 2 << min(abs(screen.failures - 1), 30), _BINS
    while wanted > 0 and lowest > _BINS // 4:
        lowest -= 1
        wanted -= counts[lowest]
    kept = 0
    for j in found[:count]:
        inside[j] |= nearness[j] * factor >= lowest
        found[kept] = j
        kept += inside[j]
    return found[:kept].copy()


@step
def _holds(screen: Screen, trial: PathState, products: Matrix) -> bool:
    """The KKT check, from anchor to anchor. The screen is left at the last anchor that held."""
    basis, anchors, ratios, nearness = trial.sweep.basis, screen.anchors, screen.ratios, screen.nearness
    scale = basis.scale
    for a in range(1, len(anchors)):
        after, ends = products[a - 1], anchors[a - 1 : a + 1]
        for j in range(len(after)):
            after[j] *= scale[j]
        probes, gram = screen.probes, screen.gram
        if any_reaches(basis.columns, scale, screen.spread, screen.inside, probes, gram, ends, ratios, after, nearness):
            screen.verified += anchors[a - 1]
            return False
        for j in range(len(after)):
            nearness[j] = max(abs(after[j]), abs(after[j] + _DRIFT * (after[j] - ratios[j])))
            ratios[j] = after[j]
        copy_into(screen.anchor, probes[anchors[a]])
    return True
