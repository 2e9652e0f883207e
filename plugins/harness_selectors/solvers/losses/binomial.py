"""The logistic loss."""

from ..compiled.compilation import Vector, step
from .series import exponential, log_of_one_plus


@step
def linearise_binomial(y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    loss = 0.0
    for i in range(len(y)):
        value = predictor[i]
        tail = exponential(-abs(value) if abs(value) < 700 else -700.0)
        mean = (1.0 if value > 0 else tail) / (1 + tail)
        loss += weights[i] * (log_of_one_plus(tail) + (value if value > 0 else 0.0) - y[i] * value)
        residual[i], curvature[i] = weights[i] * (y[i] - mean), weights[i] * (mean * (1 - mean))
    return loss
