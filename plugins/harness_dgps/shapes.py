"""Nonlinear signals, as functions of the true columns, which have mean 0 and variance 1."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

Shape = Literal["friedman", "smooth", "interactions", "thresholds", "bumps"]

_LARGEST = 3.0  # so that a real table's outliers do not make all of a product's variance
_SMOOTH: tuple[Callable[[np.ndarray], np.ndarray], ...] = (  # each has a variance near 1 for a normal column
    lambda x: 1.4 * np.sin(2 * x),
    lambda x: 0.75 * x**2,
    lambda x: 1.25 * np.tanh(2 * x),
    lambda x: 1.65 * np.abs(x),
    lambda x: 1.6 * np.cos(1.5 * x),
)
_CUTS = np.array([0.0, 0.6, -0.6])


def signal_of(shape: Shape, X: np.ndarray) -> np.ndarray:
    """X has just the true columns."""
    return _SHAPES[shape](X.clip(-_LARGEST, _LARGEST)) if X.shape[1] else np.zeros(len(X))


def _friedman(X: np.ndarray) -> np.ndarray:
    """10 sin(π u₁ u₂) + 20 (u₃ − ½)² + 10 u₄ + 5 u₅ (Friedman 1991), for u = Φ(x) and each five. One lacking is ½."""
    u = np.pad(special.ndtr(X), ((0, 0), (0, -X.shape[1] % 5)), constant_values=0.5).reshape(len(X), -1, 5).T
    return np.asarray(np.sum(10 * np.sin(np.pi * u[0] * u[1]) + 20 * (u[2] - 0.5) ** 2 + 10 * u[3] + 5 * u[4], axis=0))


def _smooth(X: np.ndarray) -> np.ndarray:
    return np.asarray(np.sum([_SMOOTH[j % len(_SMOOTH)](x) for j, x in enumerate(X.T)], axis=0))


def _interactions(X: np.ndarray) -> np.ndarray:
    """x₁x₂ + x₃x₄ + …. One that is left over is paired with the first."""
    return np.asarray(np.sum(X[:, ::2] * np.roll(X, -1, axis=1)[:, ::2], axis=1))


def _thresholds(X: np.ndarray) -> np.ndarray:
    """Steps up and down in turn."""
    return np.asarray((np.resize(_CUTS, X.shape[1]) < X) @ np.resize([1.0, -1.0], X.shape[1]))


def _bumps(X: np.ndarray) -> np.ndarray:
    """Σ exp(−x²) (Melikechi, Dunson and Miller 2025)."""
    return np.asarray(np.exp(-(X**2)).sum(axis=1))


_SHAPES = {
    "friedman": _friedman,
    "smooth": _smooth,
    "interactions": _interactions,
    "thresholds": _thresholds,
    "bumps": _bumps,
}
