"""LAR on a problem's columns and on dummies that are drawn only as far as the path looks at them.

A standardised column of normal noise is a uniform direction among the centred ones. LAR sees an inactive column only
through its coordinates in the span of y and the active columns, which gains one direction a step. So a step draws one
more coordinate of each dummy, and the rest of a dummy is drawn when it enters. The path has the law of one on whole
dummies, at a cost of steps x dummies random numbers and not rows x dummies.

That span is the active columns' and one more direction, the residual of y on them. A column that enters turns only
this direction and the new one, so earlier coordinates are not kept.
"""

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector, kernel, new_record, record_type, step
from ..compiled.rows import COLLINEAR, copy_into, dot, row_products, with_more_rows

_ROOM = 16  # directions, at first


class _Span:
    """Every column has length 1 here."""

    columns: Matrix
    """The real ones, by rows, each of length √n."""
    size: int
    directions: Matrix
    """An orthonormal basis, a row each."""
    newest: Vector
    """The coordinates of all columns in the last direction: the real ones, and then the dummies."""
    shared: Matrix
    """The real columns' coordinates until a dummy enters, which are the same on every path; NaN where not known yet."""
    unseen: Vector
    """The length that each dummy has outside the span."""


_SpanType = record_type(_Span)


@kernel
def entries_among_dummies(
    columns: Matrix, y: Vector, dummies: int, stop: int, rng: np.random.Generator, shared: Matrix
) -> Indices:
    """The order of entry until `stop` dummies are in. A dummy's number is p or more."""
    p, n = columns.shape
    span: _Span = new_record(_SpanType)
    span.columns, span.size, span.shared, span.unseen = columns, 0, shared, np.ones(dummies)
    span.directions, span.newest = np.empty((_ROOM, n)), np.empty(p + dummies)
    _extend(span, y / np.sqrt(dot(y, y)), rng)
    correlations, along_residual, is_out = span.newest.copy(), span.newest.copy(), np.ones(p + dummies, np.bool_)
    slopes, order, count = np.zeros(p + dummies), np.empty(n, np.int64), 0
    j = int(np.argmax(np.abs(correlations)))
    level = abs(correlations[j])
    while count < n - 2 and level > 1e-10:
        is_out[j] = False
        if j >= p:
            span.shared = shared[:0]
        if j >= p and stop == 1:
            order[count] = j
            return order[: count + 1]
        _include(span, j, rng)
        if _join(span.newest, along_residual, slopes, j, np.sign(correlations[j])):
            order[count] = j
            count, stop = count + 1, stop - (j >= p)
        j, length = _next_entry(correlations, slopes, is_out, level)
        level -= length
        for i in range(len(slopes)):
            correlations[i] -= length * slopes[i]
    return order[:count]


@step
def _extend(span: _Span, direction: Vector, rng: np.random.Generator) -> None:
    (p, n), size, row = span.columns.shape, span.size, span.newest
    if size == len(span.directions):
        span.directions = with_more_rows(span.directions, size)
    copy_into(span.directions[size], direction)
    real = span.shared[size] if size < len(span.shared) else row[:p]
    if size >= len(span.shared) or np.isnan(real[0]):
        row_products(real, span.columns, np.arange(p), direction / np.sqrt(n))
    copy_into(row, real)
    drawn, unseen = row[p:], span.unseen
    _draw_coordinates(drawn, n - 1 - size, rng)
    for j in range(len(drawn)):
        drawn[j], unseen[j] = drawn[j] * unseen[j], np.sqrt(1 - drawn[j] ** 2) * unseen[j]
    span.size += 1


@step
def _draw_coordinates(out: Vector, dimensions: int, rng: np.random.Generator) -> None:
    """Each is one coordinate of a uniform direction, with density (1 − t²)^power. Few normal proposals are rejected."""
    power = (dimensions - 3) / 2
    if power <= 0:
        for j in range(len(out)):
            first, others = rng.standard_normal(), 0.0
            for _ in range(dimensions - 1):
                others += rng.standard_normal() ** 2
            out[j] = first / np.sqrt(first**2 + others)
        return
    spread, j = 1 / np.sqrt(2 * power), 0
    while j < len(out):
        out[j] = spread * rng.standard_normal()
        square, chance = out[j] ** 2, rng.random()
        is_sure = 2 * (1 - chance) * (1 - square) > power * square**2  # a bound that saves the logarithm
        if is_sure or (square < 1 and np.log(chance) < power * (np.log1p(-square) + square)):
            j += 1


@step
def _include(span: _Span, j: int, rng: np.random.Generator) -> None:
    """Make the span hold column j. If it does already, the newest coordinates are 0."""
    p, n = span.columns.shape
    rest = np.empty(n)
    for i in range(n):
        rest[i] = span.columns[j, i] / np.sqrt(n) if j < p else rng.standard_normal()
    rest -= rest.mean()
    for _ in range(2):  # twice, for rounding
        for k in range(span.size):
            overlap = dot(rest, span.directions[k])
            for i in range(n):
                rest[i] -= overlap * span.directions[k, i]
    squared = dot(rest, rest)
    if squared <= COLLINEAR or span.size == n - 1:
        span.newest[:] = 0
        return
    unseen = span.unseen[j - p] if j >= p else 0.0
    _extend(span, rest / np.sqrt(squared), rng)
    if j >= p:
        span.newest[j], span.unseen[j - p] = unseen, 0.0


@step
def _join(newest: Vector, along_residual: Vector, slopes: Vector, j: int, sign: float) -> bool:
    """Add column j to the active ones, unless they already span it. `slopes` are with the equiangular vector."""
    length = np.sqrt(along_residual[j] ** 2 + newest[j] ** 2)
    if length**2 <= COLLINEAR:
        return False
    cosine, sine, weight = along_residual[j] / length, newest[j] / length, (sign - slopes[j]) / length
    for i in range(len(slopes)):
        slopes[i] += weight * (cosine * along_residual[i] + sine * newest[i])
        along_residual[i] = sine * along_residual[i] - cosine * newest[i]
    return True


@step
def _next_entry(correlations: Vector, slopes: Vector, is_out: Mask, level: float) -> tuple[int, float]:
    """The first column whose correlation meets the falling level, and how far the level falls until then."""
    first, least = 0, level
    for j in range(len(slopes)):
        for sign in (1.0, -1.0):
            gap, closing = level - sign * correlations[j], 1 - sign * slopes[j]
            if gap < (least - 1e-13) * closing and closing > 1e-12 and is_out[j]:
                first, least = j, max(gap / closing, 0.0)
    return first, least
