"""The sweep's updates as vectors over the rows, which belong to no particular set of columns.

A update's entry for a column that has never been swept is that column's covariance with the update's vector. So the
members of a working set can come and go at no cost. Updates are only ever added, so an earlier state stays good too.
"""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, record_type, step
from ..compiled.rows import add_rows, aligned_rows, copy_into, row_products, with_more_rows

_BLOCK = 16  # vectors that are read twice in a row, while they are still in the cache
_FIRST_UPDATES = 32


class Basis:
    columns: Matrix
    """X', for all the variables."""
    shares: Vector
    """The training rows' weights, which sum to 1."""
    mean: Vector
    scale: Vector
    response: Vector
    """y less its training mean."""

    members: Indices
    """The column of each variable in the working set, in rising order."""
    latest: Indices
    """Each member's last update, or -1."""
    residual: Vector
    """Of least squares on the active variables, at every row."""
    vectors: Matrix
    """Padded with zeros, so that no loop over one has odd numbers left."""
    loadings: Matrix
    """Update i's entry for the variable of update t, for t up to i."""
    pivots: Vector


BasisType = record_type(Basis)


@step
def empty_basis(basis: Basis) -> None:
    """In new arrays, since an earlier state may share the old ones."""
    basis.latest, basis.residual = np.full(len(basis.members), -1), basis.response.copy()
    basis.vectors = aligned_rows(_FIRST_UPDATES, (len(basis.shares) + 15) // 16 * 16)
    basis.loadings, basis.pivots = np.zeros((_FIRST_UPDATES, _FIRST_UPDATES)), np.empty(_FIRST_UPDATES)


@step
def covariances(basis: Basis, vector: Vector, wanted: Indices, out: Vector) -> None:
    """Of the members at the places `wanted` with a vector, into those places."""
    members, mean, scale, shares = basis.members, basis.mean, basis.scale, basis.shares
    weighted, columns, products = np.empty(len(vector)), np.empty(len(wanted), np.int64), np.empty(len(wanted))
    total = 0.0
    for i in range(len(vector)):
        weighted[i] = shares[i] * vector[i]
        total += weighted[i]
    for a in range(len(wanted)):
        columns[a] = members[wanted[a]]
    row_products(products, basis.columns, columns, weighted)
    for a in range(len(wanted)):
        out[wanted[a]] = (products[a] - total * mean[columns[a]]) * scale[columns[a]]


@step
def never_swept(basis: Basis) -> Indices:
    latest = basis.latest
    places, count = np.empty(len(latest), np.int64), 0
    for j in range(len(latest)):
        places[count] = j
        count += latest[j] < 0
    return places[:count]


@step
def next_vector(basis: Basis, variable: int, count: int, update: Vector) -> Vector:
    """Form update `count`, for a member, and write its entries for all members. Returns its vector."""
    if count == len(basis.vectors):
        _grow(basis, count)
    vectors, loadings, pivots, latest = basis.vectors, basis.loadings, basis.pivots, basis.latest
    vector, multipliers, since = vectors[count : count + 1], np.zeros(count), latest[variable]
    if since < 0:
        _project(basis, basis.members[variable], count, multipliers)
    else:
        for i in range(since, count):
            multipliers[i] = loadings[i, since] * pivots[i]
        vector[:] = 0.0
        add_rows(vector, vectors, np.arange(since, count), multipliers[since:].reshape(1, -1))
    _combine_loadings(loadings, multipliers)
    for j in range(len(latest)):
        update[j] = loadings[count, max(latest[j], 0)]
    covariances(basis, vector[0, : len(basis.shares)], never_swept(basis), update)
    return vector[0]


@step
def add_update(basis: Basis, variable: int, count: int, own_entry: float, pivot: float, change: float) -> None:
    basis.loadings[count, count], basis.pivots[count], basis.latest[variable] = own_entry, -1 / pivot, count
    residual, vectors = basis.residual, basis.vectors
    for i in range(len(residual)):
        residual[i] -= change * vectors[count, i]


@step
def _project(basis: Basis, column: int, count: int, multipliers: Vector) -> None:
    """The new vector is the column less its part along each earlier one."""
    vectors, pivots, shares, columns = basis.vectors, basis.pivots, basis.shares, basis.columns
    vector, weighted, numbers = vectors[count : count + 1], np.zeros(vectors.shape[1]), np.arange(count)
    mean, scale = basis.mean[column], basis.scale[column]
    for i in range(len(shares)):
        vector[0, i] = value = (columns[column, i] - mean) * scale
        weighted[i] = shares[i] * value
    for i in range(len(shares), len(weighted)):
        vector[0, i] = 0.0
    for first in range(0, count, _BLOCK):
        block, found = numbers[first : first + _BLOCK], multipliers[first : first + _BLOCK]
        row_products(found, vectors, block, weighted)
        for i in range(len(block)):
            found[i] *= pivots[first + i]
        add_rows(vector, vectors, block, found.reshape(1, -1))


@step
def _combine_loadings(loadings: Matrix, multipliers: Vector) -> None:
    count = len(multipliers)
    combined = np.zeros((count + 16) // 16 * 16)
    for i in range(0, count, 4):  # the entries beyond the diagonal are 0, and so are the multipliers beyond the last
        i1, i2, i3 = min(i + 1, count - 1), min(i + 2, count - 1), min(i + 3, count - 1)
        a, b, c, d = (
            multipliers[i],
            multipliers[i1] * (i1 - i),
            multipliers[i2] * (i2 - i1),
            multipliers[i3] * (i3 - i2),
        )
        for t in range((i3 + 16) // 16 * 16):
            combined[t] += a * loadings[i, t] + b * loadings[i1, t] + c * loadings[i2, t] + d * loadings[i3, t]
    copy_into(loadings[count], combined)


@step
def _grow(basis: Basis, count: int) -> None:
    loadings, pivots = np.zeros((2 * count, 2 * count)), np.empty(2 * count)
    for i in range(count):
        copy_into(loadings[i], basis.loadings[i])
    copy_into(pivots, basis.pivots)
    basis.vectors, basis.loadings, basis.pivots = with_more_rows(basis.vectors, count), loadings, pivots
