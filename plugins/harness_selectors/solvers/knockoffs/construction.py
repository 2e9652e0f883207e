"""Constructing knockoffs. X is standardised throughout."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from ..compiled.compilation import Mask, Matrix, Vector
from .shrinkage import LEAST, Moments

Sampler = Callable[[np.random.Generator], Matrix]
"""Draws knockoffs. What all draws have in common is worked out once."""

_CHUNK = 128  # columns


def side_by_side(X: Matrix, knockoffs: Matrix, swapped: Mask, by_column: bool) -> Matrix:
    """[X, knockoffs], with the `swapped` pairs the other way round."""
    n, p = X.shape
    both = np.empty((n, 2 * p), order="F" if by_column else "C")
    for start in range(0, p, _CHUNK):
        part = slice(start, min(start + _CHUNK, p))
        both[:, part] = np.where(swapped[part], knockoffs[:, part], X[:, part])
        both[:, p:][:, part] = np.where(swapped[part], X[:, part], knockoffs[:, part])
    return both


def gaussian_knockoffs(moments: Moments, shrinkage: Vector, separation: str) -> Sampler:
    """Model-X knockoffs for Gaussian rows with the shrunk covariance.

    Equicorrelated ones have s_j in proportion to the shrinkage, so that a near copy does not hold back the rest.
    """
    X, (n, p) = moments.X, moments.X.shape
    if separation == "equicorrelated" and moments.wide:
        if np.ptp(shrinkage) == 0:
            return lambda rng: _low_rank_knockoffs(moments, shrinkage[0], rng.standard_normal((n, p)))
        return lambda rng: _uneven_low_rank_knockoffs(X, shrinkage, rng.standard_normal((n, p)))
    kept = np.sqrt(1 - shrinkage)
    covariance = (X.T @ X / n if moments.wide else moments.gram) * np.outer(kept, kept) + np.diag(shrinkage)
    unit = np.sqrt(shrinkage / shrinkage.max()) if separation == "equicorrelated" else np.ones(p)
    from_noise = _knockoffs(X / unit, covariance / np.outer(unit, unit), separation)
    return lambda rng: from_noise(rng.standard_normal((n, p))) * unit


def known_knockoffs(X: Matrix, correlation: Matrix, separation: str) -> Sampler:
    """Exact model-X knockoffs, standardised. Here X is centred, and divided by its true standard deviations."""
    from_noise = _knockoffs(X, correlation, separation)

    def draw(rng: np.random.Generator) -> Matrix:
        copies = from_noise(rng.standard_normal(X.shape))
        # A knockoff is scaled by its own sample, as its original is, or the two could be told apart.
        return (copies - copies.mean(axis=0)) / copies.std(axis=0)

    return draw


def fixed_knockoffs(X: Matrix, separation: str) -> Sampler:
    """Fixed-X knockoffs, for n > 2p: they match X's own Gram matrix exactly."""
    n, p = X.shape
    from_noise = _knockoffs(X, X.T @ X / n, separation)

    def draw(rng: np.random.Generator) -> Matrix:
        basis, triangle = linalg.qr(np.column_stack([np.ones(n), X, rng.standard_normal((n, p))]), mode="economic")
        orthogonal = basis[:, p + 1 :] * np.sign(np.diag(triangle)[p + 1 :])
        return from_noise(np.sqrt(n) * orthogonal)

    return draw


def _knockoffs(X: Matrix, covariance: Matrix, separation: str) -> Callable[[Matrix], Matrix]:
    """X (I − Σ⁻¹S) + noise (2S − SΣ⁻¹S)^½, as a function of the noise."""
    values, vectors = linalg.eigh(covariance, driver="evd")
    if separation == "equicorrelated":
        s = min(1.0, 2 * values[0])
        shift = X @ vectors * (s / values)
        return lambda noise: X + (noise @ vectors * _noise_scale(s, values) - shift) @ vectors.T
    diagonal = mvr_separation(covariance, values[0])
    slopes = (vectors / values) @ vectors.T * diagonal
    variances, axes = linalg.eigh(2 * np.diag(diagonal) - diagonal[:, None] * slopes, driver="evd")
    mean = X - X @ slopes
    return lambda noise: mean + (noise @ axes * np.sqrt(np.maximum(variances, 0))) @ axes.T


def _low_rank_knockoffs(moments: Moments, shrinkage: float, noise: Matrix) -> Matrix:
    """The equicorrelated `_knockoffs` for p > n, where Σ is the identity plus rank n, with no p x p matrix."""
    X, n = moments.X, len(moments.X)
    values, vectors = moments.spectrum
    shrunk, s = shrinkage + (1 - shrinkage) * values, min(1.0, 2 * shrinkage)
    elsewhere = _noise_scale(s, np.array(shrinkage))
    mixing = noise @ X.T @ vectors * ((_noise_scale(s, shrunk) - elsewhere) / (n * values)) - vectors * (s / shrunk)
    # The last product is added into the noise, in place.
    return blas.dgemm(1.0, X.T, (mixing @ vectors.T + np.eye(n)).T, float(elsewhere), noise.T, overwrite_c=True).T


def _uneven_low_rank_knockoffs(X: Matrix, shrinkage: Vector, noise: Matrix) -> Matrix:
    """`_low_rank_knockoffs` where columns differ in shrinkage, in the units that make Σ = floor I + F'F / n."""
    floor = shrinkage.max()
    unit = np.sqrt(shrinkage / floor)
    kept = np.sqrt(np.maximum(1 - shrinkage, LEAST))
    F = X * (kept / unit)
    values, vectors = Moments(F).spectrum
    shrunk, s = floor + values, min(1.0, 2 * floor)
    elsewhere = _noise_scale(s, np.array(floor))
    mixing = noise @ F.T @ vectors * (_noise_scale(s, shrunk) - elsewhere)
    mixing -= (F / kept) @ F.T @ vectors * (s / shrunk - s / floor)
    noise *= elsewhere  # which from here on becomes the knockoffs, to save memory
    noise += (mixing / (len(X) * values)) @ vectors.T @ F
    noise *= unit
    noise += np.multiply(X, 1 - s / floor, out=F)
    return noise


def _noise_scale(s: float, eigenvalues: Vector) -> Vector:
    return np.sqrt(np.maximum(s * (2 - s / eigenvalues), 0))


def mvr_separation(covariance: Matrix, smallest_eigenvalue: float) -> Vector:
    """The s that minimises tr (2Σ − S)⁻¹ + Σ 1/s_j (Spector and Janson 2022), a coordinate at a time."""
    s = np.full(len(covariance), smallest_eigenvalue)
    for _ in range(50):
        inverse = np.asfortranarray(linalg.inv(2 * covariance - np.diag(s)))
        before = np.trace(inverse) + np.sum(1 / s)
        for j in range(len(s)):
            column = inverse[:, j].copy()
            length = np.sqrt(column @ column)
            change = (1 - length * s[j]) / (length + column[j])
            inverse = blas.dger(change / (1 - change * column[j]), column, column, a=inverse, overwrite_a=True)
            s[j] += change
        if np.trace(inverse) + np.sum(1 / s) > before * (1 - 1e-5):
            break
    return s
