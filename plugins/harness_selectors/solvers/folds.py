"""Random folds and subsamples, as weights on the rows."""

import numpy as np

from .compiled.compilation import Matrix, Vector


def random_folds(weights: Vector, folds: int, rng: np.random.Generator, *, grouped: bool = False) -> Matrix:
    """The weight that each fold holds out of each row, shape (folds, n).

    The copies of a row with a weight above 1 fall in folds independently, unless `grouped`.
    """
    rows = np.flatnonzero(weights)
    units = rng.permutation(rows if grouped else np.repeat(rows, weights[rows].astype(np.int64)))
    folds = min(folds, len(units))
    cells = np.arange(len(units)) % folds * len(weights) + units
    held_out = np.bincount(cells, weights[units] if grouped else None, minlength=folds * len(weights))
    return held_out.reshape(folds, -1).astype(np.float64)


def subsample_weights(n: int, size: int, rng: np.random.Generator) -> Vector:
    """Weight 1 on `size` rows drawn without replacement."""
    weights = np.zeros(n)
    weights[rng.permutation(n)[:size]] = 1
    return weights
