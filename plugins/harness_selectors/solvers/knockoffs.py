"""Constructing knockoffs. X is standardised throughout."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from .compilation import Mask, Matrix, Vector, kernel

_LEAST_SHRINKAGE = 1e-6  # keeps the covariance invertible when columns repeat


def side_by_side(X: Matrix, knockoffs: Matrix, swapped: Mask) -> Matrix:
    """[X, knockoffs], with the `swapped` pairs the other way round."""
    both = np.empty((len(X), 2 * X.shape[1]))
    _fill_halves(X, np.ascontiguousarray(knockoffs), swapped, both)
    return both


@kernel
def _fill_halves(X: Matrix, knockoffs: Matrix, swapped: Mask, both: Matrix) -> None:
    p = len(swapped)
    for i in range(len(X)):
        for j in range(p):
            own, other = X[i, j], knockoffs[i, j]
            both[i, j], both[i, p + j] = (other, own) if swapped[j] else (own, other)


def ledoit_wolf_shrinkage(X: Matrix, gram: Matrix) -> float:
    """The weight on the identity in the Ledoit-Wolf covariance. `gram` is X'X / n or XX' / n."""
    n, p = X.shape
    size = float(np.vdot(gram, gram))
    noise = (np.sum(np.einsum("ij,ij->i", X, X) ** 2) / n - size) / n
    return float(np.clip(noise / (size - p), _LEAST_SHRINKAGE, 1)) if size > p * (1 + 1e-9) else 1.0


def gaussian_knockoffs(X: Matrix, separation: str, rng: np.random.Generator) -> Matrix:
    """Model-X knockoffs for Gaussian rows with the Ledoit-Wolf covariance."""
    n, p = X.shape
    noise = rng.standard_normal((n, p))
    if separation == "equicorrelated" and p > n:
        return _low_rank_knockoffs(X, noise)
    gram = X.T @ X / n
    shrinkage = ledoit_wolf_shrinkage(X, gram)
    return _knockoffs(X, (1 - shrinkage) * gram + shrinkage * np.eye(p), separation, noise)


def fixed_knockoffs(X: Matrix, separation: str, rng: np.random.Generator) -> Matrix:
    """Fixed-X knockoffs, for n > 2p: they match X's own Gram matrix exactly."""
    n, p = X.shape
    basis, triangle = linalg.qr(np.column_stack([np.ones(n), X, rng.standard_normal((n, p))]), mode="economic")
    orthogonal = basis[:, p + 1 :] * np.sign(np.diag(triangle)[p + 1 :])
    return _knockoffs(X, X.T @ X / n, separation, np.sqrt(n) * orthogonal)


def _knockoffs(X: Matrix, covariance: Matrix, separation: str, noise: Matrix) -> Matrix:
    """X (I − Σ⁻¹S) + noise (2S − SΣ⁻¹S)^½."""
    values, vectors = linalg.eigh(covariance, driver="evd")
    if separation == "equicorrelated":
        s = min(1.0, 2 * values[0])
        return X + (noise @ vectors * _noise_scale(s, values) - X @ vectors * (s / values)) @ vectors.T
    diagonal = mvr_separation(covariance, values[0])
    pull = (vectors / values) @ vectors.T * diagonal
    values, vectors = linalg.eigh(2 * np.diag(diagonal) - diagonal[:, None] * pull, driver="evd")
    return X - X @ pull + (noise @ vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _low_rank_knockoffs(X: Matrix, noise: Matrix) -> Matrix:
    """The equicorrelated `_knockoffs` for p > n, where Σ is the identity plus rank n, with no p x p matrix."""
    n = len(X)
    gram = X @ X.T / n
    shrinkage = ledoit_wolf_shrinkage(X, gram)
    values, vectors = linalg.eigh(gram, driver="evd", check_finite=False)
    kept = values > 1e-10 * values[-1]
    values, vectors = values[kept], vectors[:, kept]
    shrunk, s = shrinkage + (1 - shrinkage) * values, min(1.0, 2 * shrinkage)
    elsewhere = _noise_scale(s, np.array(shrinkage))
    mixing = noise @ X.T @ vectors * ((_noise_scale(s, shrunk) - elsewhere) / (n * values)) - vectors * (s / shrunk)
    # The last product is added into the noise, in place.
    return blas.dgemm(1.0, X.T, (mixing @ vectors.T + np.eye(n)).T, float(elsewhere), noise.T, overwrite_c=True).T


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
