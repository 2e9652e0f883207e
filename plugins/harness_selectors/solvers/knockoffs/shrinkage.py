"""How far to shrink a sample covariance towards the identity. X is standardised throughout.

With a shrinkage δ_j for each column, Σ_jk = √((1 − δ_j)(1 − δ_k)) x_j'x_k / n off the diagonal, and Σ_jj = 1.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..compiled.compilation import Mask, Matrix, Vector
from .neighbours import Neighbours

LEAST = 1e-6  # keeps the covariance invertible when columns repeat
AMPLE = 0.5
"""From this shrinkage on, a knockoff can be uncorrelated with its original."""

_CANDIDATES = np.geomspace(LEAST, 1, 121)


@dataclass(frozen=True)
class Moments:
    """The second moments of X, in the smaller of their two forms."""

    X: Matrix

    @property
    def wide(self) -> bool:
        return self.X.shape[1] > len(self.X)

    @functools.cached_property
    def gram(self) -> Matrix:
        """XX' / n if X is wide, and otherwise X'X / n."""
        return (self.X @ self.X.T if self.wide else self.X.T @ self.X) / len(self.X)

    @functools.cached_property
    def spectrum(self) -> tuple[Vector, Matrix]:
        """The eigenvalues of `gram` that are not 0, and their vectors."""
        values, vectors = linalg.eigh(self.gram, driver="evd", check_finite=False)
        kept = values > 1e-10 * values[-1]
        return values[kept], vectors[:, kept]

    @property
    def dependent(self) -> Mask:
        """The columns that are exact combinations of others, where that is not for want of rows."""
        n, p = self.X.shape
        if self.wide or len(self.spectrum[0]) >= n - 1:
            return np.zeros(p, dtype=bool)
        return np.sum(self.spectrum[1] ** 2, axis=1) < 1 - 1e-6


def ledoit_wolf_shrinkage(moments: Moments) -> float:
    """The weight on the identity in the Ledoit-Wolf covariance, which minimises the squared error of its entries."""
    X, (n, p) = moments.X, moments.X.shape
    size = float(np.vdot(moments.gram, moments.gram))
    noise = (np.sum(np.einsum("ij,ij->i", X, X) ** 2) / n - size) / n
    return float(np.clip(noise / (size - p), LEAST, 1)) if size > p * (1 + 1e-9) else 1.0


def held_out_shrinkage(moments: Moments) -> float:
    """The weight on the identity under which each row is likeliest, given the mean and covariance of the others."""
    n, p = moments.X.shape
    values, vectors = moments.spectrum
    squares = vectors**2 * (n * values) if moments.wide else (moments.X @ vectors) ** 2
    # Leaving out x changes the scatter by stretch · xx', so one eigendecomposition serves all rows.
    stretch, delta = n / (n - 1), _CANDIDATES
    shrunk = np.outer(stretch * values, 1 - delta) + delta
    distance = squares @ (1 / shrunk)
    left = np.maximum(1 - (1 - delta) * stretch / (n - 1) * distance, 1e-15)
    # A relation that every row obeys, as a full set of dummies does, would make no shrinkage infinitely likely.
    unseen = 0 if moments.dependent.any() else p - len(values)
    log_determinant = np.log(shrunk).sum(axis=0) + unseen * np.log(delta) + np.log(left)
    return float(delta[np.argmin(np.mean(log_determinant + stretch**2 * distance / left, axis=0))])


def adaptive_shrinkage(moments: Moments, nearest: Neighbours) -> Vector:
    """Each column's shrinkage: the least of two estimates and of 1 − r, the small eigenvalue of it and its neighbour.

    Too much gives knockoffs that are less like the other columns than their originals are, which breaks the FDR.
    Too little costs only power.
    """
    # Near copies get their own limit below. In the likelihood, one pair would set the shrinkage of every column.
    distinct = Moments(moments.X[:, ~nearest.redundant]) if nearest.redundant.any() else moments
    overall = min(ledoit_wolf_shrinkage(moments), held_out_shrinkage(distinct))
    return np.where(overstated(overall, nearest.correlation), np.maximum(1 - nearest.correlation, LEAST), overall)


def overstated(shrinkage: float | Vector, correlation: Vector) -> Mask:
    """Whether a column's neighbour rules out knockoffs as distant as this shrinkage would make them."""
    return 1 - correlation < np.minimum(shrinkage, AMPLE)
