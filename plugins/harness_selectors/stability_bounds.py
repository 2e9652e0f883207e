"""Bounds on stability selection's expected number of false selections (Shah and Samworth 2013, section 3)."""

import functools
import math
from typing import Literal

import numpy as np
from scipy import optimize

from .solvers.compiled.compilation import Vector

Assumption = Literal["none", "unimodal", "r-concave"]


def false_selections(assumption: Assumption, q: int, threshold: float, p: int, pairs: int) -> float:
    """The bound for q of p variables on each half of B = `pairs` pairs, and a frequency of at least `threshold`."""
    worst_case = q**2 / ((2 * threshold - 1) * p)
    if assumption == "none":
        return worst_case
    theta, B = q / p, pairs
    count = math.ceil(2 * B * threshold - 1e-9)  # frequencies are multiples of 1 / 2B
    if assumption == "unimodal":
        share = _unimodal(theta, count / (2 * B), B)
    else:
        share = min(r_concave_tail(theta**2, count - B, B, -1 / 2), r_concave_tail(theta, count, 2 * B, -1 / 4))
    # Outside the range of its theorem an assumption adds nothing, and the worst case still holds.
    return min(worst_case, p * share)


def _unimodal(theta: float, tau: float, B: int) -> float:
    if theta > 1 / math.sqrt(3):
        return 1.0
    if tau > 3 / 4:
        return theta**2 * 4 * (1 - tau + 1 / (2 * B)) / (1 + 1 / B)
    if tau > 1 / 2 + min(theta**2, 1 / (2 * B) + 3 / 4 * theta**2) and tau > 1 / 2 + 3 / (4 * B):
        return theta**2 / (2 * (2 * tau - 1 - 1 / (2 * B)))
    return 1.0


@functools.lru_cache(maxsize=1024)
def r_concave_tail(eta: float, count: int, B: int, r: float) -> float:
    """D: the largest P(X ≥ count) of an r-concave X on 0, ..., B whose mean is at most eta B.

    The extreme laws are proportional to (1 + i / a)^(1/r) as far as the mean allows, with the rest of the mean on
    the next point. That leaves one number to search, a.
    """
    mean, points = eta * B, np.arange(B + 1)
    shortest = math.ceil(2 * mean) + 1
    if count < shortest:
        return 1.0

    def log_a_reaching(last: int) -> float:
        reached = points[: last + 1]
        return float(
            optimize.brentq(lambda log_a: (mean - reached) @ (1 + reached / np.exp(log_a)) ** (1 / r), -40, 40)
        )

    def tails(log_a: Vector) -> Vector:
        weights = (1 + points[:-1] / np.exp(log_a)[:, None]) ** (1 / r)
        slack = np.cumsum((mean - points[:-1]) * weights, axis=1)
        weights[slack < 0] = 0
        following = np.count_nonzero(slack >= 0, axis=1)
        rest = slack[np.arange(len(log_a)), following - 1] / (following - mean)
        return (weights[:, count:].sum(axis=1) + rest * (following >= count)) / (weights.sum(axis=1) + rest)

    low, high = log_a_reaching(B), log_a_reaching(shortest)
    for _ in range(3):
        grid = np.linspace(low, high, 400)
        values = tails(grid)
        best = int(np.argmax(values))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(values[best])
