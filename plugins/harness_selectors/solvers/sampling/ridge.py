"""The posterior mean of the model's effects, which is a ridge fit, and what that fit leaves of every other column."""

import math

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, new_record, record_type, step
from ..compiled.rows import add_rows
from .prior import LEAST_LEFT, MEANS, SPREADS, Chain

_single = np.float32
_EXP = np.array([1 / math.factorial(power) for power in range(5, -1, -1)], _single)
_LOG_2 = math.log(2)
_FAR = 70.0  # beyond this, a log of odds is as good as infinite
_NONE = -1


class Ridge:
    gram: Matrix
    row_of: Indices
    """Each column's row in `gram`."""
    odds: Vector
    """A factor on each column's prior odds."""
    signs: Indices
    """The chain's own."""
    penalty: float
    pull: float
    """The penalty times the size of an effect's prior mean."""
    noise_variance: float
    least_squares: float
    """A column of which no more is left cannot enter."""

    size: int
    columns: Indices
    rows: Indices
    coef: Vector
    inverse: Matrix
    """Of the penalised Gram matrix. These four have an entry for each column in the model."""

    covariances: Vector
    """Of each other column with the residual."""
    squares: Vector
    """What is left of its sum of squares."""
    weights: Matrix
    """Its Bayes factor with a plus and with a minus, times its `odds`, as last weighed."""

    moved: int
    """The last column to enter or leave."""
    partial: Matrix
    """In its one row, the products of what the others leave of that column."""
    loadings: Matrix
    """In its one row, minus the ridge fit of that column on the others."""


RidgeType = record_type(Ridge)


@step
def empty_ridge(gram: Matrix, row_of: Indices, odds: Vector, room: int) -> Ridge:
    ridge: Ridge = new_record(RidgeType)
    ridge.gram, ridge.row_of, ridge.odds = gram, row_of, odds
    ridge.columns, ridge.rows = np.empty(room, np.int64), np.empty(room, np.int64)
    ridge.coef, ridge.inverse, ridge.loadings = np.empty(room), np.empty((room, room)), np.empty((1, room))
    ridge.covariances, ridge.squares = np.empty(len(odds)), np.empty(len(odds))
    ridge.weights, ridge.partial = np.empty((2, len(odds))), np.empty((1, len(odds)))
    return ridge


@step
def refit(ridge: Ridge, chain: Chain, covariances: Vector) -> None:
    """From nothing, which also clears the rounding. `covariances` are with the working response."""
    tau, sigma, shape = chain.scales[0], chain.scales[1], chain.shape[0]
    ridge.signs, ridge.noise_variance, ridge.size, ridge.moved = chain.signs, sigma**2, 0, _NONE
    ridge.penalty = (sigma / (tau * SPREADS[shape])) ** 2
    ridge.pull, ridge.least_squares = ridge.penalty * tau * MEANS[shape], LEAST_LEFT * len(chain.working)
    left, squares = ridge.covariances, ridge.squares
    for j in range(len(covariances)):
        left[j], squares[j] = covariances[j], len(chain.working)
    for j in range(len(covariances)):
        if chain.signs[j]:
            enter(ridge, j, chain.signs[j])


@step
def enter(ridge: Ridge, j: int, sign: int) -> None:
    if j != ridge.moved:
        _project(ridge, j)
    size, inverse = ridge.size, ridge.inverse
    variance = 1 / (max(ridge.squares[j], 0.0) + ridge.penalty)
    effect = (ridge.covariances[j] + sign * ridge.pull) * variance
    for a in range(size + 1):
        inverse[a, size] = inverse[size, a] = 0.0
    ridge.loadings[0, size], ridge.coef[size], ridge.size = 1.0, 0.0, size + 1
    ridge.columns[size], ridge.rows[size], ridge.signs[j], ridge.moved = j, ridge.row_of[j], sign, j
    _update(ridge, effect, variance)


@step
def leave(ridge: Ridge, i: int) -> None:
    """The model's i-th column does. Its last takes that place."""
    last, j, inverse, loadings = ridge.size - 1, ridge.columns[i], ridge.inverse, ridge.loadings
    columns, rows, coef = ridge.columns, ridge.rows, ridge.coef
    for a in range(last + 1):
        inverse[a, i], inverse[a, last] = inverse[a, last], inverse[a, i]
    for a in range(last + 1):
        inverse[i, a], inverse[last, a] = inverse[last, a], inverse[i, a]
    columns[i], columns[last], rows[i], rows[last] = columns[last], j, rows[last], rows[i]
    coef[i], coef[last] = coef[last], coef[i]
    for a in range(last + 1):
        loadings[0, a] = inverse[last, a] / inverse[last, last]
    ridge.size, ridge.moved = last, j
    _combine(ridge)
    _update(ridge, -coef[last], -inverse[last, last])
    as_if_out(ridge, last)
    ridge.signs[j] = 0


