"""Products with a design, however its columns are stored. Sums over single-precision columns are in that precision."""

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Matrix, Singles, Unsigned, Vector, new_record, record_type, step
from ..compiled.rows import add_rows, copy_into, dot, row_products

_BLOCK = 48  # rows of a Gram matrix that one product of matrices gives


class Design:
    """`Columns` inside kernels. Passing a tuple counts a reference to each array, which a small problem feels."""

    dense: Matrix
    single: Singles
    starts: Indices
    rows: Unsigned
    values: Vector
    width: int
    classes: int


DesignType = record_type(Design)


@step
def design_of(columns: Columns) -> Design:
    design: Design = new_record(DesignType)
    design.dense, design.single, design.starts, design.rows, design.values, offsets, design.classes = columns
    design.width = len(offsets)
    return design


@step
def dense_columns(transposed: Matrix) -> Design:
    none, singles = np.empty(0), np.empty((0, 0), np.float32)
    return design_of(Columns(transposed, singles, np.empty(0, np.int64), np.empty(0, np.uint32), none, none, 1))


@step
def in_single(vector: Vector, columns: Design) -> Vector:
    """As long as their single-precision columns."""
    single = np.zeros(columns.single.shape[1], np.float32)
    copy_into(single, vector)
    return single


@step
def _of_its_class(vector: Vector, columns: Design, column: int) -> Vector:
    n = columns.dense.shape[1]
    return vector[column % columns.classes * n :][:n]


