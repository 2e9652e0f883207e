"""Counts, with the logarithm of their mean as the predictor."""

from collections.abc import Callable

import numpy as np

from .family import LEAST_PROBABILITY, Family, OtherFamily

_LARGEST_PREDICTOR = 200.0  # its exponential can still be squared and summed
_LARGEST_DRAWN = 1e15


class Poisson(Family):
    name = "poisson"
    response = "count"
    law = "Poisson counts"
    plain_effect = 0.2
    least_dispersion = 1.0

    def check(self, y: np.ndarray, name: str = "y") -> None:
        """Rates, which are not whole numbers, have the same fit."""
        if (y < 0).any():
            raise OtherFamily(f"counts cannot be negative, and {name} has {y.min():g}")

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(np.minimum(predictor, _LARGEST_PREDICTOR)))

    def link(self, mean: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(np.maximum(mean, LEAST_PROBABILITY)))

    def loss(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray(self.mean(predictor) - y + y * (np.log(np.where(y > 0, y, 1)) - predictor))

    def curvature(self, predictor: np.ndarray) -> np.ndarray:
        return self.mean(predictor)

    def response_at(self, predictor: np.ndarray, normal: np.ndarray) -> np.ndarray:
        from scipy import special, stats  # slow to import

        quantile = np.clip(special.ndtr(normal), 1e-15, 1 - 1e-15)
        return np.asarray(stats.poisson.ppf(quantile, np.minimum(self.mean(predictor), 1e9)))

    def draw(
        self, rng: np.random.Generator, predictor: np.ndarray, noise: Callable[[], np.ndarray] | None = None
    ) -> np.ndarray:
        return np.asarray(rng.poisson(np.minimum(self.mean(predictor), _LARGEST_DRAWN)), dtype=np.float64)

    def draw_like(
        self, y: np.ndarray, predictor: np.ndarray, normal: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """With its mean."""
        return self.response_at(predictor + self.best_intercept(predictor, y), normal)

    def varies(self, y: np.ndarray) -> bool:
        """Equal counts can still differ in their rates."""
        return bool(y.any())

    def capacity(self, y: np.ndarray, weights: np.ndarray) -> int:
        """Half of the rows that are not 0."""
        return max(1, int(weights @ (y > 0)) // 2)

    def snr_leaving(self, share: float) -> float:
        """At most 1, beyond which a few rows would hold most of the counts."""
        return min(super().snr_leaving(share), 1.0)
