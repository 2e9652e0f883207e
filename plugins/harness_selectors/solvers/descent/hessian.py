"""The loss's curvature on a working set, with any intercept profiled out.

Updates of the residual need only its diagonal, and Gram updates all of it. For least squares it never changes, so
what has been worked out is kept from one penalty to the next. Another family may keep it for a while, which slows
Newton's method a little and does not move its end.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, new_record, record_type, step
from ..compiled.rows import copy_into, total_of
from .products import Design, add_columns, centred_gram, moments, products

_LARGEST_GRAM = 400  # columns. Ten folds' matrices then still fit in the cache
_REUSE = 10  # penalties for which a kept Gram entry is expected to serve


class Hessian(NamedTuple):
    weights: Vector
    """Each row's curvature."""
    total: float
    """Their sum, which is the intercept's curvature. It is 0 where there is no intercept."""
    centres: Vector
    diagonal: Vector
    """Within a term, a bound on the largest eigenvalue of its block."""
    gram: Matrix
    """Empty for updates of the residual."""


class Memory:
    """What has been worked out at these weights."""

    weights: Vector
    sums: Vector
    squares: Vector
    largest: Vector
    """At a term's first column, the bound on its block. All three have NaN for columns that have not been met."""
    known: Indices
    count: int
    places: Indices
    """Each column's place among those known to `gram`, or -1."""
    gram: Matrix


MemoryType = record_type(Memory)


@step
def new_memory(p: int, weights: Vector) -> Memory:
    """With p = 0 it keeps nothing."""
    memory: Memory = new_record(MemoryType)
    memory.sums, memory.squares, memory.places = np.full(p, np.nan), np.empty(p), np.full(p, -1)
    memory.largest = np.full(p, np.nan)
    memory.known, memory.count, memory.gram = np.empty(0, np.int64), 0, np.empty((0, 0))
    memory.weights = weights.copy()
    return memory


@step
def gram_is_cheaper(memory: Memory, columns: Design, which: Indices, sweeps: float) -> bool:
    """Than updates of the residual, over this many sweeps. The costs are for one column, in about nanoseconds."""
    size, rows = len(which), len(memory.weights)
    product = rows * (0.1 if len(columns.single) else 0.2)
    making = rows * (1.6 + 0.035 * size) + 2 * size
    if len(columns.starts):
        filled = len(columns.values) / columns.width
        product, making = filled, filled * (4 + filled * size / rows) + 2 * size
    if len(memory.places):
        making = 0.7 * size
        for j in which:
            making += (memory.places[j] < 0) * (product + 2 * rows / size) / _REUSE
    return size <= _LARGEST_GRAM and making + sweeps * (15 + 0.15 * size) < sweeps * (40 + 1.8 * product)


@step
def hessian_on(
    memory: Memory, columns: Design, which: Indices, bounds: Indices, has_intercept: bool, is_whole: bool
) -> Hessian:
    """`bounds` are the places in `which` at which terms start, and its end."""
    weights = memory.weights
    total = total_of(weights) * has_intercept
    centres, diagonal = _recalled_moments(memory, columns, which, weights)
    for a in range(len(which)):
        centres[a] = centres[a] / total if total else 0.0
        diagonal[a] -= total * centres[a] ** 2
    gram = np.empty((0, 0))
    if is_whole and memory.count:
        gram = _recalled_gram(memory, columns, which, weights, centres)
    elif is_whole:
        gram = centred_gram(columns, which, weights, centres, total)
        if len(memory.places):
            memory.known, memory.count, memory.gram = which.copy(), len(which), gram
            for a in range(len(which)):
                memory.places[which[a]] = a
    for a in range(len(gram)):
        diagonal[a] = gram[a, a]
    for term in range(len(bounds) - 1):
        first, end = bounds[term], bounds[term + 1]
        if end == first + 1:
            continue
        largest = memory.largest[which[first]] if len(memory.largest) else np.nan
        if end == first + columns.classes:  # one column's classes have no row in common
            largest = 0.0
            for a in range(first, end):
                largest = max(largest, diagonal[a])
        elif np.isnan(largest):
            largest = _largest_row(centred_gram(columns, which[first:end], weights, centres[first:end], total))
        if len(memory.largest):
            memory.largest[which[first]] = largest
        diagonal[first:end] = largest
    return Hessian(weights, total, centres, diagonal, gram)


@step
def _largest_row(block: Matrix) -> float:
    """Gershgorin's bound, which is exact for orthonormal columns."""
    largest = 0.0
    for a in range(len(block)):
        row = 0.0
        for b in range(len(block)):
            row += abs(block[a, b])
        largest = max(largest, row)
    return largest


@step
def _recalled_moments(memory: Memory, columns: Design, which: Indices, weights: Vector) -> tuple[Vector, Vector]:
    known_sums, known_squares = memory.sums, memory.squares
    if not len(known_sums):
        return moments(columns, which, weights)
    new, count = which.copy(), 0
    for j in which:
        new[count] = j
        count += np.isnan(known_sums[j])
    if count:
        sums, squares = moments(columns, new[:count], weights)
        for a in range(count):
            known_sums[new[a]], known_squares[new[a]] = sums[a], squares[a]
    sums, squares = np.empty(len(which)), np.empty(len(which))
    for a in range(len(which)):
        sums[a], squares[a] = known_sums[which[a]], known_squares[which[a]]
    return sums, squares


@step
def _recalled_gram(memory: Memory, columns: Design, which: Indices, weights: Vector, centres: Vector) -> Matrix:
    places, gram, known_places = np.empty(len(which), np.int64), np.empty((len(which), len(which))), memory.places
    for a in range(len(which)):
        if known_places[which[a]] < 0:
            _learn(memory, columns, which[a], weights, centres[a])
        places[a] = known_places[which[a]]
    kept = memory.gram
    for a in range(len(which)):
        for b in range(len(which)):
            gram[a, b] = kept[np.uint64(places[a]), np.uint64(places[b])]
    return gram


@step
def _learn(memory: Memory, columns: Design, column: int, weights: Vector, centre: float) -> None:
    """Its Gram entries with the columns that are known."""
    _make_room(memory)
    count, weighted = memory.count, np.full(len(weights), -centre)
    memory.known[count], memory.places[column], memory.count = column, count, count + 1
    add_columns(weighted, columns, memory.known[count : count + 1], np.ones(1))
    for i in range(len(weights)):
        weighted[i] *= weights[i]
    entries, kept = products(columns, memory.known[: count + 1], weighted), memory.gram
    for b in range(count + 1):
        kept[count, b] = kept[b, count] = entries[b]


@step
def _make_room(memory: Memory) -> None:
    if memory.count == len(memory.known):
        size = memory.count + memory.count // 2 + 16
        known, gram = np.empty(size, np.int64), np.empty((size, size))
        for a in range(memory.count):
            known[a] = memory.known[a]
            copy_into(gram[a], memory.gram[a])
        memory.known, memory.gram = known, gram
