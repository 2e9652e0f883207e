"""The one place where a kernel tells the families apart."""

from ..compiled.compilation import Vector, kernel
from .binomial import linearise_binomial
from .gaussian import linearise_gaussian

_GAUSSIAN, _BINOMIAL = range(2)
LOSSES = {"gaussian": _GAUSSIAN, "binomial": _BINOMIAL}
"""The number by which kernels know each family."""


@kernel
def linearise(loss: int, y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    """The weighted loss. `residual` gets minus its gradient in each row's predictor, and `curvature` its second."""
    if loss == _BINOMIAL:
        return linearise_binomial(y, weights, predictor, residual, curvature)
    return linearise_gaussian(y, weights, predictor, residual, curvature)
