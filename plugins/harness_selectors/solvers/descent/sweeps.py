"""Minimising a penalised quadratic one column or term at a time, by Gram updates or by updates of the residual.

Both take the same steps. The first costs the working set's size for each, and the second the length of a column.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.cholesky import backward_solve, cholesky, forward_solve
from ..compiled.compilation import Indices, Matrix, Vector, step
from .hessian import Hessian
from .penalties import Penalty, threshold
from .products import Design

FLAT = 1e-14
"""The curvature of a column that does not vary on the rows in use."""
_SPARED = 20  # sweeps for which a solve is counted, so that updates of the residual do not seem the cheaper


class Sweeping(NamedTuple):
    tolerance: float
    """The last sweep is one in which no coordinate gains as much."""
    most: int
    shuffles: bool
    """Where the columns have a common factor, any fixed order takes many times as long."""
    solves: bool
    """Whether Gram updates that crawl give way to a Cholesky solve."""


@step
def _shuffle(order: Indices, seed: int) -> None:
    state = 12345 + seed
    for i in range(1, len(order)):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        other = state * (i + 1) >> 31
        order[i], order[other] = order[other], order[i]


@step
def gram_sweeps(
    gram: Matrix, gradient: Vector, penalty: Penalty, alphas: Vector, centre: Vector, beta: Vector, sweeping: Sweeping
) -> int:
    """Update `beta`, until no coordinate gains the tolerance. Returns the number of sweeps.

    `gradient` is given at the quadratic's `centre`, and ends as that at `beta`.
    """
    for i in range(len(beta)):
        for k in range(len(beta) * (beta[i] != centre[i])):
            gradient[k] -= (beta[i] - centre[i]) * gram[i, k]
    order, earlier, solves_from, spared = np.arange(len(beta)), np.inf, 2, 0
    for sweep in range(sweeping.most):
        largest, size = 0.0, 0
        if sweeping.shuffles:
            _shuffle(order, sweep)
        for j in order:
            curvature = gram[j, j]
            if curvature < FLAT:
                continue
            updated = threshold(gradient[j] + curvature * beta[j], curvature, alphas[j], penalty)
            change, size = updated - beta[j], size + (updated != 0)
            if change != 0:
                beta[j] = updated
                largest = max(largest, curvature * change * change)
                for k in range(len(beta)):
                    gradient[k] -= change * gram[j, k]
        if largest < sweeping.tolerance:
            return sweep + 1 + spared
        # A solve costs about a sweep for every four columns in the model.
        is_slow = sweep >= solves_from and largest * (largest / earlier) ** (2 + size // 4) > sweeping.tolerance
        if is_slow and sweeping.solves:
            _solve_within_signs(gram, gradient, penalty, alphas, beta)
            solves_from, spared = sweep + 3 + sweep // 4, spared + _SPARED
        earlier = largest
    return sweeping.most


@step
def _solve_within_signs(gram: Matrix, gradient: Vector, penalty: Penalty, alphas: Vector, beta: Vector) -> None:
    """Towards the minimum on the columns in the model, until a penalised coefficient reaches 0."""
    used, size = np.empty(len(beta), np.int64), 0
    for j in range(len(beta)):
        used[size] = j
        size += beta[j] != 0
    factor, slopes = np.empty((size, size)), np.empty(size)
    for a in range(size):
        j = used[a]
        for b in range(a + 1):
            factor[a, b] = gram[j, np.uint64(used[b])]
        factor[a, a] += penalty.ridge * alphas[j]
        slopes[a] = gradient[j] - alphas[j] * (np.copysign(1.0, beta[j]) + penalty.ridge * beta[j])
    changes, share, leaving = backward_solve(factor, forward_solve(cholesky(factor), slopes)), 1.0, -1
    for a in range(size):
        j = used[a]
        if alphas[j] > 0 and (beta[j] + share * changes[a]) * beta[j] < 0:
            share, leaving = -beta[j] / changes[a], j
    for a in range(size):
        j = used[a]
        change = -beta[j] if j == leaving else share * changes[a]
        beta[j] += change
        for k in range(len(beta)):
            gradient[k] -= change * gram[j, k]


@step
def residual_sweeps(
    dense: np.ndarray,
    weights: Vector,
    residual: Vector,
    columns: Design,
    which: Indices,
    bounds: Indices,
    hessian: Hessian,
    penalty: Penalty,
    alphas: Vector,
    beta: Vector,
    sweeping: Sweeping,
) -> int:
    """As `gram_sweeps`, and for terms too. The first three are in one precision, and `dense` is empty if X is sparse.

    `residual` is in the predictor's units, at every row. A column's change reaches it in the pass that multiplies
    the next column by it.
    """
    starts, rows, values, total = columns.starts, columns.rows, columns.values, hessian.total
    centres, diagonal, goals, classes = hessian.centres, hessian.diagonal, np.empty(len(beta)), columns.classes

    def shift_and_multiply(last: int, change: float, column: int) -> float:
        """A closure, since passing these arrays would take longer than a short column's product."""
        product, size = dense.dtype.type(0), dense.dtype.type(change)
        if len(starts):
            for entry in range(np.uint64(starts[last]), np.uint64(starts[last + (change != 0)])):
                residual[rows[entry]] -= change * values[entry]
            for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                product += weights[rows[entry]] * residual[rows[entry]] * dense.dtype.type(values[entry])
        elif classes > 1:
            n, moved, next_one = np.uint64(dense.shape[1]), last // classes, column // classes
            top = np.uint64(last % classes) * n
            for i in range(n if change else np.uint64(0)):
                residual[top + i] -= size * dense[moved, i]
            top = np.uint64(column % classes) * n
            for i in range(n):
                product += weights[top + i] * residual[top + i] * dense[next_one, i]
        else:
            for i in range(len(residual)):
                residual[i] -= size * dense[last, i]
                product += weights[i] * residual[i] * dense[column, i]
        return product

    level, last, change = 0.0, 0, 0.0  # the weighted residual's sum, and the column whose change is not in it yet
    for i in range(len(residual)):
        level += weights[i] * residual[i]
    order = np.arange(len(bounds) - 1)
    for sweep in range(sweeping.most):
        largest = 0.0
        if sweeping.shuffles:
            _shuffle(order, sweep)
        for term in order:
            first, end, curvature, squares = bounds[term], bounds[term + 1], diagonal[bounds[term]], 0.0
            if curvature < FLAT:
                continue
            for a in range(first, end):
                product = shift_and_multiply(last, change, which[a])
                goals[a], change = product - centres[a] * level + curvature * beta[a], 0.0
                squares += goals[a] ** 2
            size = np.sqrt(squares) if end > first + 1 else goals[first]
            shrunk = threshold(size, curvature, alphas[first], penalty)
            for a in range(first, end):
                if change:
                    shift_and_multiply(last, change, last)
                updated = shrunk * goals[a] / size if shrunk and end > first + 1 else shrunk
                last, change, beta[a] = which[a], updated - beta[a], updated
                level -= change * total * centres[a]
                largest = max(largest, curvature * change * change)
        if largest < sweeping.tolerance:
            break
    shift_and_multiply(last, change, last)
    return sweep + 1
