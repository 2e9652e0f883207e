"""How closely each column is followed by another. X is standardised throughout."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector

REACH = 4096
"""Columns up to this many places apart are compared, which keeps the work linear in a large p."""
LOOK_ALIKE = 0.5**0.5
"""The correlation at which two columns share half of their variance."""

_BLOCK = 256
_NEAR_COPY = 0.99
_COPY = 1 - 1e-9


class Neighbours(NamedTuple):
    correlation: Vector
    """Each column's largest absolute correlation with one that is not its copy, less what chance can add."""
    copied: Mask
    """Whether another column is the same, up to its sign."""
    redundant: Mask
    """Whether an earlier column is the same, or very nearly."""


def neighbours(X: Matrix) -> Neighbours:
    """Those of every column."""
    n, p = X.shape
    largest, copied, redundant = np.zeros(p), np.zeros(p, dtype=bool), np.zeros(p, dtype=bool)
    rough = X.astype(np.float32) if p > REACH else X  # twice as quick, and good enough but for near copies
    for start in range(0, p, _BLOCK):
        block, others = slice(start, start + _BLOCK), slice(start, start + _BLOCK + REACH)
        sizes = _later_sizes(rough, block, others)
        if sizes.max() > (_NEAR_COPY - 1e-4) * n:
            sizes = sizes if rough is X else _later_sizes(X, block, others)
            redundant[others] |= sizes.max(axis=0) > _NEAR_COPY * n
            copies = sizes > _COPY * n
            copied[block] |= copies.any(axis=1)
            copied[others] |= copies.any(axis=0)
            sizes[copies] = 0
        largest[block] = np.maximum(largest[block], sizes.max(axis=1))
        largest[others] = np.maximum(largest[others], sizes.max(axis=0))
    return Neighbours(_beyond_chance(largest / n, n, p), copied, redundant)


def _later_sizes(X: Matrix, block: slice, others: slice) -> Matrix:
    products = X[:, block].T @ X[:, others]
    products[:, : len(products)] *= ~np.tri(len(products), dtype=bool)
    return np.abs(products, out=products)


def have_look_alikes(X: Matrix, columns: Indices) -> Mask:
    """Whether each of these columns shares half of its variance with another, which may be its copy."""
    n, p = X.shape
    sizes = np.abs(X[:, columns].T @ X) / n
    sizes[np.arange(len(columns)), columns] = 0
    return _beyond_chance(np.minimum(sizes.max(axis=1), _COPY), n, p) > LOOK_ALIKE


def _beyond_chance(correlation: Vector, n: int, p: int) -> Vector:
    # Fisher's z has variance 1 / (n − 3), and the largest of p² standard normals is below √(2 log p²).
    return np.tanh(np.maximum(np.arctanh(correlation) - np.sqrt(4 * np.log(p) / (n - 3)), 0))
