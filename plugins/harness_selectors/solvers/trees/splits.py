"""The best split of a node, among columns drawn at random. Each column is sorted once, for all the trees."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, step

_WORD = 32


class Sorted(NamedTuple):
    """Each has shape (p, n). The last two are flat."""

    values: Matrix
    rows: Indices
    """In each column's order."""
    ranks: Indices
    """Each row's place in it."""


class Split(NamedTuple):
    column: int
    """-1 if there is none."""
    rank: int
    """The rows with a lower one go left."""
    gain: float
    """The fall in the weighted sum of squares."""


def sorted_columns(X: Matrix) -> Sorted:
    rows, ranks = np.argsort(X.T, axis=1), np.empty(X.T.shape, np.int64)
    np.put_along_axis(ranks, rows, np.arange(len(X)), axis=1)
    return Sorted(np.ascontiguousarray(np.take_along_axis(X.T, rows, axis=1)), rows.ravel(), ranks.ravel())


@step
def best_split(
    X: Sorted,
    y: Vector,
    weights: Vector,
    node: Indices,
    columns: Indices,
    tries: int,
    least: float,
    rng: np.random.Generator,
) -> Split:
    """For the rows in `node`, with at least this weight on each side. It draws `tries` of the `columns`, which it
    shuffles, and more if none of those has a split.
    """
    (values, rows, ranks), n, total, mean, varies = X, len(y), 0.0, 0.0, False
    for i in node:
        total, mean, varies = total + weights[i], mean + weights[i] * y[i], varies or y[i] != y[node[0]]
    # A bit for each rank puts the node's rows in a column's order with no sort.
    marks, mean, best, best_column, best_rank = np.zeros(n // _WORD + 1, np.int64), mean / total, 0.0, -1, 0
    for drawn in range(len(columns) * varies):
        if drawn >= tries and best_column >= 0:
            break
        other = drawn + int(rng.random() * (len(columns) - drawn))
        columns[drawn], columns[other] = columns[other], columns[drawn]
        j, weight, left, before = np.uint64(columns[drawn]), 0.0, 0.0, np.inf
        first = j * np.uint64(n)
        for i in node:
            rank = ranks[first + np.uint64(i)]
            marks[np.uint64(rank // _WORD)] |= 1 << rank % _WORD
        for word in range(len(marks)):
            bits, marks[word] = marks[word], 0
            while bits:
                place = np.uint64(_WORD * word + (np.float64(bits & -bits).view(np.int64) >> 52) - 1023)
                spread = weight * (total - weight)
                if left * left > best * spread and values[j, place] > before and least <= weight <= total - least:
                    best, best_column, best_rank = left * left / spread, columns[drawn], np.int64(place)  # type: ignore[assignment]
                row, before, bits = np.uint64(rows[first + place]), values[j, place], bits & (bits - 1)
                weight, left = weight + weights[row], left + weights[row] * (y[row] - mean)
    return Split(best_column, best_rank, best * total)


@step
def part(X: Sorted, node: Indices, split: Split) -> int:
    """Put the rows that go left first, and give their number."""
    ranks, first, count = X.ranks, split.column * X.values.shape[1], 0
    for a in range(len(node)):
        if ranks[first + node[a]] < split.rank:
            node[a], node[count] = node[count], node[a]
            count += 1
    return count
