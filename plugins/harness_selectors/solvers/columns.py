"""A design stored by columns, for descent: densely in double or in single precision, or sparsely.

Most of a standardised sparse or 0-1 column is one value. It is stored as its deviations from that: the intercept
absorbs the difference, and every product then costs only the deviations.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .compiled.compilation import Indices, Mask, Matrix, Singles, Unsigned, Vector

_SPARSE_BELOW = 0.1  # share of entries that deviate
_LANES = 32  # the singles that a compiled loop takes at a time. It takes any that are left one by one


class Columns(NamedTuple):
    """One of `dense`, `single` and `values` holds them, and the others are empty."""

    dense: Matrix = np.zeros((0, 0))
    """Shape (p, n)."""
    single: Singles = np.zeros((0, 0), np.float32)
    """The same, with zeros after the n rows."""
    starts: Indices = np.zeros(0, np.int64)
    rows: Unsigned = np.zeros(0, np.uint32)
    values: Vector = np.zeros(0)
    offsets: Vector = np.zeros(0)
    """What was subtracted from each column."""
    classes: int = 1
    """With K of them, the model has K n rows, class by class. Its column j K + k is `dense[j]` in class k's rows."""

    @classmethod
    def of(cls, transposed: Matrix) -> "Columns":
        if not is_mostly_one_value(transposed):
            return cls(transposed, offsets=np.zeros(len(transposed)))
        commonest = _commonest(transposed)
        return cls.of_deviations(sparse.csr_array(transposed - commonest[:, None]), commonest)

    @classmethod
    def of_deviations(cls, transposed: sparse.csr_array, offsets: Vector) -> "Columns":
        starts, rows = transposed.indptr.astype(np.int64), transposed.indices.astype(np.uint32)
        return cls(starts=starts, rows=rows, values=transposed.data, offsets=offsets)

    def on_rows(self, kept: Mask) -> "Columns":
        if kept.all():
            return self
        if len(self.dense):
            return self._replace(dense=self.dense.compress(kept, axis=1))
        if len(self.single):
            single = empty_singles(len(self.single), count := int(np.count_nonzero(kept)))
            single[:, :count] = self.single[:, : len(kept)].compress(kept, axis=1)
            return self._replace(single=single)
        entries = kept[self.rows]
        starts, numbers = np.append(0, entries.cumsum())[self.starts], (kept.cumsum() - 1).astype(np.uint32)
        return self._replace(starts=starts, rows=numbers[self.rows[entries]], values=self.values[entries])


def empty_singles(p: int, n: int) -> Singles:
    """For `Columns.single`. Each column starts on a cache line, which makes a sweep a fifth quicker."""
    width = -(-n // _LANES) * _LANES
    memory = np.empty(p * width + _LANES, np.float32)
    single = memory[-memory.ctypes.data % 64 // 4 :][: p * width].reshape(p, width)
    single[:, n:] = 0
    return single


def is_mostly_one_value(transposed: Matrix) -> bool:
    """Judged on a sample of the columns."""
    probed = transposed[:: max(1, len(transposed) // 64)]
    return bool(np.count_nonzero(_commonest(probed)[:, None] != probed) < _SPARSE_BELOW * probed.size)


def _commonest(transposed: Matrix) -> Vector:
    return np.asarray(np.median(transposed[:, :: max(1, transposed.shape[1] // 15)], axis=1))
