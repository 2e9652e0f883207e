"""ABESS's splicing for least squares: each size's subset, by exchanging the least and most useful variables."""

import numpy as np

from ..compiled.cholesky import append_row, backward_solve, solve_row
from ..compiled.compilation import Indices, Matrix, Vector, kernel, new_record, record_type, step
from ..compiled.rows import BATCH, add_rows, aligned_rows, copy_into, dot, with_more_rows

_WHOLE_GRAM_UP_TO = 20  # times the largest size: beyond that, most columns are never looked at


def least_squares_subsets(
    X: Matrix, y: Vector, max_size: int, max_exchange: int, threshold: float
) -> tuple[Matrix, Vector]:
    """Coefficients, shape (max_size + 1, p), and mean squared errors of each size's subset, for standardised data.

    An exchange must lower L = MSE / 2 by `threshold` x size x the residual variance.
    """
    n, p = X.shape
    correlations = y @ X / n
    ranking = np.argsort(-np.abs(correlations).round(12), kind="stable")
    columns = np.empty((0, p))
    if p <= _WHOLE_GRAM_UP_TO * max_size:
        columns = X.T @ X
        columns /= n
    return splice_all_sizes(X, correlations, ranking, columns, max_size, max_exchange, threshold)


class _Search:
    X: Matrix
    correlations: Vector
    columns: Matrix
    """The Gram columns computed so far."""
    slots: Indices
    """Each variable's row in `columns`, or -1."""
    used: int
    factor: Matrix
    """The Cholesky factor of the subset being tried."""
    projections: Vector
    error: float
    beta: Vector
    """Both are those of the last subset that was spliced."""
    newcomers_gram: Matrix
    """Among the variables being tried. Their whole Gram columns are computed only if they are taken."""


_SearchType = record_type(_Search)


@kernel
def splice_all_sizes(
    X: Matrix,
    correlations: Vector,
    ranking: Indices,
    columns: Matrix,
    max_size: int,
    max_exchange: int,
    threshold: float,
) -> tuple[Matrix, Vector]:
    p = len(correlations)
    search: _Search = new_record(_SearchType)
    search.X, search.correlations, search.columns, search.used = X, correlations, columns, len(columns)
    search.slots = np.arange(p) if len(columns) else np.full(p, -1)
    if not len(columns):
        search.columns = aligned_rows(4 * max_size + BATCH, p)
        _fetch_columns(search, ranking, max_size)
    search.factor, search.projections = np.zeros((max_size, max_size)), np.zeros(max_size)
    search.newcomers_gram = np.empty((0, 0))
    coefs, errors = np.zeros((max_size + 1, p)), np.ones(max_size + 1)
    for size in range(1, max_size + 1):
        subset = ranking[:size].copy()
        while _splice(search, subset, min(max_exchange, size, p - size), 2 * threshold * size):
            pass
        errors[size], beta = search.error, search.beta
        for i in range(size):
            coefs[size, subset[i]] = beta[i]
    return coefs, errors


@step
def _splice(search: _Search, subset: Indices, max_exchange: int, least_gain: float) -> bool:
    """Algorithm 2. Replace `subset` by its best exchange, if that lowers the error by the share `least_gain`."""
    size = len(subset)
    search.error = current = _error(search, subset, 0, size)
    search.beta = beta = backward_solve(search.factor, search.projections[:size])
    if max_exchange == 0 or current < 1e-12:
        return False
    # Columns have unit variance, so the sacrifices are β² / 2 and d² / 2.
    forward = np.abs(_residual_correlations(search, subset, beta))
    for variable in subset:
        forward[variable] = -1.0
    newcomers = _largest(forward, min(max_exchange + BATCH - 1, len(forward) - size))
    search.newcomers_gram = _gram_among(search, newcomers[:max_exchange])
    kept = _largest(np.abs(beta), size)
    for i in range(size):
        kept[i] = subset[kept[i]]
    trial, lowest, taken = kept.copy(), current * (1 - least_gain - 1e-10), 0
    for exchanged in range(1, max_exchange + 1):
        for i in range(exchanged):
            trial[size - exchanged + i] = newcomers[i]
        # The variables that stay come first, so their part of the factor carries over.
        error = _error(search, trial, size - exchanged if exchanged > 1 else 0, size - exchanged)
        if error < lowest:
            lowest, taken = error - 1e-13, exchanged
            for i in range(size):
                subset[i] = trial[i]
    _fetch_columns(search, newcomers, taken)
    return taken > 0


