"""True coefficients: their values, and where they go."""

from typing import Literal

import numpy as np

Signal = Literal["signs", "constant", "gaussian", "decreasing"]
Placement = Literal["random", "first"]


def effects(rng: np.random.Generator, k: int, signal: Signal, amplitude: float = 1.0) -> np.ndarray:
    """±amplitude, amplitude, N(0, amplitude²), or a straight fall from amplitude to amplitude / k."""
    if signal == "signs":
        return amplitude * rng.choice([-1.0, 1.0], k)
    if signal == "gaussian":
        return amplitude * rng.standard_normal(k)
    return amplitude * (np.arange(k, 0, -1) / max(k, 1) if signal == "decreasing" else np.ones(k))


def place(rng: np.random.Generator, values: np.ndarray, p: int, placement: Placement) -> np.ndarray:
    """p coefficients that are 0 but for `values`."""
    coef = np.zeros(p)
    coef[rng.choice(p, len(values), replace=False) if placement == "random" else np.arange(len(values))] = values
    return coef
