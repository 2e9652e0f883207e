"""The folds' exact lasso paths between two penalties, from rough fits there.

Over a short stretch most variables stay out, or stay in with one sign. Those that stay in are solved for once, which
leaves a small problem in the others. Its path is followed from breakpoint to breakpoint, by pivoting.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..compiled.compilation import Indices, Mask, Matrix, Singles, Vector, kernel, step
from ..compiled.rows import add_rows, copy_into, dot
from ..descent.folds import Point
from ..problem import Splits
from ..threads import ThreadPool

_NEAR = 0.87  # of its penalty: a variable with a smaller gradient at each rough fit stays out
_SURE = 0.15  # and one with a larger coefficient at each is taken to stay in
_LEAST_PIVOT = 1e-3  # of a column's variance. Below it, single precision is too coarse
_PIVOTS_PER_VARIABLE = 4


class InDoubt(Exception):
    """The columns are too alike for single precision."""


class Curve(NamedTuple):
    """A fold's held-out error, which is a quadratic in alpha between breakpoints."""

    breakpoints: Vector
    quadratics: Matrix

    def at(self, alphas: Vector) -> Vector:
        constant, linear, square = self.quadratics[np.searchsorted(-self.breakpoints, -alphas)].T
        return np.asarray(constant + alphas * (linear + alphas * square))


def error_curves(splits: Splits, factors: Vector, points: Sequence[Point], threads: ThreadPool) -> list[Curve]:
    """From the first point's penalty down to the last's."""
    single, y = splits.problem.in_single.single[:, : splits.problem.n], splits.problem.y
    signs, candidates = _roles(splits, single, factors, points)
    used = np.flatnonzero(candidates.any(axis=0))
    columns = np.vstack([single[used], y, np.ones(len(y))], dtype=np.float32)
    rooted = columns if (splits.weights == 1).all() else columns * np.sqrt(splits.weights, dtype=np.float32)
    shared = _Shared(columns, rooted @ rooted.T, factors[used], points[0].alpha, points[-1].alpha)

    def curves(folds: Indices) -> list[Curve]:
        return [_curve(shared, splits.weights, splits.held_out[k], signs[k, used], candidates[k, used]) for k in folds]

    return [curve for part in threads.share(curves, np.arange(len(signs))) for curve in part]


class _Shared(NamedTuple):
    columns: Singles
    """The variables that may matter to any fold, then y, then ones."""
    gram: Singles
    factors: Vector
    high: float
    low: float


def _roles(splits: Splits, single: Singles, factors: Vector, points: Sequence[Point]) -> tuple[Matrix, Mask]:
    """For each fold and variable: its sign if it seems to stay in, or 0; and whether it may be in at all."""
    training, p = splits.training_weights(), len(factors)
    coefs, levels = np.array([each.spread(p) for each in points]), np.outer([each.alpha for each in points], factors)
    holds = np.flatnonzero(coefs.any(axis=(0, 1)))
    predictors = coefs[..., holds].reshape(-1, len(holds)).astype(np.float32) @ single[holds]
    residuals = splits.problem.y - predictors.reshape(len(points), len(training), -1)
    residuals -= np.array([each.intercepts for each in points])[..., None]
    residuals *= training / training.sum(axis=1, keepdims=True)
    gradients = (single @ residuals.reshape(len(predictors), -1).astype(np.float32).T).T.reshape(coefs.shape)
    sure = np.sign(coefs) * (np.abs(coefs) > _SURE * levels[:, None])
    may_be_in = (coefs != 0) | (np.abs(gradients) > _NEAR * levels[:, None])
    return np.where((sure == sure[0]).all(axis=0), sure[0], 0), may_be_in.any(axis=0)


def _curve(shared: _Shared, weights: Vector, held_out: Vector, signs: Vector, candidates: Mask) -> Curve:
    """A variable that was taken to stay in, and has the wrong sign at either end, is followed like the others."""
    while True:
        staying, followed = np.flatnonzero(signs), np.flatnonzero(candidates & (signs == 0))
        tableau, factor, solved = _reduced(shared, weights, held_out, staying, followed, signs[staying])
        log, ends = follow(tableau, shared.factors[followed], shared.high, shared.low)
        if not len(log):
            raise InDoubt
        # The first of those that stay in is the intercept.
        right = solved @ np.column_stack([-ends, np.ones(2), [-shared.high, -shared.low]]).T
        coefs = blas.strsm(1.0, factor, right, lower=True, trans_a=True)[1:]
        if not (wrong := (coefs * signs[staying, None] <= 0).any(axis=1)).any():
            return Curve(log[1:, 0], log[:, 1:])
        signs[staying[wrong]] = 0


