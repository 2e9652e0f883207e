"""A family's loss, plus alpha (Σ |β_j| + ratio Σ |β_j − β_{j−1}|)."""

from collections.abc import Iterator

import numpy as np

from harness.model import Family

from ..compiled.compilation import Matrix, Vector, kernel
from ..losses.dispatch import LOSSES, linearise
from ..problem import Fit

_TOLERANCE = 1e-6
_MOST_STEPS = 2000


def fused_path(X: Matrix, y: Vector, family: Family, alphas: Vector, ratio: float) -> Iterator[Fit]:
    """For centred columns, and a loss whose curvature is greatest at 0."""
    design, beta = np.column_stack([X, np.ones(len(X))]), np.zeros(X.shape[1] + 1)
    gram = design.T @ design if design.shape[1] < len(design) else design @ design.T
    step = len(X) / np.linalg.eigvalsh(gram)[-1] / float(family.curvature(np.array(0.0)))
    for alpha in alphas:
        beta = _minimise(
            np.ascontiguousarray(design), np.ascontiguousarray(y), LOSSES[family.name], beta, alpha, ratio, step
        )
        yield Fit(beta[:-1].copy(), float(beta[-1]))


@kernel
def _minimise(design: Matrix, y: Vector, loss: int, beta: Vector, alpha: float, ratio: float, step: float) -> Vector:
    """FISTA (Beck and Teboulle 2009), restarted when its momentum points uphill. The intercept comes last."""
    ahead, run = beta.copy(), 0
    weights, residual, curvature = np.full(len(y), step / len(y)), np.empty(len(y)), np.empty(len(y))
    for _ in range(_MOST_STEPS):
        linearise(loss, y, weights, np.dot(design, ahead), residual, curvature)
        new = np.dot(residual, design)
        for j in range(len(new)):
            new[j] += ahead[j]
        flatten(new[:-1], step * alpha * ratio)
        moved, uphill = 0.0, 0.0
        for j in range(len(new)):
            if j < len(new) - 1:  # shrinking after flattening is the two penalties' joint step (Friedman et al. 2007)
                new[j] = np.copysign(max(abs(new[j]) - step * alpha, 0.0), new[j])
            moved, uphill = max(moved, abs(new[j] - ahead[j])), uphill + (ahead[j] - new[j]) * (new[j] - beta[j])
        run = 0 if uphill > 0 else run + 1
        for j in range(len(new)):
            ahead[j] = new[j] + run / (run + 3) * (new[j] - beta[j])
        beta = new
        if moved < _TOLERANCE * step:
            break
    return beta


@kernel
def flatten(values: Vector, weight: float) -> None:
    """Replace values by the b that minimises ‖b − values‖² / 2 + weight Σ |b_j − b_{j−1}| (Johnson 2013).

    Given b_j, the best cost of the earlier ones has a rising, piecewise linear derivative, which is cut off at ±weight.
    """
    count = len(values)
    knots, bends, lows, highs = np.empty(2 * count), np.empty(2 * count), np.empty(count), np.empty(count)
    first, last = count, count - 1
    for j in range(count):
        edge, level = weight * (j > 0), weight * (j < count - 1)
        slope, offset = 1.0, -values[j] - edge
        while first <= last and slope * knots[first] + offset < -level:
            slope, offset, first = slope + bends[first], offset - bends[first] * knots[first], first + 1
        lows[j], low_bend = (-level - offset) / slope, slope
        slope, offset = 1.0, -values[j] + edge
        while first <= last and slope * knots[last] + offset > level:
            slope, offset, last = slope - bends[last], offset + bends[last] * knots[last], last - 1
        highs[j], first, last = (level - offset) / slope, first - 1, last + 1
        knots[first], bends[first], knots[last], bends[last] = lows[j], low_bend, highs[j], -slope
    values[-1] = lows[-1]
    for j in range(count - 2, -1, -1):
        values[j] = min(max(values[j + 1], lows[j]), highs[j])
