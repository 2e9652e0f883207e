"""The subset with the lowest information criterion, by branch and bound (after Furnival and Wilson 1974)."""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import COLLINEAR

_TIE = 1e-6  # of the criterion, which magnifies the rounding of a small error


@kernel
def best_of_all(covariance: Matrix, n: int, penalty: float, max_size: int) -> int:
    """As a bit mask, the subset with the least n log MSE + penalty x size. Of tied ones, that with the first columns.

    `covariance` is that of the standardised (X, y). A node holds the covariances of the variables that may still be
    added, and of y, given those chosen. Its i-th branch takes the i-th of them and none before it, so can do no better
    than all from the i-th on.
    """
    p = len(covariance) - 1
    partial, names = np.empty((max_size + 1, p + 1, p + 1)), np.empty((max_size + 1, p), np.int64)
    floors, scratch = np.empty((max_size + 1, p)), np.empty((p + 1, p + 1))
    counts, branches, members = (
        np.zeros(max_size + 1, np.int64),
        np.zeros(max_size + 1, np.int64),
        np.zeros(max_size + 1, np.int64),
    )
    counts[0] = _sort_into(partial[0], names[0], covariance, np.arange(p), p)
    _floors(floors[0], partial[0], counts[0], scratch)
    size, best, lowest = 0 if max_size else -1, 0, 0.0
    while size >= 0:
        node, i, count = partial[size], branches[size], counts[size]
        if i == count or _criterion(floors[size, i], n, penalty, size + 1) > lowest + _TIE:
            size -= 1
            continue
        branches[size] += 1
        chosen, rest = members[size] | 1 << names[size, i], count - i - 1
        value = _criterion(node[count, count] - node[i, count] ** 2 / node[i, i], n, penalty, size + 1)
        if value < lowest - _TIE or (value < lowest + _TIE and _comes_first(chosen, best)):
            best, lowest = chosen, value
        if rest and size + 1 < max_size and _criterion(floors[size, i], n, penalty, size + 2) < lowest + _TIE:
            for a in range(rest + 1):
                slope = node[i, i + 1 + a] / node[i, i]
                for b in range(rest + 1):
                    scratch[a, b] = node[i + 1 + a, i + 1 + b] - slope * node[i, i + 1 + b]
            counts[size + 1] = _sort_into(partial[size + 1], names[size + 1], scratch, names[size, i + 1 :], rest)
            size += 1
            branches[size], members[size] = 0, chosen
            _floors(floors[size], partial[size], counts[size], scratch)
    return best


@step
def _criterion(error: float, n: int, penalty: float, size: int) -> float:
    return float(n * np.log(max(error, 1e-12)) + penalty * size)


@step
def _comes_first(subset: int, other: int) -> bool:
    differing = subset ^ other
    return bool(differing & -differing & subset)


@step
def _sort_into(node: Matrix, names: Indices, source: Matrix, source_names: Indices, count: int) -> int:
    """The most useful first, so that the later branches are poor. Those that add nothing are left out."""
    order, gains, kept = np.empty(count + 1, np.int64), np.empty(count), 0
    for j in range(count):
        if source[j, j] > COLLINEAR:
            gain, place, kept = source[j, count] ** 2 / source[j, j], kept, kept + 1
            while place and gains[place - 1] < gain:
                order[place], gains[place], place = order[place - 1], gains[place - 1], place - 1
            order[place], gains[place] = j, gain
    order[kept] = count
    for a in range(kept + 1):
        for b in range(kept + 1):
            node[a, b] = source[order[a], order[b]]
    for a in range(kept):
        names[a] = source_names[order[a]]
    return kept


@step
def _floors(floors: Vector, node: Matrix, count: int, work: Matrix) -> None:
    """The error that is left by all the variables from each one on."""
    for a in range(count + 1):
        for b in range(count + 1):
            work[a, b] = node[a, b]
    error = node[count, count]
    for j in range(count - 1, -1, -1):
        if work[j, j] > COLLINEAR:
            error -= work[count, j] ** 2 / work[j, j]
            for a in range(j + 1):
                row = a if a < j else count
                slope = work[row, j] / work[j, j] if a == j else work[j, a] / work[j, j]
                for b in range(a + 1 if a < j else j):
                    work[row, b] -= slope * work[j, b]
        floors[j] = error
