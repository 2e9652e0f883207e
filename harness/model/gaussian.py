"""A continuous response, fitted by least squares."""

from collections.abc import Callable

import numpy as np

from .family import Coding, Family, LinearPredictor

_CONSTANT = 1e-13  # a spread this small, relative to the mean, is rounding


class Gaussian(Family):
    name = "gaussian"
    response = "continuous"
    law = "normal noise"
    is_least_squares = True
    ridge_share = 1e-6
    least_dispersion = 1e-20

    def check(self, y: np.ndarray, name: str = "y") -> None:
        """Any finite numbers will do."""

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        return predictor

    def link(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def loss(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray((predictor - y) ** 2 / 2)

    def deviance(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray(np.square(predictor - y))

    def curvature(self, predictor: np.ndarray) -> np.ndarray:
        return np.ones_like(predictor)

    def response_at(self, predictor: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return np.asarray(predictor + normal)

    def with_offset(self, y: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, None]:
        return y - offset, None

    def misfit(self, mean_deviance: np.ndarray) -> np.ndarray:
        """With the noise's variance profiled out."""
        return np.asarray(np.log(np.maximum(mean_deviance, 1e-12)))

    def coding(self, y: np.ndarray, weights: np.ndarray | None = None) -> Coding:
        """To mean 0 and variance 1."""
        numbers = np.asarray(y, dtype=np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = np.average(numbers, weights=weights)
            spread = np.sqrt(np.average((numbers - mean) ** 2, weights=weights))
        if not np.isfinite(spread):
            too_large = "the values are too large to square (beyond about 1e150); rescale them"
            raise ValueError(too_large if np.isfinite(numbers).all() else "y contains NaN or infinity")
        return Coding(float(mean), float(spread)) if spread > _CONSTANT * abs(mean) else Coding(float(numbers[0]), 0.0)

    def draw(
        self, rng: np.random.Generator, predictor: np.ndarray, noise: Callable[[], np.ndarray] | None = None
    ) -> np.ndarray:
        return np.asarray(predictor + noise()) if noise else super().draw(rng, predictor)

    def best_intercept(self, predictor: np.ndarray, y: np.ndarray) -> float:
        return float(np.mean(y - predictor))

    def _maximise_likelihood(self, X: np.ndarray, y: np.ndarray, tolerance: float) -> LinearPredictor:
        centre = X.mean(axis=0)
        return LinearPredictor(np.linalg.lstsq(X - centre, y - y.mean())[0], float(y.mean()), centre)