def _reduced(
    shared: _Shared, weights: Vector, held_out: Vector, staying: Indices, followed: Indices, signs: Vector
) -> tuple[Matrix, Singles, Singles]:
    """The `follow` tableau; the Cholesky factor L of those that stay in; and L⁻¹ times their ties to its rows."""
    y, ones = len(shared.columns) - 2, len(shared.columns) - 1
    order, rows, size = np.concatenate([[ones], staying, followed, [y]]), np.flatnonzero(held_out), len(staying) + 1
    removed = np.minimum(held_out, weights)[rows]
    total, held = weights.sum() - removed.sum(), shared.columns.take(rows, axis=1)[order]
    # All is in sums, and not means, until the end. Only the lower triangle is kept up.
    gram = shared.gram[order].take(order, axis=1).T
    gram = blas.ssyrk(-1.0, (held * np.sqrt(removed, dtype=np.float32)).T, 1.0, gram, True, True, overwrite_c=True)
    factor, failed = lapack.spotrf(gram[:size, :size], lower=True, clean=False)
    if failed or np.diag(factor).min() ** 2 < _LEAST_PIVOT * total:
        raise InDoubt
    penalties = np.append(0, signs * shared.factors[staying]) * total
    ties = np.vstack([gram[size:, :size], penalties, held[:size].T], dtype=np.float32)
    solved = blas.strsm(1.0, factor, ties.T, lower=True, overwrite_b=True)
    m, own = len(followed), np.tril(gram[size:, size:])
    through = solved[:, : m + 2].T @ solved
    tableau = np.zeros((m + 2, m + len(rows)))
    tableau[:-1, :m], tableau[:-1, m:] = (own + np.tril(own, -1).T)[:, :m], held[size:]
    through[-1] *= -1
    tableau[:, :m] -= through[:, :m]
    tableau[:, m:] -= through[:, m + 2 :]
    tableau *= np.append(np.full(m, 1 / total), np.sqrt(held_out[rows] / held_out.sum()))
    return tableau, factor, solved[:, : m + 2]


@kernel
def follow(tableau: Matrix, factors: Vector, high: float, low: float) -> tuple[Matrix, Matrix]:
    """A row for each segment, with its first alpha and its error's quadratic; and the coefficients at both ends.

    With none of the m variables in, their gradients and then the held-out residuals are `tableau[m] + alpha *
    tableau[m + 1]`, less each coefficient times its row. A variable that enters has its coefficient in its place.
    There are no segments if it has lost its way.
    """
    m, most = len(factors), _PIVOTS_PER_VARIABLE * len(factors) + 8
    constant, slope, signs, ends = tableau[m], tableau[m + 1], np.zeros(m), np.zeros((2, m))
    lefts, rights, log = np.empty((most, m)), np.empty((most, len(constant))), np.empty((most + 1, 4))
    alpha, segments, j = high, 0, -1
    for count in range(most):
        entering = 0.0
        if not segments:
            j, entering = _worst_violation(constant, slope, signs, factors, alpha)
        if segments or j < 0:
            residual, drift = constant[m:], slope[m:]
            log[segments, 0], log[segments, 1] = alpha, dot(residual, residual)
            log[segments, 2], log[segments, 3] = 2 * dot(residual, drift), dot(drift, drift)
            for k in range(m):
                ends[1, k] = (constant[k] + low * slope[k]) * (signs[k] != 0)
                ends[0, k] = ends[0, k] if segments else (constant[k] + high * slope[k]) * (signs[k] != 0)
            segments += 1
            j, entering, alpha = _next_breakpoint(constant, slope, signs, factors, alpha)
            if alpha <= low:
                return log[:segments], ends
        slope[j] -= entering * factors[j]
        if not _pivot(tableau, signs, lefts, rights, count, j):
            break
        slope[j] += signs[j] * factors[j]
        signs[j] = entering
    return log[:0], ends


@step
def _worst_violation(
    constant: Vector, slope: Vector, signs: Vector, factors: Vector, alpha: float
) -> tuple[int, float]:
    """The variable that is furthest from its optimality condition, or -1, and the sign with which it enters, or 0."""
    worst, variable, entering = 0.0, -1, 0.0
    for j in range(len(signs)):
        value = constant[j] + alpha * slope[j]
        excess = -signs[j] * value if signs[j] else abs(value) - alpha * factors[j]
        if excess > worst:
            worst, variable, entering = excess, j, 0.0 if signs[j] else np.sign(value)
    return variable, entering


@step
def _next_breakpoint(
    constant: Vector, slope: Vector, signs: Vector, factors: Vector, alpha: float
) -> tuple[int, float, float]:
    """The variable that next enters or leaves, its sign from then on, and the alpha at which it does."""
    level, variable, entering = 0.0, -1, 0.0
    for j in range(len(signs)):
        side = np.sign(constant[j])  # where it would be at an alpha of 0
        if signs[j] != side:
            own = constant[j] / ((0.0 if signs[j] else side * factors[j]) - slope[j])
            if own > level:
                level, variable, entering = own, j, 0.0 if signs[j] else side
    return variable, entering, min(level, alpha)


@step
def _pivot(tableau: Matrix, signs: Vector, lefts: Matrix, rights: Matrix, count: int, j: int) -> bool:
    """Exchange a variable's gradient and coefficient. The variables' rows are `tableau` less `lefts' rights`."""
    m, row, weights = len(signs), rights[count], np.empty((1, count))
    copy_into(row, tableau[j])
    for t in range(count):
        weights[0, t] = -lefts[t, j]
    add_rows(rights[count : count + 1], rights, np.arange(count), weights)
    pivot = row[j]
    if not _LEAST_PIVOT < pivot < 1 / _LEAST_PIVOT:
        return False
    for k in range(m):
        lefts[count, k] = (row[k] if (signs[k] != 0) == (signs[j] != 0) else -row[k]) / pivot
    lefts[count, j], row[j] = (pivot + 1) / pivot, pivot - 1
    for line in range(m, m + 2):
        share = tableau[line, j] / pivot
        for k in range(len(row)):
            tableau[line, k] -= share * row[k]
    return True
