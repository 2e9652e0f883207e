"""The loss of several classes. Each vector has all the rows for the first class, then all for the second, and so on."""

import numpy as np

from ..compiled.compilation import Matrix, Vector, step
from .series import exponential


@step
def linearise_multinomial(
    classes: int, y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector
) -> float:
    """The curvature is more than the Hessian's diagonal, since a column's classes all move in one step."""
    loss, normalisers = 0.0, _probabilities(classes, predictor, residual)
    for i in range(len(normalisers)):
        loss += weights[i] * normalisers[i]
    for i in range(len(y)):
        mean, loss = residual[i], loss - weights[i] * y[i] * predictor[i]
        residual[i] = weights[i] * (y[i] - mean)
        curvature[i] = weights[i] * mean * (1.0 if mean < 0.5 else 2 * (1 - mean))
    return loss


@step
def curve_multinomial(classes: int, weights: Vector, predictor: Vector, vectors: Matrix) -> None:
    means, n = np.empty(len(predictor)), len(predictor) // classes
    _probabilities(classes, predictor, means)
    for vector in vectors:
        for i in range(n):
            average = 0.0
            for cell in range(i, len(vector), n):
                average += means[cell] * vector[cell]
            for cell in range(i, len(vector), n):
                vector[cell] = weights[i] * means[cell] * (vector[cell] - average)


@step
def _probabilities(classes: int, predictor: Vector, out: Vector) -> Vector:
    """Returns the logarithm of each row's summed odds."""
    n = len(predictor) // classes
    by_class, odds, tops, totals = (
        predictor.reshape(classes, n),
        out.reshape(classes, n),
        predictor[:n].copy(),
        np.zeros(n),
    )
    for k in range(classes):
        for i in range(n):
            tops[i] = tops[i] if tops[i] > by_class[k, i] else by_class[k, i]
    for k in range(classes):
        for i in range(n):
            below = by_class[k, i] - tops[i]
            odds[k, i] = exponential(below if below > -700 else -700.0)
            totals[i] += odds[k, i]
    for k in range(classes):
        for i in range(n):
            odds[k, i] /= totals[i]
    for i in range(n):
        tops[i] += np.log(totals[i])
    return tops
