"""Distance correlation (Székely, Rizzo and Bakirov 2007), with no n x n matrix."""

import numpy as np

from ..compiled.compilation import Matrix, Vector, kernel


def squared_distance_correlations(transposed: Matrix, y: Vector) -> Vector:
    """Of each column with y. With a and b the distances, mean(AB) = mean(ab) − 2 mean(ā b̄) + mean(a) mean(b)."""
    a, b = _mean_distances(transposed), _mean_distances(y[None])[0]
    covariances = mean_products(transposed, y) - 2 * a @ b / len(y) + a.mean(axis=1) * b.mean()
    return np.asarray(np.maximum(covariances, 0) / np.sqrt(_variances(transposed, a) * _variances(y, b)))


def _variances(values: Matrix, mean_distances: Matrix) -> Vector:
    return np.asarray(
        2 * values.var(axis=-1) - 2 * np.mean(mean_distances**2, axis=-1) + mean_distances.mean(axis=-1) ** 2
    )


def _mean_distances(rows: Matrix) -> Matrix:
    """From each value to all those in its row, by the sums of those below and above it."""
    n, order, means = rows.shape[1], np.argsort(rows, axis=1), np.empty(rows.shape)
    ordered = np.take_along_axis(rows, order, axis=1)
    below = ordered.cumsum(axis=1)
    np.put_along_axis(means, order, ((2 * np.arange(1, n + 1) - n) * ordered + below[:, -1:] - 2 * below) / n, axis=1)
    return means


@kernel
def mean_products(transposed: Matrix, y: Vector) -> Vector:
    """The mean over all pairs of rows of |x_i − x_k| |y_i − y_k|."""
    means = np.empty(len(transposed))
    for j in range(len(transposed)):
        total = 0.0
        for i in range(len(y)):
            for k in range(i):
                total += abs((transposed[j, i] - transposed[j, k]) * (y[i] - y[k]))
        means[j] = 2 * total / len(y) ** 2
    return means
