"""Least squares with the sorted L1 penalty, by accelerated proximal steps on a working set."""

import numpy as np

from ..compiled.compilation import Matrix, Vector, kernel, step
from ..compiled.rows import dot
from ..problem import Problem

_MOST_STEPS = 20_000
_TOLERANCE = 1e-9
_LEAST_GROWTH = 20


def sorted_l1_fit(problem: Problem, penalties: Vector, start: Vector) -> Vector:
    """Minimise ‖y − Xβ‖² / 2n + Σ penalties_i |β|_(i), for falling penalties."""
    coef, working, is_solved = start.copy(), start != 0, not start.any()
    while True:
        columns = problem.columns(working)
        if not is_solved:
            gram, target = columns.T @ columns / problem.n, problem.y @ columns / problem.n
            coef[working] = _minimise(gram, target, penalties[: len(target)].copy(), coef[working])
        gradient = np.abs(problem.covariances(problem.y - columns @ coef[working]))
        # The fit is optimal if no partial sum of the sorted gradients passes that of the penalties.
        order = np.argsort(-gradient, kind="stable")
        excess = np.cumsum(gradient[order] - penalties)
        leading = order[: 1 + int(np.argmax(excess))]
        missing = leading[~working[leading]]
        if excess.max() <= 1e-7 or not len(missing):
            return coef
        working[missing[: max(_LEAST_GROWTH, np.count_nonzero(working))]], is_solved = True, False


@kernel
def _minimise(gram: Matrix, target: Vector, penalties: Vector, coef: Vector) -> Vector:
    """FISTA. The curvature is raised until it bounds the step's, and the momentum is dropped when it misleads."""
    size, curvature, momentum = len(coef), 1.0, 1.0
    ahead, gradient, moved = coef.copy(), np.empty(size), np.empty(size)
    for _ in range(_MOST_STEPS):
        for j in range(size):
            gradient[j] = target[j] - dot(gram[j], ahead)
        while True:
            new = _shrunk(ahead + gradient / curvature, penalties / curvature)
            change = new - ahead
            for j in range(size):
                moved[j] = dot(gram[j], change)
            if dot(change, moved) <= curvature * dot(change, change):
                break
            curvature *= 1.5
        if curvature**2 * dot(change, change) < _TOLERANCE**2:
            return new
        before = momentum if dot(change, new - coef) >= 0 else 1.0
        momentum = (1 + np.sqrt(1 + 4 * before**2)) / 2
        ahead, coef = new + (before - 1) / momentum * (new - coef), new
    return coef


@step
def _shrunk(values: Vector, penalties: Vector) -> Vector:
    """The proximal step: sort by size, subtract, pool neighbours until they fall, and clip at 0."""
    order = np.argsort(-np.abs(values))
    sums, counts, pools = np.empty(len(values)), np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        sums[pools], counts[pools] = abs(values[order[i]]) - penalties[i], 1
        while pools and sums[pools - 1] * counts[pools] <= sums[pools] * counts[pools - 1]:
            pools -= 1
            sums[pools] += sums[pools + 1]
            counts[pools] += counts[pools + 1]
        pools += 1
    out, i = np.empty(len(values)), 0
    for pool in range(pools):
        for _ in range(counts[pool]):
            out[order[i]] = np.sign(values[order[i]]) * max(sums[pool] / counts[pool], 0.0)
            i += 1
    return out
