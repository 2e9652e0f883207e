"""A sample stored by columns, and the moments of its folds."""

from typing import NamedTuple

import numpy as np

from ...compiled.compilation import Indices, Matrix, Vector
from ..sample import CONSTANT

_CHUNK = 65_536  # numbers of X that are squared at a time
_COMPACT_BELOW = 0.7  # share of the rows in use, below which a copy without the others pays


class WideSample(NamedTuple):
    columns: Matrix
    """X', roughly centred and scaled."""
    y: Vector
    weights: Vector


class Start(NamedTuple):
    """Where some paths begin. All but `columns` have a row for each."""

    columns: Matrix
    shares: Matrix
    held_out: Matrix
    responses: Matrix
    means: Matrix
    scales: Matrix
    variances: Matrix
    covariances: Matrix
    ranks: Indices
    y_spreads: Vector


def start_of(sample: WideSample, held_out: Matrix, scales: Matrix, rescale: bool) -> Start:
    """As `new_sweep` does for one."""
    columns, y, weights = sample
    if (used := (weights > 0) | held_out.any(axis=0)).mean() < _COMPACT_BELOW:
        columns, y, weights = columns.compress(used, axis=1), y[used], weights[used]
        held_out = held_out.compress(used, axis=1)
    training = np.maximum(weights - held_out, 0)
    totals = training.sum(axis=1, keepdims=True)
    totals[totals == 0] = 1
    shares = training / totals
    y_means = shares @ y
    y_variances = shares @ y**2 - y_means**2
    y_spreads = np.sqrt(np.where(y_variances > CONSTANT * y_means**2, y_variances, 0))
    responses = y - y_means[:, None]
    means, covariances = np.split(np.vstack([shares, shares * responses]) @ columns.T, 2)
    squares = _weighted_squares(columns, np.vstack([shares, weights]))
    variances = squares[:-1] - means**2
    varies = (variances > CONSTANT / totals * squares[-1]) & (y_spreads > 0)[:, None]
    factors = varies * (scales / np.sqrt(np.where(varies, variances, 1)) if rescale else scales)
    variances *= factors**2
    covariances *= factors
    ranks = np.clip(np.count_nonzero(training, axis=1) - 1, 0, len(columns))
    return Start(columns, shares, held_out, responses, means, factors, variances, covariances, ranks, y_spreads)


def _weighted_squares(columns: Matrix, weights: Matrix) -> Matrix:
    out, size = np.empty((len(weights), len(columns))), max(64, _CHUNK // columns.shape[1])
    for first in range(0, len(columns), size):
        out[:, first : first + size] = weights @ np.square(columns[first : first + size]).T
    return out