@step
def as_if_out(ridge: Ridge, i: int) -> None:
    """Note what the others leave of the model's i-th column."""
    j, precision = ridge.columns[i], 1 / ridge.inverse[i, i]
    ridge.squares[j] = precision - ridge.penalty
    ridge.covariances[j] = ridge.coef[i] * precision - ridge.signs[j] * ridge.pull


@step
def log_weight(ridge: Ridge, j: int, sign: int) -> float:
    """That of one column."""
    penalty, precision = ridge.penalty, max(ridge.squares[j], 0.0) + ridge.penalty
    explained = (ridge.covariances[j] + sign * ridge.pull) ** 2 / precision - ridge.pull**2 / penalty
    return float(explained / ridge.noise_variance + np.log(ridge.odds[j] ** 2 * penalty / precision)) / 2


@step
def weigh(ridge: Ridge, start: int, end: int, reference: float) -> None:
    """These columns' `weights`, over exp(reference). Single precision is enough for a chance, and twice as fast."""
    covariances, squares, odds, plus, minus = (
        ridge.covariances,
        ridge.squares,
        ridge.odds,
        ridge.weights[0],
        ridge.weights[1],
    )
    pull, inverse_penalty, scale = ridge.pull, 1 / ridge.penalty, 0.5 / ridge.noise_variance / ridge.penalty
    base, least = pull**2 * scale + reference, ridge.least_squares
    for j in range(np.uint64(start), np.uint64(end)):
        shrinkage = 1 / (1 + (squares[j] if squares[j] > least else least) * inverse_penalty)
        factor = _single(odds[j] if squares[j] > least else 0.0) * np.sqrt(_single(shrinkage))
        plus[j] = factor * _exp(_single((covariances[j] + pull) ** 2 * shrinkage * scale - base))
        minus[j] = factor * _exp(_single((covariances[j] - pull) ** 2 * shrinkage * scale - base))


@step
def _exp(x: np.float32) -> np.float32:
    """To 5 digits. numba's own takes one number at a time, and this vectorises."""
    x = x if x > _single(-_FAR) else _single(-_FAR)
    x = x if x < _single(_FAR) else _single(_FAR)
    doublings = np.floor(x * _single(1 / _LOG_2) + _single(0.5))
    rest, series = x - doublings * _single(_LOG_2), _single(0)
    for power in range(len(_EXP)):
        series = series * rest + _EXP[power]
    return _single(series * np.int32(np.int32(doublings + _single(127)) << 23).view(np.float32))


@step
def _project(ridge: Ridge, j: int) -> None:
    """Column j on the model."""
    gram, rows, inverse, loadings, size = ridge.gram, ridge.rows, ridge.inverse, ridge.loadings, ridge.size
    for a in range(size):
        loadings[0, a] = 0.0
    for b in range(size):
        product = gram[rows[b], j]
        for a in range(size):
            loadings[0, a] -= product * inverse[b, a]
    rows[size] = ridge.row_of[j]
    _combine(ridge)


@step
def _combine(ridge: Ridge) -> None:
    """`partial` from `loadings`, for the column that is just beyond the model."""
    partial, gram, own = ridge.partial, ridge.gram, ridge.rows[ridge.size]
    for j in range(gram.shape[1]):
        partial[0, j] = gram[own, j]
    add_rows(partial, gram, ridge.rows[: ridge.size], ridge.loadings)


@step
def _update(ridge: Ridge, effect: float, variance: float) -> None:
    """For the column that has moved, whose effect has this mean and, over σ², this variance. Negatives undo it."""
    inverse, loadings, partial, coef, size = ridge.inverse, ridge.loadings, ridge.partial, ridge.coef, ridge.size
    for a in range(size):
        coef[a] += effect * loadings[0, a]
        multiple = variance * loadings[0, a]
        for b in range(size):
            inverse[a, b] += multiple * loadings[0, b]
    covariances, squares = ridge.covariances, ridge.squares
    for j in range(len(squares)):
        covariances[j] -= effect * partial[0, j]
        squares[j] -= variance * partial[0, j] ** 2
