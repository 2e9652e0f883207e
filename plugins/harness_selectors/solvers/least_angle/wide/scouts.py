"""What each walk knows of the columns outside its working set, and the stages by which it advances.

A stage is walked on trial, on the columns that are nearest to entering. If no other column should have entered, the
trial becomes the walk. Otherwise the stage is walked again, with those columns too.
"""

import numpy as np

from ...compiled.compilation import Indices, Mask, Matrix, Vector, kernel, new_record, record_type, step
from ...compiled.rows import copy_into
from ..basis import Basis, BasisType
from ..team import Team, TeamType, rule_in
from ..walk import Stop, Walk, has_reached
from .checking import any_reaches, as_probes, choose_anchors, inner_products
from .working_set import first_walk, must_stay, regrouped

_BINS = 256
_DRIFT = 0.7  # how much of its last change a column's ratio is expected to repeat
_FIRST_STAGE, _LONGEST_STAGE = 8.0, 48.0  # steps


class Scout:
    variance: Vector
    spread: Vector
    """Of each scaled column, on the training rows."""
    widest: float
    anchor: Vector
    """The last probe that was multiplied by all of X."""
    ratios: Vector
    """Each column's product with it: its correlation over the level at which it would enter."""
    urgency: Vector
    inside: Mask
    candidates: int
    length: float
    """Of the next stage, in steps."""
    failures: int
    """Of this stage."""
    trusted: int
    """This stage's claims that have held already."""

    is_on_trial: bool
    probes: Matrix
    gram: Matrix
    anchors: Indices


ScoutType = record_type(Scout)


class Scouts:
    each: list[Scout]


ScoutsType = record_type(Scouts)


@kernel
def settle(team: Team, trials: Team, scouts: Scouts, first: int, last: int, products: Matrix) -> None:
    """Keep the trials whose claims hold. `products` is X times their `anchor_probes`."""
    row = 0
    for k in range(first, last):
        scout = scouts.each[k]
        if not scout.is_on_trial:
            continue
        if _holds(scout, trials.walks[k], products[row:]):
            team.walks[k] = trials.walks[k]
            scout.length = scout.length if scout.failures else min(1.25 * scout.length + 0.5, _LONGEST_STAGE)
            scout.failures, scout.trusted = 0, 0
        else:
            scout.length, scout.failures = max(0.7 * scout.length, 1.0), scout.failures + 1
            if scout.failures > len(scout.inside):  # each failure adds a column
                raise ArithmeticError("a working set is not growing")
        row += len(scout.anchors) - 1


@kernel
def begin_trials(team: Team, scouts: Scouts, alpha: float, steps: Indices, entered: int) -> tuple[Team, Indices]:
    """A copy of each walk that is short of the stop, on its next working set, and the step at which its stage ends."""
    trials: Team = new_record(TeamType)
    trials.walks, ends = team.walks.copy(), np.zeros(len(steps), np.int64)
    for k in range(len(steps)):
        walk, scout = team.walks[k], scouts.each[k]
        scout.is_on_trial = not has_reached(walk, Stop(alpha, steps[k], entered))
        if scout.is_on_trial:
            if not scout.failures:
                scout.inside[:] = False
                for j in range(len(walk.waits)):
                    scout.inside[walk.sweep.basis.members[j]] = must_stay(walk, j)
            length = scout.trusted + int(scout.length)
            trials.walks[k] = regrouped(walk, _members(scout), scout.variance, 2 * length + 2)
            ends[k] = min(steps[k], walk.steps + length)
    return trials, ends


@kernel
def new_wide_team(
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
) -> tuple[Team, Scouts]:
    """Walks at the empty model. Each matrix but `columns` has a row for each."""
    team: Team = new_record(TeamType)
    scouts: Scouts = new_record(ScoutsType)
    scouts.each = [
        _new_scout(variances[k], covariances[k], shares[k], responses[k], candidates) for k in range(len(shares))
    ]
    walks = []
    for k in range(len(shares)):
        basis: Basis = new_record(BasisType)
        basis.columns, basis.shares, basis.response = columns, shares[k], responses[k]
        basis.mean, basis.scale, basis.members = means[k], scales[k], _members(scouts.each[k])
        walks.append(first_walk(basis, variances[k], held_out[k], ranks[k], y_spreads[k], rule_in(rules[k]), is_traced))
    team.walks = walks
    return team, scouts


