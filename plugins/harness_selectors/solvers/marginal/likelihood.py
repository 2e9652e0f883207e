"""The response regressed on each column alone, beside an offset, for any family."""

import numpy as np

from ..compiled.compilation import Matrix, Vector, kernel
from ..losses.dispatch import linearise

_MOST_STEPS = 60
_TOLERANCE = 1e-3  # on the log likelihood that is left to gain, which the last step then estimates
_RIDGE = 1e-3  # it keeps a slope finite where its column separates two classes


@kernel
def marginal_fits(loss: int, transposed: Matrix, y: Vector, offset: Vector, starts: Matrix) -> Matrix:
    """Newton's method moves each row of `starts`, an intercept and a slope, to the maximum of its likelihood.

    Gives the slopes' variances, and the losses, in two rows.
    """
    p, n = transposed.shape
    ones, predictor, residual, curvature, found = np.ones(n), np.empty(n), np.empty(n), np.empty(n), np.empty((2, p))
    for j in range(p):
        intercept, slope, least, up, along = starts[j, 0], starts[j, 1], np.inf, 0.0, 0.0
        for _ in range(_MOST_STEPS):
            for i in range(n):
                predictor[i] = offset[i] + intercept + slope * transposed[j, i]
            value = linearise(loss, y, ones, predictor, residual, curvature) + _RIDGE * slope**2 / 2
            if value > least:  # the step went too far
                up, along = up / 2, along / 2
                intercept, slope = intercept - up, slope - along
                continue
            total, moment, weight, centre, squares = 0.0, -_RIDGE * slope, 1e-12, 0.0, _RIDGE
            for i in range(n):
                x = transposed[j, i]
                total, moment = total + residual[i], moment + residual[i] * x
                weight, centre, squares = (
                    weight + curvature[i],
                    centre + curvature[i] * x,
                    squares + curvature[i] * x * x,
                )
            variance = 1 / max(squares - centre**2 / weight, _RIDGE)
            along = (moment - total * centre / weight) * variance
            up = (total - centre * along) / weight
            intercept, slope, least, gain = intercept + up, slope + along, value, (up * total + along * moment) / 2
            starts[j, 0], starts[j, 1], found[0, j], found[1, j] = intercept, slope, variance, value
            if gain < _TOLERANCE:
                found[1, j] -= gain
                break
    return found
