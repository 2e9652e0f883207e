"""Gaussian designs with unit variances, each drawn in O(np)."""

from typing import Literal

import numpy as np

Design = Literal["independent", "ar1", "equicorrelated"]


def gaussian_design(rng: np.random.Generator, n: int, p: int, design: Design, rho: float = 0.0) -> np.ndarray:
    """Correlation 0 (independent), rho^|i − j| (ar1) or rho (equicorrelated) between columns i and j."""
    X = rng.standard_normal((n, p))
    if design == "ar1" and rho:
        X[:, 1:] *= np.sqrt(1 - rho**2)
        for j in range(1, p):
            X[:, j] += rho * X[:, j - 1]
    elif design == "equicorrelated" and rho:
        # The symmetric square root of the covariance, which unlike a shared factor allows a negative rho.
        shared = (np.sqrt(1 + (p - 1) * rho) - np.sqrt(1 - rho)) * X.mean(axis=1, keepdims=True)
        X *= np.sqrt(1 - rho)
        X += shared
    return X


def signal_variance(coef: np.ndarray, design: Design, rho: float) -> float:
    """The population variance of Xβ."""
    support = np.flatnonzero(coef)
    distance = np.abs(support[:, None] - support)
    correlation = rho**distance if design == "ar1" else np.where(distance == 0, 1, rho * (design != "independent"))
    return float(coef[support] @ correlation @ coef[support])
