"""Random folds and subsamples, as weights on the rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .compiled.compilation import Indices, Matrix, Vector

_ALIKE = 3  # groups of one size, from which they change places only with each other


class Groups(NamedTuple):
    """What is drawn whole in any resampling: groups of rows, or else single rows."""

    size: int
    """How many there are."""
    of_row: Indices | None = None

    def on_rows(self, weights: Matrix) -> Matrix:
        """From a weight for each group, along the last axis."""
        return weights if self.of_row is None else weights.take(self.of_row, axis=-1)

    def weights(self, drawn: Indices) -> Vector:
        """How often each row is among these groups."""
        return self.on_rows(np.bincount(drawn, minlength=self.size).astype(np.float64))

    def folds(
        self, weights: Vector, count: int, rng: np.random.Generator, grouped: bool = False, strata: Vector | None = None
    ) -> Matrix:
        """As `random_folds`. A group's stratum is the mean of its rows'."""
        if self.of_row is None:
            return random_folds(weights, count, rng, grouped=grouped, strata=strata)
        present = 1.0 * (np.bincount(self.of_row, weights, minlength=self.size) > 0)
        strata = None if strata is None else np.bincount(self.of_row, strata) / np.bincount(self.of_row)
        return self.on_rows(random_folds(present, count, rng, strata=strata)) * weights

    def permutation(self, rng: np.random.Generator) -> Indices:
        """Of the rows, such that a group takes another's place, as far as their sizes allow."""
        if self.of_row is None:
            return rng.permutation(self.size)
        sizes = np.bincount(self.of_row)
        kinds = np.where(np.bincount(sizes)[sizes] >= _ALIKE, sizes, 0)[self.of_row]
        source, target = (np.lexsort((rng.permutation(self.size)[self.of_row], kinds)) for _ in range(2))
        return source[np.argsort(target)]


def random_folds(
    weights: Vector, folds: int, rng: np.random.Generator, *, grouped: bool = False, strata: Vector | None = None
) -> Matrix:
    """The weight that each fold holds out of each row, shape (folds, n).

    The copies of a row with a weight above 1 fall in folds independently, unless `grouped`. Each of the `strata` is
    dealt out evenly.
    """
    rows = np.flatnonzero(weights)
    units = rng.permutation(rows if grouped else np.repeat(rows, weights[rows].astype(np.int64)))
    units = units if strata is None else units[np.argsort(strata[units], kind="stable")]
    folds = min(folds, len(units))
    cells = np.arange(len(units)) % folds * len(weights) + units
    held_out = np.bincount(cells, weights[units] if grouped else None, minlength=folds * len(weights))
    return held_out.reshape(folds, -1).astype(np.float64)


def group_correlations(columns: Matrix, groups: Indices) -> Vector:
    """For each standardised column, the share of its variance that the rows of a group have in common."""
    sizes, n = np.bincount(groups), len(groups)
    sums = sparse.csr_array((np.ones(n), (groups, np.arange(n)))) @ columns
    within = n - (1 / sizes) @ sums**2
    return np.clip(1 - within / (n - len(sizes)) * (n - 1) / n, 0, 1)
