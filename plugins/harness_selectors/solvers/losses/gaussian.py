"""Half of the squared error."""

from ..compiled.compilation import Vector, step


@step
def linearise_gaussian(y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    loss = 0.0
    for i in range(len(y)):
        loss += weights[i] * (y[i] - predictor[i]) ** 2 / 2
        residual[i], curvature[i] = weights[i] * (y[i] - predictor[i]), weights[i]
    return loss
