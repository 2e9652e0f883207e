"""What a kind of response must say of itself, and what follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..errors import ContractError

RIDGE = 1e-3
"""On the summed loss of an unpenalised fit. It keeps the coefficients finite where the likelihood has no maximum."""


class OtherFamily(ContractError):
    """A response is not of the family that was named."""


class Coding(NamedTuple):
    """How a user's response becomes the numbers that are fitted."""

    origin: float = 0.0
    unit: float = 1.0
    """0 for a response that does not vary."""
    positive: Any = None
    """Of two classes, the one that is 1."""

    def code(self, y: np.ndarray) -> np.ndarray:
        if self.positive is not None:
            return (y == self.positive).astype(np.float64)
        return (y.astype(np.float64) - self.origin) / self.unit if self.unit else np.zeros(len(y))


class LinearPredictor(NamedTuple):
    coef: np.ndarray
    intercept: float
    """Its value at the `centre`."""
    centre: np.ndarray | float = 0.0

    def at(self, X: np.ndarray) -> np.ndarray:
        return np.asarray((X - self.centre) @ self.coef + self.intercept)


class Family(ABC):
    """The law of y given a linear predictor, with its canonical link. Methods work row by row, and broadcast."""

    name: ClassVar[str]
    """As plugins and flags spell it."""
    response: ClassVar[str]
    """As in "a binary response"."""
    law: ClassVar[str]
    """For a DGP's description, as in "with normal noise"."""
    is_least_squares: ClassVar[bool] = False
    """Whether y is the predictor plus noise of a free size, so that the loss is a quadratic."""
    has_classes: ClassVar[bool] = False
    predicts_by: ClassVar[str] = "predict"
    """The method by which a scikit-learn estimator gives the mean."""

    @abstractmethod
    def check(self, y: np.ndarray, name: str = "y") -> None:
        """Raise `OtherFamily` unless these finite numbers are a coded response."""

    @abstractmethod
    def mean(self, predictor: np.ndarray) -> np.ndarray:
        """The inverse of the link."""

    @abstractmethod
    def link(self, mean: np.ndarray) -> np.ndarray:
        """It is finite, also for a mean at the end of its range."""

    @abstractmethod
    def loss(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Minus the log likelihood, less that of a perfect fit."""

    @abstractmethod
    def curvature(self, predictor: np.ndarray) -> np.ndarray:
        """The loss's second derivative in the predictor."""

    @abstractmethod
    def response_at(self, predictor: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """The response at the quantile at which a standard normal is `normal`. Correlated ones give a copula."""

    def gradient(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The loss's derivative in the predictor."""
        return np.asarray(self.mean(predictor) - y)

    def deviance(self, predictor: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The held-out error of each row."""
        return 2 * self.loss(predictor, y)

    def misfit(self, mean_deviance: np.ndarray) -> np.ndarray:
        """Minus twice the mean log likelihood, up to a constant, as an information criterion weighs it."""
        return mean_deviance

    def snr_leaving(self, share: float) -> float:
        """About the variance of the predictor, in units of the noise, that leaves this share of the null deviance."""
        return (1 - share) / max(share, 1e-9)

    def capacity(self, y: np.ndarray, weights: np.ndarray) -> int:
        """The most parameters that an unpenalised fit on these weighted rows can carry."""
        return int(weights.sum())

    def coding(self, y: np.ndarray) -> Coding:
        """Raises `OtherFamily` if y cannot be of this family."""
        self.check(y.astype(np.float64))
        return Coding()

    def strata(self, y: np.ndarray) -> np.ndarray:
        """A number for each row, whose values both sides of a split should have in the same shares."""
        return np.zeros(len(y))

    def draw(
        self, rng: np.random.Generator, predictor: np.ndarray, noise: Callable[[], np.ndarray] | None = None
    ) -> np.ndarray:
        """A response for each row. `noise` draws the errors, in a family that leaves their law open."""
        return self.response_at(predictor, rng.standard_normal(len(predictor)))

    def median(self, predictor: np.ndarray) -> np.ndarray:
        """Of the response. It is how a latent quantity shows, as its sign does in two classes."""
        return self.response_at(predictor, np.zeros(len(predictor)))

    def predictor_from(self, predicted: np.ndarray) -> np.ndarray:
        """From what an estimator's `predicts_by` gave."""
        return self.link(np.ravel(predicted))

    def null_predictor(self, y: np.ndarray) -> float:
        """Of the model with no variable."""
        return float(self.link(np.mean(y)))

    def best_intercept(self, predictor: np.ndarray, y: np.ndarray) -> float:
        """The one that fits best beside this predictor, where the mean gradient is 0."""
        from scipy import optimize  # slow to import

        null, reach = self.null_predictor(y), np.abs(predictor).max() + 1
        target = self.mean(np.array(null))
        return float(optimize.brentq(lambda b: self.mean(predictor + b).mean() - target, null - reach, null + reach))

    def fit(self, X: np.ndarray, y: np.ndarray, tolerance: float = 1e-4) -> LinearPredictor:
        """Maximum likelihood with an intercept, until the mean gradient is within the tolerance."""
        if not X.shape[1] or np.ptp(y) == 0:
            return LinearPredictor(np.zeros(X.shape[1]), self.null_predictor(y))
        return self._maximise_likelihood(X, y, tolerance)

    def _maximise_likelihood(self, X: np.ndarray, y: np.ndarray, tolerance: float) -> LinearPredictor:
        from scipy import optimize

        centre, spread = X.mean(axis=0), np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        design = np.column_stack([np.ones(len(y)), (X - centre) / spread])
        ridge = RIDGE * (np.arange(design.shape[1]) > 0)
        found = optimize.minimize(
            lambda b: self.loss(design @ b, y).sum() + ridge @ b**2 / 2,
            np.append(self.null_predictor(y), np.zeros(X.shape[1])),
            jac=lambda b: self.gradient(design @ b, y) @ design + ridge * b,
            hess=lambda b: design.T * self.curvature(design @ b) @ design + np.diag(ridge),
            method="trust-exact",
            options={"gtol": tolerance * len(y)},
        ).x
        return LinearPredictor(found[1:] / spread, float(found[0]), centre)
