"""Two classes, coded 0 and 1, with the log-odds as the predictor."""

from collections.abc import Callable

import numpy as np

from .family import LEAST_PROBABILITY, RIDGE, Coding, Family, LinearPredictor, OtherFamily

_LARGEST_SNR = 100.0


class Binomial(Family):
    name = "binomial"
    response = "binary"
    law = "a logistic response"
    has_classes = True
    predicts_by = "predict_proba"

    def check(self, y: np.ndarray, name: str = "y") -> None:
        if not np.isin(y, (0, 1)).all():
            raise OtherFamily(f"{name} must be 0 or 1 in the binomial family")

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        return np.asarray((1 + np.tanh(predictor / 2)) / 2)

    def link(self, mean: np.ndarray) -> np.ndarray:
        share = np.clip(mean, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        return np.asarray(np.log(share) - np.log1p(-share))

    def loss(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.asarray(np.logaddexp(0, predictor) - y * predictor)

    def curvature(self, predictor: np.ndarray) -> np.ndarray:
        mean = self.mean(predictor)
        return np.asarray(mean * (1 - mean))

    def response_at(self, predictor: np.ndarray, normal: np.ndarray) -> np.ndarray:
        from scipy import special  # slow to import

        return np.asarray(predictor + special.logit(special.ndtr(normal)) > 0, dtype=np.float64)

    def snr_leaving(self, share: float) -> float:
        """For a normal predictor and classes of one size."""
        from scipy import optimize, special

        quantiles = special.ndtri((np.arange(2000) + 0.5) / 2000)

        def excess(snr: float) -> float:
            probability = self.mean(np.sqrt(snr) * quantiles)
            return float(np.mean(special.entr(probability) + special.entr(1 - probability)) / np.log(2) - share)

        return _LARGEST_SNR if excess(_LARGEST_SNR) > 0 else float(optimize.brentq(excess, 0, _LARGEST_SNR))

    def capacity(self, y: np.ndarray, weights: np.ndarray) -> int:
        """Half of the smaller class. With more the classes tend to separate."""
        ones = weights @ y
        return max(1, int(min(ones, weights.sum() - ones)) // 2)

    def coding(self, y: np.ndarray, weights: np.ndarray | None = None) -> Coding:
        """The later of two labels is 1. A y that is coded already may lack a class, as a small draw can."""
        classes = np.unique(y)
        if len(classes) == 2:
            return Coding(positive=classes[1], labels=classes)
        if classes.tolist() in ([0], [1]):
            return Coding(positive=1, labels=np.arange(2))
        raise OtherFamily(f"family=binomial needs two classes, and y has {len(classes)} values")

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y

    def draw(
        self, rng: np.random.Generator, predictor: np.ndarray, noise: Callable[[], np.ndarray] | None = None
    ) -> np.ndarray:
        return np.asarray(predictor + rng.logistic(size=len(predictor)) > 0, dtype=np.float64)

    def likeliest(self, means: np.ndarray, classes: np.ndarray) -> np.ndarray:
        return np.asarray(classes[1 * (means > 0.5)])

    def kept_from_certainty(self, means: np.ndarray, margin: float) -> np.ndarray:
        return means.clip(margin, 1 - margin)

    def predictor_from(self, predicted: np.ndarray) -> np.ndarray:
        """The last column is the probability of class 1."""
        return self.link(predicted.reshape(len(predicted), -1)[:, -1])

    def _maximise_likelihood(self, X: np.ndarray, y: np.ndarray, tolerance: float) -> LinearPredictor:
        """By scikit-learn, on whose digits stored test errors and the seeds of adjusted tables rest."""
        from sklearn.linear_model import LogisticRegression  # slow to import, and seldom needed

        model = LogisticRegression(C=1 / RIDGE, tol=tolerance, max_iter=1000).fit(X, y)
        return LinearPredictor(model.coef_[0], float(model.intercept_[0]))
