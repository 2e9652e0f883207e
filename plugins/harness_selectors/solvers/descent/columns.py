"""A design stored by columns, for coordinate descent and Newton's method.

Most of a standardised 0-1 column is one value. Such designs are stored as their deviations from it: the
intercept absorbs the difference, and every product then costs only the deviations.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, kernel, step

_SPARSE_BELOW = 0.1  # share of entries that deviate


class Columns(NamedTuple):
    dense: Matrix
    """Shape (p, n), or empty if the rest holds the columns."""
    starts: Indices
    rows: Indices
    values: Vector
    offsets: Vector
    """What was subtracted from each column."""

    @classmethod
    def of(cls, X: Matrix) -> "Columns":
        offsets = np.median(X[:: max(1, len(X) // 15)], axis=0)
        deviates = offsets != X
        if deviates.sum() >= _SPARSE_BELOW * X.size:
            return cls(
                np.ascontiguousarray(X.T), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), 0 * offsets
            )
        columns, rows = np.nonzero(deviates.T)
        starts = np.searchsorted(columns, np.arange(X.shape[1] + 1))
        return cls(np.zeros((0, 0)), starts, rows.copy(), X[rows, columns] - offsets[columns], offsets)

    def on_rows(self, kept: np.ndarray) -> "Columns":
        """Those of the rows in a mask."""
        if len(self.dense):
            return self._replace(dense=self.dense.compress(kept, axis=1))
        entries = kept[self.rows]
        starts, numbers = np.append(0, entries.cumsum())[self.starts], kept.cumsum() - 1
        return self._replace(starts=starts, rows=numbers[self.rows[entries]], values=self.values[entries])


@kernel
def products(columns: Columns, which: Indices, vector: Vector) -> Vector:
    """`X[:, which]' vector`."""
    dense, starts, rows, values, _ = columns
    out = np.empty(len(which))
    for a in range(len(which)):
        j, total = which[a], 0.0
        if len(dense):
            for i in range(len(vector)):
                total += dense[j, i] * vector[i]
        else:
            for entry in range(starts[j], starts[j + 1]):
                total += values[entry] * vector[rows[entry]]
        out[a] = total
    return out


@step
def predict(columns: Columns, which: Indices, beta: Vector, intercept: float, n: int) -> Vector:
    dense, starts, rows, values, _ = columns
    predictor = np.full(n, intercept)
    for a in range(len(which)):
        j, weight = which[a], beta[a]
        if weight != 0 and len(dense):
            for i in range(n):
                predictor[i] += weight * dense[j, i]
        elif weight != 0:
            for entry in range(starts[j], starts[j + 1]):
                predictor[rows[entry]] += weight * values[entry]
    return predictor


@step
def centred_gram(columns: Columns, which: Indices, weights: Vector) -> tuple[Matrix, Vector, float]:
    """The weighted Gram matrix about the weighted means, those means, and the total weight."""
    total, centres = np.sum(weights), products(columns, which, weights)
    for a in range(len(which)):
        centres[a] /= total
    if len(columns.dense):
        dense, roots, scaled = columns.dense, np.sqrt(weights), np.empty((len(which), len(weights)))
        for a in range(len(which)):
            j, centre = which[a], centres[a]
            for i in range(len(roots)):
                scaled[a, i] = (dense[j, i] - centre) * roots[i]
        return np.dot(scaled, scaled.T), centres, total
    gram = _sparse_lower_gram(columns, which, weights)
    for a in range(len(which)):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = gram[a, b] - total * centres[a] * centres[b]
    return gram, centres, total


@step
def _sparse_lower_gram(columns: Columns, which: Indices, weights: Vector) -> Matrix:
    """Each entry meets those of earlier columns in its row, which are chained from the latest."""
    _, starts, rows, values, _ = columns
    size = 0
    for j in which:
        size += starts[j + 1] - starts[j]
    gram, latest = np.zeros((len(which), len(which))), np.full(len(weights), -1)
    earlier, owner, value, count = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size), 0
    for a in range(len(which)):
        for entry in range(starts[which[a]], starts[which[a] + 1]):
            row = rows[entry]
            earlier[count], owner[count], value[count] = latest[row], a, values[entry]
            link = latest[row] = count
            count += 1
            weighted = weights[row] * values[entry]
            while link >= 0:
                gram[a, owner[link]] += weighted * value[link]
                link = earlier[link]
    return gram
