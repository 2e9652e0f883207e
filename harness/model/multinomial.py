"""Several classes, coded from 0. Each has a predictor, and none is the reference."""

from typing import Any

import numpy as np

from .family import LEAST_PROBABILITY, Coding, Family, OtherFamily

MOST_CLASSES = 50


class Multinomial(Family):
    name = "multinomial"
    response = "multi-class"
    law = "several classes"
    has_classes = True
    predicts_by = "predict_proba"
    plain_effect = (-1.0, 0.0, 1.0)

    def check(self, y: np.ndarray, name: str = "y") -> None:
        if not np.isin(y, np.arange(MOST_CLASSES)).all():
            raise OtherFamily(f"{name} must number its classes from 0 in the multinomial family, up to {MOST_CLASSES}")

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        """Each class's probability."""
        odds = np.exp(predictor - predictor.max(axis=-2, keepdims=True))
        return np.asarray(odds / odds.sum(axis=-2, keepdims=True))

    def link(self, mean: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(np.maximum(mean, LEAST_PROBABILITY)))

    def loss(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A class beyond the predictor's, which a small training set can lack, has the least probability."""
        shifted = predictor - predictor.max(axis=-2, keepdims=True)
        own = np.sum(shifted * indicators(y, predictor.shape[-2]), axis=-2)
        return np.where(y < predictor.shape[-2], np.log(np.exp(shifted).sum(axis=-2)) - own, -np.log(LEAST_PROBABILITY))

    def gradient(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray(self.mean(predictor) - indicators(y, predictor.shape[-2]))

    def curvature(self, predictor: np.ndarray) -> np.ndarray:
        mean = self.mean(predictor)
        return np.asarray(mean * (1 - mean))

    def information(self, design: np.ndarray, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        mean, classes = self.mean(predictor), len(predictor)
        spread = (design[:, :, None] * mean.T[:, None, :]).reshape(len(y), -1)
        hessian = -(spread.T * weights @ spread)
        for k in range(classes):
            hessian[k::classes, k::classes] += design.T * (weights * mean[k]) @ design
        return np.asarray(hessian)

    def response_at(self, predictor: np.ndarray, normal: np.ndarray) -> np.ndarray:
        from scipy import special  # slow to import

        return np.asarray(np.sum(self.mean(predictor).cumsum(axis=0)[:-1] < special.ndtr(normal), axis=0), np.float64)

    def draw(self, rng: np.random.Generator, predictor: np.ndarray, noise: Any = None) -> np.ndarray:
        return self.response_at(predictor, np.asarray(rng.standard_normal(predictor.shape[-1])))

    def draw_like(
        self, y: np.ndarray, predictor: np.ndarray, normal: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """With its classes' shares."""
        return self.response_at(predictor + self.best_intercept(predictor, y)[:, None], normal)

    def median(self, predictor: np.ndarray) -> np.ndarray:
        """The likeliest class."""
        return np.asarray(predictor.argmax(axis=0), dtype=np.float64)

    def with_offset(self, y: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        raise OtherFamily("an offset has no meaning for several classes, since it would move them all alike")

    def identified(self, intercept: Any) -> np.ndarray:
        return np.asarray(intercept - intercept.mean())

    def capacity(self, y: np.ndarray, weights: np.ndarray) -> int:
        """Half of the mean size of the classes other than the largest."""
        sizes = np.bincount(y.astype(np.int64), weights)
        return max(1, int((sizes.sum() - sizes.max()) / max(len(sizes) - 1, 1)) // 2)

    def coding(self, y: np.ndarray, weights: np.ndarray | None = None) -> Coding:
        if len(classes := np.unique(y)) > MOST_CLASSES:
            raise OtherFamily(f"family=multinomial takes up to {MOST_CLASSES} classes, and y has {len(classes)} values")
        return Coding(classes=classes, labels=classes)

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y

    def predictor_from(self, predicted: np.ndarray) -> np.ndarray:
        """From a column for each class."""
        return self.link(predicted.T)

    def classes_in(self, y: np.ndarray) -> tuple[int, ...]:
        return (int(y.max()) + 1,)

    def null_predictor(self, y: np.ndarray, shares: np.ndarray | None = None) -> np.ndarray:
        classes = indicators(y, int(y.max()) + 1)
        return self.link(classes.mean(axis=1) if shares is None else shares @ classes.T)

    def likeliest(self, means: np.ndarray, classes: np.ndarray) -> np.ndarray:
        return np.asarray(classes[means.argmax(axis=0)])

    def in_order_of(self, y: np.ndarray, values: np.ndarray) -> np.ndarray:
        codes = y.astype(np.int64)
        return np.asarray((np.bincount(codes, values) / np.maximum(np.bincount(codes), 1))[codes])

    def best_intercept(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        """By scaling each class to its share in turn."""
        wanted, intercept = self.link(indicators(y, len(predictor)).mean(axis=1)), np.zeros(len(predictor))
        for _ in range(1000):
            intercept += (step := wanted - self.link(self.mean(predictor + intercept[:, None]).mean(axis=1)))
            if np.abs(step).max() < 1e-8:
                break
        return self.identified(intercept)


def indicators(y: np.ndarray, classes: int) -> np.ndarray:
    """Shape (classes, n)."""
    return np.asarray(np.arange(classes)[:, None] == y, dtype=np.float64)
