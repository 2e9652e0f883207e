"""An orthonormal basis for each term, so that a penalty on it does not depend on how the term is coded."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .compiled.compilation import Indices, Matrix, Vector

_DEPENDENT = 1e-9  # an eigenvalue of a term's correlations


class Basis(NamedTuple):
    matrix: sparse.csr_array
    """X times this is the basis. Each term has as many columns as its rank, side by side."""
    terms: Indices
    """Of the basis's columns."""
    firsts: Indices
    """For each of X's columns, the first of its term's in the basis."""

    def of(self, X: Matrix) -> Matrix:
        return np.asarray(self.matrix.T @ X.T).T

    def back(self, coef: Matrix) -> Matrix:
        return np.asarray(self.matrix @ coef.T).T


def basis_for(X: Matrix, terms: Indices, shares: Vector) -> Basis:
    """X is standardised under the rows' shares, and the terms are numbered from 0."""
    order, sizes, parts = np.argsort(terms, kind="stable"), np.bincount(terms), []
    for size in np.unique(sizes):
        places = (sizes.cumsum() - sizes)[sizes == size, None] + np.arange(size)
        blocks = X.T[order[places]] * np.sqrt(shares)
        values, vectors = np.linalg.eigh(blocks @ blocks.swapaxes(1, 2))
        scaled = vectors / np.sqrt(np.where(values > _DEPENDENT, values, np.inf))[:, None, :]
        # The symmetric root stays nearest to the columns, and does not turn on rounding. It needs the full rank.
        scaled = np.where((values[:, :1, None] > _DEPENDENT), scaled @ vectors.swapaxes(1, 2), scaled)
        parts.append([each.ravel() for each in np.broadcast_arrays(scaled, order[places][..., None], places[:, None])])
    entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    kept = np.bincount(columns, np.abs(entries)) > 0
    matrix, of_basis = sparse.csr_array((entries, (rows, columns)))[:, kept], terms[order][kept]
    return Basis(matrix, of_basis, np.searchsorted(of_basis, terms))
