"""Combinations and products of a matrix's rows: the loops in which a path spends most of its time."""

import numpy as np

from .compilation import Indices, Matrix, Vector, step

COLLINEAR = 1e-10
"""A variable stays out if the active ones leave less than this share of its variance."""
BATCH = 4
"""Combinations formed in one pass. Reading the rows is the cost, so four take little longer than one."""


@step
def aligned_rows(count: int, width: int) -> Matrix:
    """An uninitialised matrix that starts on a cache line."""
    buffer = np.empty(count * width + 8)
    offset = np.int64(buffer.ctypes.data % 64)
    start = ((64 - offset) % 64) // 8
    return buffer[start : start + count * width].reshape(count, width)


@step
def copy_into(target: Vector, source: Vector) -> None:
    """`target[:len(source)] = source`, which numba compiles slowly and does not vectorise."""
    for j in range(len(source)):
        target[j] = source[j]


@step
def add_rows(out: Matrix, matrix: Matrix, rows: Indices, weights: Matrix) -> None:
    """`out[b] += sum_i weights[b, i] * matrix[rows[i]]`, for one row of `out` or for `BATCH`.

    It calls nothing, so that numba counts no references to the arrays.
    """
    done = len(rows) - len(rows) % 4
    for i in range(0, done, 4):
        r0, r1, r2, r3 = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        a0, a1, a2, a3 = weights[0, i], weights[0, i + 1], weights[0, i + 2], weights[0, i + 3]
        if len(out) != BATCH:
            for j in range(matrix.shape[1]):
                out[0, j] += a0 * matrix[r0, j] + a1 * matrix[r1, j] + a2 * matrix[r2, j] + a3 * matrix[r3, j]
            continue
        b0, b1, b2, b3 = weights[1, i], weights[1, i + 1], weights[1, i + 2], weights[1, i + 3]
        c0, c1, c2, c3 = weights[2, i], weights[2, i + 1], weights[2, i + 2], weights[2, i + 3]
        d0, d1, d2, d3 = weights[3, i], weights[3, i + 1], weights[3, i + 2], weights[3, i + 3]
        for j in range(matrix.shape[1]):
            x0, x1, x2, x3 = matrix[r0, j], matrix[r1, j], matrix[r2, j], matrix[r3, j]
            out[0, j] += a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3
            out[1, j] += b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3
            out[2, j] += c0 * x0 + c1 * x1 + c2 * x2 + c3 * x3
            out[3, j] += d0 * x0 + d1 * x1 + d2 * x2 + d3 * x3
    for i in range(done, len(rows)):
        for b in range(len(out)):
            row, weight = rows[i], weights[b, i]
            for j in range(matrix.shape[1]):
                out[b, j] += weight * matrix[row, j]


@step
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@step
def total_of(values: Vector) -> float:
    """`np.sum`, which numba does not vectorise."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@step
def row_products(out: Vector, matrix: Matrix, rows: Indices, vector: Vector) -> None:
    """`out[i] = matrix[rows[i]] @ vector`."""
    last = len(rows) - 1
    for i in range(0, len(rows), 4):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        r0, r1, r2, r3 = rows[i], rows[i1], rows[i2], rows[i3]
        t0 = t1 = t2 = t3 = matrix.dtype.type(0)
        for j in range(len(vector)):
            value = vector[j]
            t0 += matrix[r0, j] * value
            t1 += matrix[r1, j] * value
            t2 += matrix[r2, j] * value
            t3 += matrix[r3, j] * value
        out[i], out[i1], out[i2], out[i3] = t0, t1, t2, t3


@step
def with_more_rows(matrix: Matrix, used: int) -> Matrix:
    """A matrix of twice the rows that starts with the first `used` of this one."""
    larger = aligned_rows(2 * len(matrix), matrix.shape[1])
    for i in range(used):
        copy_into(larger[i], matrix[i])
    return larger
