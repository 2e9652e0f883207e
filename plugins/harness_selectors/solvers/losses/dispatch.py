"""The one place where a kernel tells the families apart."""

import numpy as np

from harness.model import Family
from harness.model.multinomial import indicators

from ..compiled.compilation import Matrix, Vector, kernel, step
from .binomial import linearise_binomial
from .cox import curve_cox, in_order_of_time, linearise_cox
from .gaussian import linearise_gaussian
from .multinomial import curve_multinomial, linearise_multinomial
from .poisson import linearise_poisson

_GAUSSIAN, _BINOMIAL, _POISSON, _BRESLOW, _EFRON, _MULTINOMIAL = range(6)
LOSSES = {"gaussian": _GAUSSIAN, "binomial": _BINOMIAL, "poisson": _POISSON, "multinomial": _MULTINOMIAL, "cox": _EFRON}
"""The number by which kernels know each family. That of several classes has their count added."""


def for_kernels(family: Family, y: np.ndarray, classes: int = 1) -> tuple[int, Vector]:
    """The loss's number, and the response as its kernel takes it."""
    if (loss := LOSSES[family.name]) == _EFRON:
        return _BRESLOW if getattr(family, "ties", "") == "breslow" else _EFRON, in_order_of_time(y)
    if loss == _MULTINOMIAL:
        return loss + classes, indicators(y, classes).ravel()
    return loss, np.require(y, np.float64, ["C", "W"])


@kernel
def linearise(loss: int, y: Vector, weights: Vector, predictor: Vector, residual: Vector, curvature: Vector) -> float:
    """The weighted loss, but for a constant. `residual` gets minus its gradient in each row's predictor, and
    `curvature` its second derivative, or a bound on that if the Hessian is not diagonal.
    """
    if loss == _BINOMIAL:
        return linearise_binomial(y, weights, predictor, residual, curvature)
    if loss == _POISSON:
        return linearise_poisson(y, weights, predictor, residual, curvature)
    if loss >= _MULTINOMIAL:
        return linearise_multinomial(loss - _MULTINOMIAL, y, weights, predictor, residual, curvature)
    if loss >= _BRESLOW:
        return linearise_cox(loss == _EFRON, y, weights, predictor, residual, curvature)
    return linearise_gaussian(y, weights, predictor, residual, curvature)


@step
def is_diagonal(loss: int) -> bool:
    """Whether the Hessian in the predictor is."""
    return loss < _BRESLOW


@kernel
def curve(loss: int, y: Vector, weights: Vector, predictor: Vector, vectors: Matrix) -> None:
    """Multiply each of the vectors by a Hessian that is not diagonal, in place."""
    if loss >= _MULTINOMIAL:
        curve_multinomial(loss - _MULTINOMIAL, weights, predictor, vectors)
    else:
        curve_cox(loss == _EFRON, y, weights, predictor, vectors)