@step
def _error(search: _Search, subset: Indices, factored: int, first_new: int) -> float:
    """The subset's mean squared error. Its first `factored` variables are in the factor already."""
    factor, projections, columns, slots = search.factor, search.projections, search.columns, search.slots
    correlations, among_new, error = search.correlations, search.newcomers_gram, 1.0
    for i in range(factored, len(subset)):
        for j in range(i):
            is_known = j < first_new
            factor[i, j] = columns[slots[subset[j]], subset[i]] if is_known else among_new[i - first_new, j - first_new]
        factor[i, i] = 1.0
        append_row(factor, i)
        solve_row(factor, i, correlations[subset[i]], projections)
    for i in range(len(subset)):
        error -= projections[i] ** 2
    return max(error, 0.0)


@step
def _residual_correlations(search: _Search, subset: Indices, beta: Vector) -> Vector:
    out, slots, weights = np.empty((1, len(search.slots))), subset.copy(), np.empty((1, len(subset)))
    copy_into(out[0], search.correlations)
    for i in range(len(subset)):
        slots[i], weights[0, i] = search.slots[subset[i]], -beta[i]
    add_rows(out, search.columns, slots, weights)
    return out[0]


@step
def _largest(values: Vector, count: int) -> Indices:
    """The positions of the `count` largest values, largest first. Of values equal but for rounding, the first wins."""
    best, filled, cutoff = np.empty(count, np.int64), 0, -np.inf
    for j in range(len(values)):
        if values[j] > cutoff:
            filled = min(filled + 1, count)
            place = filled - 1
            while place and values[best[place - 1]] + 1e-12 < values[j]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = j
            cutoff = values[best[-1]] + 1e-12 if filled == count else cutoff
    return best


@step
def _gram_among(search: _Search, variables: Indices) -> Matrix:
    X, columns, slots, size = search.X, search.columns, search.slots, len(variables)
    chosen, gram, is_gathered = np.empty((size, len(X))), np.zeros((size, size)), np.zeros(size, np.bool_)
    for a in range(size):
        for b in range(a):
            first, second = variables[a], variables[b]
            if slots[first] >= 0 or slots[second] >= 0:
                gram[a, b] = columns[slots[first], second] if slots[first] >= 0 else columns[slots[second], first]
                continue
            for each in (a, b):
                for i in range(0 if is_gathered[each] else len(X)):
                    chosen[each, i] = X[i, variables[each]]
                is_gathered[each] = True
            gram[a, b] = dot(chosen[a], chosen[b]) / len(X)
    return gram


@step
def _fetch_columns(search: _Search, variables: Indices, needed: int) -> None:
    """Compute the missing Gram columns of the first `needed` variables. Later ones fill up the last batch."""
    X, slots = search.X, search.slots
    for first in range(needed):
        if slots[variables[first]] >= 0:
            continue
        if search.used + BATCH > len(search.columns):
            search.columns = with_more_rows(search.columns, search.used)
        out, weights, count = search.columns[search.used : search.used + BATCH], np.zeros((BATCH, len(X))), 0
        for variable in variables[first : needed + BATCH]:
            if count < BATCH and slots[variable] < 0:
                for i in range(len(X)):
                    weights[count, i] = X[i, variable] / len(X)
                slots[variable] = search.used + count
                count += 1
        out[:] = 0.0
        add_rows(out, X, np.arange(len(X)), weights)
        search.used += count
