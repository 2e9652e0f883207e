"""Which variables enter the lasso's path before any row-permuted column does."""

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, as_bool, kernel, step
from ..compiled.rows import add_rows, copy_into
from ..lasso import descent_entries
from ..problem import Problem
from .paths import LASSO
from .sample import Sample, weighted_sample
from .sweep import new_sweep
from .walk import UNLIMITED, Rule, Stop, Walk, advance, new_walk


def entries_before_permuted(problem: Problem, kept: Indices, permutation: Indices) -> Vector:
    """On the path of [X[:, kept], X[permutation]]: the penalty at which each kept column enters, or 0 if a
    permuted column enters first."""
    columns = problem.X if len(kept) == problem.p else problem.X[:, kept]
    if not len(kept):
        return np.zeros(0)
    if not problem.binary:
        return _walk_until_overtaken(weighted_sample(columns, problem.y, steps=15), LASSO, problem.X, permutation)
    augmented = problem.with_columns(np.hstack([columns, problem.X[permutation]]))
    entries = descent_entries(augmented, np.ones(problem.n), Stop(), first_decoy=len(kept))
    own, permuted = np.split(entries.alphas, [len(kept)])
    return np.where(own > permuted.max(), own, 0)


@kernel
def _walk_until_overtaken(sample: Sample, rule: Rule, X: Matrix, permutation: Indices) -> Vector:
    """Until one of them enters, the permuted columns do not affect the path, so it is walked without them.

    They are checked at breakpoints, and only where a bound from the last check leaves it open.
    """
    n, p = sample.X.shape
    walk = new_walk(new_sweep(sample, np.zeros(n), np.ones(p), as_bool(False)), rule)
    checked, checked_size, top = np.zeros(n), 1.0, 0.0
    while True:
        residual = _residual(walk, sample)
        # The residual is a multiple of the one checked, plus a rest with which no column covaries more than its spread.
        multiple, rest = _mean_product(residual, checked) / checked_size, 0.0
        for i in range(n):
            rest += (residual[i] - multiple * checked[i]) ** 2
        if abs(multiple) * top + np.sqrt(rest / n) >= walk.alpha * (1 - 1e-9):
            checked, checked_size = residual, _mean_product(residual, residual)
            top = _largest_covariance(X, permutation, residual)
            if top >= walk.alpha * (1 - 1e-9):
                return walk.entry_alphas
        if walk.finished:
            return walk.entry_alphas
        advance(walk, Stop(0.0, walk.steps + 1, UNLIMITED))


@step
def _residual(walk: Walk, sample: Sample) -> Vector:
    X, order, values, active = sample.X, walk.order, walk.values, walk.sweep.active
    coefs, residual = np.empty(walk.entered), sample.y.copy()
    for a in range(len(coefs)):
        coefs[a] = values[order[a]] * active[order[a]]
    for i in range(len(residual)):
        total = 0.0
        for a in range(len(coefs)):
            total += coefs[a] * X[i, order[a]]
        residual[i] -= total
    return residual


@step
def _mean_product(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total / len(a)


@step
def _largest_covariance(X: Matrix, permutation: Indices, residual: Vector) -> float:
    weights, out, largest = np.empty((1, len(X))), np.zeros((1, X.shape[1])), 0.0
    copy_into(weights[0], residual)
    add_rows(out, X, permutation, weights)
    for j in range(X.shape[1]):
        largest = max(largest, abs(out[0, j]))
    return largest / len(X)
