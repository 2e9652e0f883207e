"""What each column gains in boosted stumps (Friedman 2001), and in a random forest (Breiman 2001)."""

import numpy as np

from harness.model import Family

from ..compiled.compilation import Matrix, Vector, kernel
from ..losses.dispatch import for_kernels, linearise
from .splits import Sorted, best_split, part, sorted_columns

_LEARNING_RATE = 0.3  # XGBoost's
_LEAST_LEAF = 4.0  # rows, as its least weight of a leaf allows for two classes. That also stands in for its ridge.


def stump_gains(X: Matrix, y: Vector, family: Family, stumps: int, share: float, rng: np.random.Generator) -> Vector:
    """Each column's mean gain in the boosted stumps that use it, scaled to sum to 1. Each sees a `share` of them."""
    if np.ptp(y) == 0:
        return np.zeros(X.shape[1])
    predictor, tries = np.full(len(y), family.null_predictor(y)), max(1, int(share * X.shape[1]))
    return _as_shares(boost(sorted_columns(X), *for_kernels(family, y), predictor, stumps, tries, rng))


def forest_importances(X: Matrix, y: Vector, trees: int, depth: int, rng: np.random.Generator) -> Vector:
    """By impurity, with a third of the columns at each split. For two classes the variance is Gini's impurity."""
    (n, p), y = X.shape, np.require(y, np.float64, ["C", "W"])
    bootstraps = np.array([np.bincount(rows, minlength=n) for rows in rng.integers(n, size=(trees, n))], np.float64)
    return _as_shares(_as_shares(grow(sorted_columns(X), y, bootstraps, depth, max(1, p // 3), rng)).sum(axis=0))


def _as_shares(gains: Matrix) -> Matrix:
    return np.asarray(gains / np.maximum(gains.sum(axis=-1, keepdims=True), 1e-300))


@kernel
def boost(
    X: Sorted, loss: int, y: Vector, predictor: Vector, stumps: int, tries: int, rng: np.random.Generator
) -> Vector:
    """Each stump is fitted to the residual, and its leaves take a share of a Newton step."""
    p, n = X.values.shape
    rows, columns, ones, residual, curvature = np.arange(n), np.arange(p), np.ones(n), np.empty(n), np.empty(n)
    means, counts = np.zeros(p), np.zeros(p)
    for _ in range(stumps):
        linearise(loss, y, ones, predictor, residual, curvature)
        split = best_split(X, residual, ones, rows, columns, tries, _LEAST_LEAF, rng)
        if split.column < 0:
            break
        counts[split.column] += 1
        means[split.column] += (split.gain - means[split.column]) / counts[split.column]
        middle = part(X, rows, split)
        for leaf in (rows[:middle], rows[middle:]):
            slope, bend = 0.0, 1e-150
            for i in leaf:
                slope, bend = slope + residual[i], bend + curvature[i]
            for i in leaf:
                predictor[i] += _LEARNING_RATE * slope / bend
    return means


@kernel
def grow(X: Sorted, y: Vector, weights: Matrix, depth: int, tries: int, rng: np.random.Generator) -> Matrix:
    """A tree for each row of `weights`, and its columns' gains."""
    p, n = X.values.shape
    gains, columns, rows = np.zeros((len(weights), p)), np.arange(p), np.empty(n, np.int64)
    for tree in range(len(weights)):
        size = 0
        for i in range(n):
            rows[size] = i
            size += weights[tree, i] > 0
        nodes = [(0, size, 1)]
        while nodes:
            first, end, level = nodes.pop()
            split = best_split(X, y, weights[tree], rows[first:end], columns, tries, 1.0, rng)
            if split.column < 0:
                continue
            gains[tree, split.column] += split.gain
            if level < depth:
                middle = first + part(X, rows[first:end], split)
                nodes.append((first, middle, level + 1))
                nodes.append((middle, end, level + 1))
    return gains
