"""The logistic loss."""

import math

import numpy as np

from ..compiled.compilation import Vector, step

# numba's exp and log take one number at a time. These series are as accurate, and vectorise.
_EXP = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_ATANH = np.array([1 / (2 * power + 1) for power in range(16, -1, -1)])
_LOG_2 = math.log(2)


@step
def linearise_binomial(y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    loss = 0.0
    for i in range(len(y)):
        value = predictor[i]
        size = abs(value) if abs(value) < 700 else 700.0
        halvings = np.int64(size / _LOG_2 + 0.5)
        rest, tail = halvings * _LOG_2 - size, 0.0
        for power in range(len(_EXP)):
            tail = tail * rest + _EXP[power]
        tail *= np.int64((1023 - halvings) << 52).view(np.float64)  # exp(-size)
        ratio, series = tail / (2 + tail), 0.0
        for power in range(len(_ATANH)):
            series = series * (ratio * ratio) + _ATANH[power]
        mean = (1.0 if value > 0 else tail) / (1 + tail)
        loss += weights[i] * (2 * ratio * series + (value if value > 0 else 0.0) - y[i] * value)  # log(1 + tail) first
        residual[i], curvature[i] = weights[i] * (y[i] - mean), weights[i] * (mean * (1 - mean))
    return loss
