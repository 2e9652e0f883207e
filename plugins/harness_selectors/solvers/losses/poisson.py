"""The Poisson loss, without its term in y alone."""

from ..compiled.compilation import Vector, step
from .series import exponential


@step
def linearise_poisson(y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    loss = 0.0
    for i in range(len(y)):
        value = predictor[i] if predictor[i] < 200 else 200.0
        mean = exponential(value if value > -700 else -700.0)
        loss += weights[i] * (mean - y[i] * value)
        residual[i], curvature[i] = weights[i] * (y[i] - mean), weights[i] * mean
    return loss