@kernel
def anchor_probes(trials: Team, scouts: Scouts, first: int, most: int) -> tuple[Matrix, int]:
    """The new anchors of the trials from `first` on, about `most` at a time, and the trial after the last of them."""
    last, count = first, 0
    while last < len(scouts.each) and count < most:
        scout, trial = scouts.each[last], trials.walks[last]
        if scout.is_on_trial:
            claims, shares = trial.claims[min(scout.trusted, trial.claimed) : trial.claimed], trial.sweep.basis.shares
            scout.probes = np.empty((len(claims) + 1, len(shares)))
            copy_into(scout.probes[0], scout.anchor)
            as_probes(claims, shares, scout.probes[1:])
            scout.gram = inner_products(scout.probes, shares)
            scout.anchors = choose_anchors(scout.gram, scout.widest)
            count += len(scout.anchors) - 1
        last += 1
    out, row = np.empty((count, len(scouts.each[0].anchor))), 0
    for k in range(first, last):
        scout = scouts.each[k]
        for a in range(1, len(scout.anchors) if scout.is_on_trial else 0):
            copy_into(out[row], scout.probes[scout.anchors[a]])
            row += 1
    return out, last


@kernel
def all_have_reached(team: Team, alpha: float, steps: Indices, entered: int) -> bool:
    reached = True
    for k in range(len(steps)):
        reached &= has_reached(team.walks[k], Stop(alpha, steps[k], entered))
    return reached


@step
def _new_scout(variance: Vector, covariances: Vector, shares: Vector, response: Vector, candidates: int) -> Scout:
    scout: Scout = new_record(ScoutType)
    p, top, widest = len(variance), 1e-300, 0.0
    spread, urgency, anchor = np.empty(p), np.empty(p), np.empty(len(shares))
    for j in range(p):
        spread[j] = np.sqrt(variance[j])
        top, widest = max(top, abs(covariances[j])), max(widest, spread[j])
    top = top if top > 1e-100 else 1.0
    for j in range(p):
        covariances[j] /= top
        urgency[j] = abs(covariances[j])
    for i in range(len(shares)):
        anchor[i] = shares[i] * response[i] / top
    scout.variance, scout.spread, scout.widest, scout.anchor = variance, spread, widest, anchor
    scout.ratios, scout.urgency, scout.inside = covariances, urgency, np.zeros(p, np.bool_)
    scout.candidates, scout.length, scout.failures, scout.trusted = candidates, _FIRST_STAGE, 0, 0
    return scout


@step
def _members(scout: Scout) -> Indices:
    """Add the most urgent of the outside columns: half as many after a failure, and twice that after each more."""
    urgency, inside = scout.urgency, scout.inside
    bits = np.float64(1e-300).view(np.int64)  # non-negative floats order as their bits do
    for j in range(len(urgency)):
        bits = max(bits, np.float64(0.0 if inside[j] else urgency[j]).view(np.int64))
    factor = (_BINS - 0.5) / min(np.int64(bits).view(np.float64), 1e150)
    counts, found, count = np.zeros(_BINS, np.int64), np.empty(len(urgency) + 1, np.int64), 0
    for j in range(len(urgency)):
        found[count] = j
        count += inside[j] | (urgency[j] * factor >= _BINS // 4)
    for j in found[:count]:
        counts[int(min(urgency[j] * factor, _BINS - 1.0))] += not inside[j]
    wanted, lowest = (scout.candidates + 1) // 2 << min(abs(scout.failures - 1), 30), _BINS
    while wanted > 0 and lowest > _BINS // 4:
        lowest -= 1
        wanted -= counts[lowest]
    kept = 0
    for j in found[:count]:
        inside[j] |= urgency[j] * factor >= lowest
        found[kept] = j
        kept += inside[j]
    return found[:kept].copy()


@step
def _holds(scout: Scout, trial: Walk, products: Matrix) -> bool:
    """Check the claims from anchor to anchor. The scout is left at the last anchor that held."""
    basis, anchors, ratios, urgency = trial.sweep.basis, scout.anchors, scout.ratios, scout.urgency
    scale = basis.scale
    for a in range(1, len(anchors)):
        after, ends = products[a - 1], anchors[a - 1 : a + 1]
        for j in range(len(after)):
            after[j] *= scale[j]
        probes, gram = scout.probes, scout.gram
        if any_reaches(basis.columns, scale, scout.spread, scout.inside, probes, gram, ends, ratios, after, urgency):
            scout.trusted += anchors[a - 1]
            return False
        for j in range(len(after)):
            urgency[j] = max(abs(after[j]), abs(after[j] + _DRIFT * (after[j] - ratios[j])))
            ratios[j] = after[j]
        copy_into(scout.anchor, probes[anchors[a]])
    return True