@step
def products(columns: Design, which: Indices, vector: Vector) -> Vector:
    """`X[:, which]' vector`."""
    out = np.empty(len(which))
    if columns.classes > 1:
        for a in range(len(which)):
            out[a] = dot(columns.dense[which[a] // columns.classes], _of_its_class(vector, columns, which[a]))
    elif len(columns.dense):
        row_products(out, columns.dense, which, vector)
    elif len(columns.single):
        row_products(out, columns.single, which, in_single(vector, columns))
    else:
        starts, rows, values = columns.starts, columns.rows, columns.values
        for a in range(len(which)):
            total = 0.0
            for entry in range(np.uint64(starts[which[a]]), np.uint64(starts[which[a] + 1])):
                total += values[entry] * vector[rows[entry]]
            out[a] = total
    return out


@step
def paired_products(single: Singles, which: Indices, vectors: Singles, out: Matrix, places: Indices) -> None:
    """`out[places[b], j] = single[j] @ vectors[b]`. Four columns meet two vectors at a time, and are read once."""
    last, zero = len(which) - 1, np.float32(0)
    for a in range(0, len(which), 4):
        j0, j1, j2, j3 = which[a], which[min(a + 1, last)], which[min(a + 2, last)], which[min(a + 3, last)]
        for b in range(0, len(vectors), 2):
            c = min(b + 1, len(vectors) - 1)
            s0, s1, s2, s3, t0, t1, t2, t3 = zero, zero, zero, zero, zero, zero, zero, zero
            for i in range(single.shape[1]):
                u, v = vectors[b, i], vectors[c, i]
                x0, x1, x2, x3 = single[j0, i], single[j1, i], single[j2, i], single[j3, i]
                s0, s1, s2, s3 = s0 + x0 * u, s1 + x1 * u, s2 + x2 * u, s3 + x3 * u
                t0, t1, t2, t3 = t0 + x0 * v, t1 + x1 * v, t2 + x2 * v, t3 + x3 * v
            first, second = places[b], places[c]
            out[first, j0], out[first, j1], out[first, j2], out[first, j3] = s0, s1, s2, s3
            out[second, j0], out[second, j1], out[second, j2], out[second, j3] = t0, t1, t2, t3


@step
def class_products(columns: Design, which: Indices, vectors: Matrix, out: Matrix, places: Indices) -> None:
    """`out[places[b], which] = X[:, which]' vectors[b]` for several classes, by products of matrices."""
    dense, classes = columns.dense, columns.classes
    by_class, gathered = vectors.reshape(-1, dense.shape[1]), np.empty((_BLOCK, dense.shape[1]))
    first, slots = 0, np.empty(len(which), np.int64)
    while first < len(which):
        end, count = first, 0
        while end < len(which):
            if end == first or which[end] // classes != which[end - 1] // classes:
                if count == _BLOCK:
                    break
                copy_into(gathered[count], dense[which[end] // classes])
                count += 1
            slots[end], end = count - 1, end + 1
        found = np.dot(gathered[:count], by_class.T)
        for a in range(first, end):
            for b in range(len(places)):
                out[places[b], which[a]] = found[slots[a], b * classes + which[a] % classes]
        first = end


@step
def add_columns(out: Vector, columns: Design, which: Indices, beta: Vector) -> None:
    """`out += X[:, which] beta`."""
    used, weights, count = np.empty(len(which), np.int64), np.empty((1, len(which))), 0
    for a in range(len(which)):
        used[count], weights[0, count] = which[a], beta[a]
        count += beta[a] != 0
    if columns.classes > 1:
        dense, classes = columns.dense, columns.classes
        for a in range(count):
            own, column, weight = _of_its_class(out, columns, used[a]), dense[used[a] // classes], weights[0, a]
            for i in range(len(own)):
                own[i] += weight * column[i]
    elif len(columns.dense):
        add_rows(out.reshape(1, -1), columns.dense, used[:count], weights)
    elif len(columns.single):
        _add_singles(out, columns.single, used[:count], weights[0])
    else:
        starts, rows, values = columns.starts, columns.rows, columns.values
        for a in range(count):
            for entry in range(np.uint64(starts[used[a]]), np.uint64(starts[used[a] + 1])):
                out[rows[entry]] += weights[0, a] * values[entry]


@step
def _add_singles(out: Vector, single: Singles, which: Indices, beta: Vector) -> None:
    total, last = np.zeros(single.shape[1], np.float32), len(which) - 1
    for a in range(0, len(which), 4):  # the last column stands in for any that are lacking, with a weight of 0
        a1, a2, a3 = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        j0, j1, j2, j3 = which[a], which[a1], which[a2], which[a3]
        b0, b1 = np.float32(beta[a]), np.float32(beta[a1] * (a1 - a))
        b2, b3 = np.float32(beta[a2] * (a2 - a1)), np.float32(beta[a3] * (a3 - a2))
        for i in range(len(total)):
            total[i] += b0 * single[j0, i] + b1 * single[j1, i] + b2 * single[j2, i] + b3 * single[j3, i]
    for i in range(len(out)):
        out[i] += total[i]


@step
def moments(columns: Design, which: Indices, weights: Vector) -> tuple[Vector, Vector]:
    """The weighted sum of each of these columns, and that of its squares."""
    dense, single, classes = columns.dense, columns.single, columns.classes
    if len(dense) and classes == 1:
        return _dense_moments(dense, which, weights)
    if len(single):
        return _dense_moments(single, which, in_single(weights, columns))
    starts, rows, values = columns.starts, columns.rows, columns.values
    sums, squares = np.zeros(len(which)), np.zeros(len(which))
    for a in range(len(which) * (classes > 1)):  # with no intercept, nothing needs the sums
        own, column, total = _of_its_class(weights, columns, which[a]), dense[which[a] // classes], 0.0
        for i in range(len(own)):
            total += own[i] * column[i] ** 2
        squares[a] = total
    for a in range(len(which) * (classes == 1)):
        for entry in range(starts[which[a]], starts[which[a] + 1]):
            sums[a] += weights[rows[entry]] * values[entry]
            squares[a] += weights[rows[entry]] * values[entry] ** 2
    return sums, squares


@step
def _dense_moments(dense: Matrix, which: Indices, weights: Vector) -> tuple[Vector, Vector]:
    sums, squares, zero = np.empty(len(which)), np.empty(len(which)), dense.dtype.type(0)
    for a in range(0, len(which), 2):
        b = min(a + 1, len(which) - 1)
        j, k, s, t, ss, tt = which[a], which[b], zero, zero, zero, zero
        for i in range(len(weights)):
            u, v = weights[i] * dense[j, i], weights[i] * dense[k, i]
            s, t, ss, tt = s + u, t + v, ss + u * dense[j, i], tt + v * dense[k, i]
        sums[a], sums[b], squares[a], squares[b] = s, t, ss, tt
    return sums, squares


@step
def centred_gram(columns: Design, which: Indices, weights: Vector, centres: Vector, total: float) -> Matrix:
    """The weighted Gram matrix about the `centres`. Those are the weighted means, given the `total` weight, or 0."""
    size, is_sparse = len(which), len(columns.starts) > 0
    if is_sparse:
        gram = _sparse_lower_gram(columns, which, weights)
    else:
        gram, scaled, roots = np.empty((size, size)), np.empty((size, len(weights))), np.sqrt(weights)
        if columns.classes > 1:
            scaled[:] = 0.0
        if len(columns.dense):
            _scale(scaled, columns.dense, which, columns.classes, centres, roots)
        else:
            _scale(scaled, columns.single, which, 1, centres, roots)
        for first in range(0, size, _BLOCK):
            block = np.dot(scaled[first : first + _BLOCK], scaled[: first + _BLOCK].T)
            for a in range(len(block)):
                for b in range(block.shape[1]):
                    gram[np.uint64(first + a), b] = block[a, b]
    for a in range(size):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = gram[a, b] - is_sparse * total * centres[a] * centres[b]
    return gram


@step
def _scale(out: Matrix, dense: Matrix, which: Indices, classes: int, centres: Vector, roots: Vector) -> None:
    n = np.uint64(len(roots) // classes)
    for a in range(len(which)):
        column, top, centre = which[a] // classes, np.uint64(which[a] % classes) * n, centres[a]
        for i in range(n):
            out[a, top + i] = (dense[column, i] - centre) * roots[top + i]


@step
def _sparse_lower_gram(columns: Design, which: Indices, weights: Vector) -> Matrix:
    """Each entry meets those of earlier columns in its row, which are chained from the latest."""
    starts, rows, values, size = columns.starts, columns.rows, columns.values, 0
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
