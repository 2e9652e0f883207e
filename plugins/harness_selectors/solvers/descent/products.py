"""Products with a design that is stored by columns, densely or not."""

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Matrix, Vector, kernel, step
from ..compiled.rows import add_rows, copy_into, row_products

_BLOCK = 48  # rows of a Gram matrix that one product of matrices gives


@kernel
def products(columns: Columns, which: Indices, vector: Vector) -> Vector:
    """`X[:, which]' vector`."""
    dense, starts, rows, values, _ = columns
    out = np.empty(len(which))
    if len(dense):
        row_products(out, dense, which, vector)
        return out
    for a in range(len(which)):
        total = 0.0
        for entry in range(starts[which[a]], starts[which[a] + 1]):
            total += values[entry] * vector[rows[entry]]
        out[a] = total
    return out


@kernel
def predict(columns: Columns, which: Indices, beta: Vector, intercept: float, predictor: Vector) -> None:
    dense, starts, rows, values, _ = columns
    used, weights, count = np.empty(len(which), np.int64), np.empty((1, len(which))), 0
    for a in range(len(which)):
        used[count], weights[0, count] = which[a], beta[a]
        count += beta[a] != 0
    predictor[:] = intercept
    if len(dense):
        add_rows(predictor.reshape(1, -1), dense, used[:count], weights)
        return
    for a in range(count):
        for entry in range(starts[used[a]], starts[used[a] + 1]):
            predictor[rows[entry]] += weights[0, a] * values[entry]


@kernel
def centred_gram(
    columns: Columns, which: Indices, weights: Vector, has_intercept: bool
) -> tuple[Matrix, Vector, float]:
    """The weighted Gram matrix about the weighted means, those means, and the total weight.

    A model with no intercept is one whose intercept has an infinite curvature, so that it never moves.
    """
    total, centres = np.sum(weights) if has_intercept else np.inf, products(columns, which, weights)
    for a in range(len(which)):
        centres[a] /= total
    is_dense = len(columns.dense) > 0
    gram = (
        _lower_gram(columns.dense, which, weights, centres) if is_dense else _sparse_lower_gram(columns, which, weights)
    )
    for a in range(len(which)):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = gram[a, b] - (
                0.0 if is_dense or not has_intercept else total * centres[a] * centres[b]
            )
    return gram, centres, total


@step
def _lower_gram(dense: Matrix, which: Indices, weights: Vector, centres: Vector) -> Matrix:
    size, roots = len(which), np.sqrt(weights)
    gram, scaled = np.empty((size, size)), np.empty((size, len(weights)))
    for a in range(size):
        j, centre = which[a], centres[a]
        for i in range(len(roots)):
            scaled[a, i] = (dense[j, i] - centre) * roots[i]
    for first in range(0, size, _BLOCK):
        block = np.dot(scaled[first : first + _BLOCK], scaled[: first + _BLOCK].T)
        for a in range(len(block)):
            copy_into(gram[first + a], block[a])
    return gram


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
