"""Products and indexing on the small arrays of splicing."""

import numpy as np

from ...compiled.compilation import Indices, Matrix, Vector, step
from ...compiled.rows import row_products


@step
def largest_of(values: Vector, count: int) -> Indices:
    """The places of the largest values, in order. Of those that differ only by rounding, the first comes first."""
    left, places = values.copy(), np.empty(count, np.int64)
    for i in range(count):
        best, bar = 0, -1.0
        for j in range(len(left)):
            if left[j] > bar:
                best, bar = j, left[j] + 1e-10 * (1 + left[j])
        places[i], left[best] = best, -1
    return places


@step
def products_of(matrix: Matrix, vector: Vector) -> Vector:
    products = np.empty(len(matrix))
    row_products(products, matrix, np.arange(len(matrix)), vector)
    return products


# numpy's own forms of the next four take far longer to compile.


@step
def times(values: Vector, weights: Vector) -> Vector:
    weighted = np.empty(len(values))
    for i in range(len(values)):
        weighted[i] = values[i] * weights[i]
    return weighted


@step
def taken_at(values: np.ndarray, places: Indices) -> np.ndarray:
    taken = np.empty(len(places), values.dtype)
    for i, place in enumerate(places):
        taken[i] = values[place]
    return taken


@step
def block_of(matrix: Matrix, places: Indices) -> Matrix:
    block = np.empty((len(places), len(places)))
    for i, row in enumerate(places):
        for j, column in enumerate(places):
            block[i, j] = matrix[row, column]
    return block


@step
def end_to_end(first: Indices, second: Indices) -> Indices:
    joined = np.empty(len(first) + len(second), np.int64)
    for i in range(len(joined)):
        joined[i] = first[i] if i < len(first) else second[i - len(first)]
    return joined
