"""A Hessian that is kept from one penalty to the next, and extended as columns join.

For least squares it is exact for good. Otherwise it is that of an earlier fit, which slows Newton's
method a little and does not move its end.
"""

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Matrix, Vector, new_record, record_type, step
from ..compiled.rows import copy_into, dot, row_products
from .products import centred_gram


class Hessian:
    curvature: Vector
    """The rows' weights in it."""
    has_intercept: bool
    total: float
    known: Indices
    count: int
    places: Indices
    """Each column's place among the known ones, or -1."""
    gram: Matrix
    centres: Vector


HessianType = record_type(Hessian)


@step
def new_hessian(p: int, has_intercept: bool) -> Hessian:
    hessian: Hessian = new_record(HessianType)
    hessian.known, hessian.count, hessian.places = np.empty(0, np.int64), 0, np.full(p, -1)
    hessian.has_intercept = has_intercept
    return hessian


@step
def renew(hessian: Hessian, columns: Columns, which: Indices, curvature: Vector) -> tuple[Matrix, Vector, float]:
    """As `centred_gram`, and keep it."""
    for j in hessian.known[: hessian.count]:
        hessian.places[j] = -1
    for a in range(len(which)):
        hessian.places[which[a]] = a
    hessian.known, hessian.count, hessian.curvature = which.copy(), len(which), curvature.copy()
    hessian.gram, hessian.centres, hessian.total = centred_gram(columns, which, curvature, hessian.has_intercept)
    return hessian.gram, hessian.centres, hessian.total


@step
def is_worth_keeping(hessian: Hessian, columns: Columns, which: Indices) -> bool:
    """Whether extending it to these columns costs less than a new one, which is made at a higher speed."""
    missing = 0
    for j in which:
        missing += hessian.places[j] < 0
    return len(columns.dense) > 0 and hessian.count > 0 and 6 * missing * hessian.count < len(which) ** 2


@step
def kept(hessian: Hessian, dense: Matrix, which: Indices) -> tuple[Matrix, Vector, float]:
    """As `centred_gram`, at the weights that it was made with."""
    places, gram, centres = np.empty(len(which), np.int64), np.empty((len(which), len(which))), np.empty(len(which))
    for a in range(len(which)):
        if hessian.places[which[a]] < 0:
            _extend(hessian, dense, which[a])
        places[a] = hessian.places[which[a]]
    for a in range(len(which)):
        row, centres[a] = hessian.gram[places[a]], hessian.centres[places[a]]
        for b in range(len(which)):
            gram[a, b] = row[places[b]]
    return gram, centres, hessian.total


@step
def _extend(hessian: Hessian, dense: Matrix, column: int) -> None:
    count, curvature = hessian.count, hessian.curvature
    if count == len(hessian.known):
        _grow(hessian, count + count // 2 + 8)
    centre, weighted = dot(dense[column], curvature) / hessian.total, np.empty(len(curvature))
    for i in range(len(curvature)):
        weighted[i] = curvature[i] * (dense[column, i] - centre)
    hessian.known[count], hessian.places[column], hessian.centres[count] = column, count, centre
    gram = hessian.gram
    row_products(gram[count], dense, hessian.known[: count + 1], weighted)
    for a in range(count):
        gram[a, count] = gram[count, a]
    hessian.count = count + 1


@step
def _grow(hessian: Hessian, size: int) -> None:
    known, gram, centres = np.empty(size, np.int64), np.empty((size, size)), np.empty(size)
    for a in range(hessian.count):
        known[a], centres[a] = hessian.known[a], hessian.centres[a]
        copy_into(gram[a], hessian.gram[a])
    hessian.known, hessian.gram, hessian.centres = known, gram, centres
