"""A design stored by columns, for coordinate descent and Newton's method.

Most of a standardised 0-1 column is one value. Such designs are stored as their deviations from it: the
intercept absorbs the difference, and every product then costs only the deviations.
"""

from typing import NamedTuple

import numpy as np

from .compiled.compilation import Indices, Matrix, Vector

_SPARSE_BELOW = 0.1  # share of entries that deviate


class Columns(NamedTuple):
    dense: Matrix
    """Shape (p, n), or empty if the rest holds the columns."""
    starts: Indices
    rows: Indices
    values: Vector
    offsets: Vector
    """What was subtracted from each column."""

    @classmethod
    def of(cls, transposed: Matrix) -> "Columns":
        p, n = transposed.shape
        offsets = np.median(transposed[:, :: max(1, n // 15)], axis=1)
        deviates = offsets[:, None] != transposed
        if np.count_nonzero(deviates) >= _SPARSE_BELOW * n * p:
            return cls(transposed, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), 0 * offsets)
        columns, rows = np.nonzero(deviates)
        starts = np.searchsorted(columns, np.arange(p + 1))
        return cls(np.zeros((0, 0)), starts, rows.copy(), transposed[columns, rows] - offsets[columns], offsets)

    def on_rows(self, kept: np.ndarray) -> "Columns":
        """Those of the rows in a mask."""
        if kept.all():
            return self
        if len(self.dense):
            return self._replace(dense=self.dense.compress(kept, axis=1))
        entries = kept[self.rows]
        starts, numbers = np.append(0, entries.cumsum())[self.starts], kept.cumsum() - 1
        return self._replace(starts=starts, rows=numbers[self.rows[entries]], values=self.values[entries])
