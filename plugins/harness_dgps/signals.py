"""True coefficients: their values, and where they go."""

from typing import Literal

import numpy as np

Signal = Literal["signs", "constant", "gaussian", "decreasing"]
AnySignal = Literal[Signal, "weak"]
Placement = Literal["random", "first", "even", "clustered"]

_WEAK_EFFECTS = 52  # later halves are lost in rounding


def effects(rng: np.random.Generator, k: int, signal: Signal, amplitude: float = 1.0) -> np.ndarray:
    """±amplitude, amplitude, N(0, amplitude²), or a straight fall from amplitude to amplitude / k."""
    if signal == "signs":
        return amplitude * rng.choice([-1.0, 1.0], k)
    if signal == "gaussian":
        return amplitude * rng.standard_normal(k)
    return amplitude * (np.arange(k, 0, -1) / max(k, 1) if signal == "decreasing" else np.ones(k))


def place(rng: np.random.Generator, values: np.ndarray, p: int, placement: Placement, cluster: int = 1) -> np.ndarray:
    """p coefficients that are 0 but for `values`."""
    coef = np.zeros(p)
    coef[_places(rng, len(values), p, placement, cluster)] = values
    return coef


def _places(rng: np.random.Generator, k: int, p: int, placement: Placement, cluster: int) -> np.ndarray:
    if placement == "random":
        return rng.choice(p, k, replace=False)
    if placement == "even":  # rounded from 1, as in Hastie, Tibshirani and Tibshirani's R code
        return np.round(np.linspace(1, p, k)).astype(int) - 1
    if placement == "clustered":  # each cluster comes after a random number of the null variables
        nulls_before = np.sort(rng.choice(p - k + 1, clusters := -(-k // cluster), replace=clusters > p - k + 1))
        return np.arange(k) + nulls_before[np.arange(k) // cluster]
    return np.arange(k)


def over_classes(rng: np.random.Generator, coef: np.ndarray, classes: int) -> np.ndarray:
    """Shape (classes, p). Each column's effects point a random way, with mean 0 and its coefficient as their spread."""
    directions = rng.standard_normal((classes, len(coef)))
    directions -= directions.mean(axis=0)
    return np.asarray(directions / directions.std(axis=0) * coef + 0.0)


def with_weak_effects(coef: np.ndarray, amplitude: float) -> np.ndarray:
    """The null variables, in order, get amplitude / 2, amplitude / 4, and so on."""
    nulls, filled = np.flatnonzero(coef == 0)[:_WEAK_EFFECTS], coef.copy()
    filled[nulls] = amplitude * 0.5 ** np.arange(1, len(nulls) + 1)
    return filled
