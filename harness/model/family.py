"""What a kind of response must say of itself, and what follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..errors import ContractError

RIDGE = 1e-3
"""On the summed loss of an unpenalised fit. It keeps the coefficients finite where the likelihood has no maximum."""
LEAST_PROBABILITY = 1e-9
_MOST_STEPS, _MOST_HALVINGS = 100, 40


class OtherFamily(ContractError):
    """A response is not of the family that was named."""


class Coding(NamedTuple):
    """How a user's response becomes the numbers that are fitted."""

    origin: float = 0.0
    unit: float = 1.0
    """0 for a response that does not vary."""
    positive: Any = None
    """Of two classes, the one that is 1."""
    classes: np.ndarray | None = None
    """Of several, in the order of their numbers."""
    labels: np.ndarray | None = None
    """Of two or several, likewise."""

    def code(self, y: np.ndarray) -> np.ndarray:
        if self.classes is not None:
            if not np.isin(y, self.classes).all():
                raise OtherFamily("y_val has a class that y lacks")
            return np.searchsorted(self.classes, y).astype(np.float64)
        if self.positive is not None:
            return (y == self.positive).astype(np.float64)
        return (y.astype(np.float64) - self.origin) / self.unit if self.unit else np.zeros(len(y))


class LinearPredictor(NamedTuple):
    coef: np.ndarray
    intercept: Any
    """Its value at the `centre`."""
    centre: np.ndarray | float = 0.0

    def at(self, X: np.ndarray) -> np.ndarray:
        return np.asarray((X - self.centre) @ self.coef.T + self.intercept).T


class Family(ABC):
    """The law of y given a linear predictor, with its canonical link.

    A predictor has the rows on its last axis, any classes on the one before, and any number of fits before those.
    """

    name: ClassVar[str]
    """As plugins and flags spell it."""
    response: ClassVar[str]
    """As in "a binary response"."""
    law: ClassVar[str]
    """For a DGP's description, as in "with normal noise"."""
    is_least_squares: ClassVar[bool] = False
    """Whether y is the predictor plus noise of a free size, so that the loss is a quadratic."""
    has_classes: ClassVar[bool] = False
    has_risk_sets: ClassVar[bool] = False
    """Whether a row's loss depends on the other rows, so that it must be given a whole sample."""
    row_shape: ClassVar[tuple[int, ...]] = ()
    """Of one row's response."""
    plain_effect: ClassVar[float | tuple[float, ...]] = 1.0
    """A coefficient that is about as easy to find as a slope of 1 beside noise of spread 1."""
    ridge_share: ClassVar[float] = 1.0
    """Of the slight ridge that keeps an unpenalised fit finite. Least squares needs next to none."""
    least_dispersion: ClassVar[float | None] = None
    """The least that the variance can be as a multiple of the law's, or None if the mean fixes it."""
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

    def total_deviance(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(self.deviance(predictor, y) * weights, axis=-1))

    def held_out_deviance(
        self, predictor: np.ndarray, y: np.ndarray, held_out: np.ndarray, training: np.ndarray
    ) -> np.ndarray:
        """The total that the rows with the weights `held_out` add to that of the `training` rows."""
        return self.total_deviance(predictor, y, held_out)

    def as_error(self, mean_deviance: Any) -> Any:
        """On a scale whose ratios are shares left unexplained, as those of squared errors are."""
        return mean_deviance

    def residual(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Minus the derivative of the weighted loss in each row's predictor."""
        return np.asarray(-weights * self.gradient(predictor, y))

    def working_weights(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Those of a step of reweighted least squares."""
        return np.asarray(weights * self.curvature(predictor))

    def scores(self, design: np.ndarray, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each row's part in minus the weighted loss's gradient, laid out as `information` is."""
        residual = np.atleast_2d(self.residual(predictor, y, weights))
        return np.asarray((design[:, :, None] * residual.T[:, None, :]).reshape(len(y), -1))

    def information(self, design: np.ndarray, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted loss's Hessian in the coefficients of these columns. A column's classes are side by side."""
        return np.asarray(design.T * self.working_weights(predictor, y, weights) @ design)

    def varies(self, y: np.ndarray) -> bool:
        """Whether there is anything to explain."""
        return bool(np.ptp(y))

    def with_offset(self, y: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The same model, with no offset if y can take it in. It raises `OtherFamily` if there can be none."""
        return y, offset

    def identified(self, intercept: Any) -> Any:
        """The intercept as it is reported, where the likelihood leaves it open."""
        return float(intercept)

    def with_ties(self, rule: str) -> "Family":
        return self

    def with_counts(self, y: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The coded response of rows that each stand for so many equal ones, beside those counts as weights."""
        return y

    def misfit(self, mean_deviance: np.ndarray) -> np.ndarray:
        """Minus twice the mean log likelihood, up to a constant, as an information criterion weighs it."""
        return mean_deviance

    def dispersion(self, predictor: np.ndarray, y: np.ndarray, weights: np.ndarray, freedom: int) -> float | None:
        """Pearson's estimate, if there is one to make."""
        if self.least_dispersion is None:
            return None
        variances = np.maximum(self.working_weights(predictor, y, weights), 1e-12)
        return max(
            float(np.sum(self.residual(predictor, y, weights) ** 2 / variances)) / freedom, self.least_dispersion
        )

    def likeliest(self, means: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """What an estimator's `predict` gives: for classes one of these, and otherwise the mean itself."""
        return means

    def kept_from_certainty(self, means: np.ndarray, margin: float) -> np.ndarray:
        """Where the mean is a probability, by this much."""
        return means

    def in_order_of(self, y: np.ndarray, values: np.ndarray) -> np.ndarray:
        """y as numbers that can be ranked. Classes, which have no order, take that of their mean value."""
        return y

    def snr_leaving(self, share: float) -> float:
        """About the variance of the predictor, in units of the noise, that leaves this share of the null deviance."""
        return (1 - share) / max(share, 1e-9)

    def capacity(self, y: np.ndarray, weights: np.ndarray) -> int:
        """The most parameters that an unpenalised fit on these weighted rows can carry."""
        return int(weights.sum())

    def coding(self, y: np.ndarray, weights: np.ndarray | None = None) -> Coding:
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

    def draw_like(self, y: np.ndarray, predictor: np.ndarray, normal: np.ndarray, rng: np.random.Generator) -> Any:
        """As `response_at`, with whatever of a real y sets the problem's difficulty, such as its censoring."""
        return self.response_at(predictor, normal)

    def median(self, predictor: np.ndarray) -> np.ndarray:
        """Of the response. It is how a latent quantity shows, as its sign does in two classes."""
        return self.response_at(predictor, np.zeros(len(predictor)))

    def predictor_from(self, predicted: np.ndarray) -> np.ndarray:
        """From what an estimator's `predicts_by` gave."""
        return self.link(np.ravel(predicted))

    def classes_in(self, y: np.ndarray) -> tuple[int, ...]:
        """The shape of one row's predictor."""
        return ()

    def null_predictor(self, y: np.ndarray, shares: np.ndarray | None = None) -> Any:
        """Of the model with no variable: a number, or one for each class. Each row of `shares` sums to 1."""
        return np.asarray(self.link(np.mean(y) if shares is None else shares @ y))[()]

    def best_intercept(self, predictor: np.ndarray, y: np.ndarray) -> Any:
        """The one that fits best beside this predictor, where the mean gradient is 0."""
        from scipy import optimize  # slow to import

        null, reach = self.null_predictor(y), np.abs(predictor).max() + 1
        target = self.mean(np.array(null))
        return float(optimize.brentq(lambda b: self.mean(predictor + b).mean() - target, null - reach, null + reach))

    def fit(
        self,
        X: np.ndarray,
        y: np.ndarray,
        tolerance: float = 1e-4,
        weights: np.ndarray | None = None,
        offset: np.ndarray | None = None,
    ) -> LinearPredictor:
        """Maximum likelihood with an intercept, until the mean gradient is within the tolerance."""
        if self.varies(y) and (weights is not None or offset is not None):
            return self._by_newton(X, y, tolerance, weights, offset)
        if not X.shape[1] or not self.varies(y):
            null = self.null_predictor(y)
            return LinearPredictor(np.zeros((*np.shape(null), X.shape[1])), null)
        return self._maximise_likelihood(X, y, tolerance)

    def _maximise_likelihood(self, X: np.ndarray, y: np.ndarray, tolerance: float) -> LinearPredictor:
        return self._by_newton(X, y, tolerance, None, None)

    def _by_newton(
        self, X: np.ndarray, y: np.ndarray, tolerance: float, weights: np.ndarray | None, offset: np.ndarray | None
    ) -> LinearPredictor:
        centre, spread = X.mean(axis=0), np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        design = np.column_stack([np.ones(len(y)), (X - centre) / spread])
        ridge = RIDGE * (np.arange(design.shape[1]) > 0) * self.ridge_share
        found = self.penalised_fit(design, y, ridge, tolerance, weights, offset)
        return LinearPredictor(found[..., 1:] / spread, found[..., 0][()], centre)

    def penalised_fit(
        self,
        design: np.ndarray,
        y: np.ndarray,
        ridge: np.ndarray,
        tolerance: float,
        weights: np.ndarray | None = None,
        offset: np.ndarray | None = None,
    ) -> np.ndarray:
        """The coefficients that minimise the summed loss + Σ ridge β² / 2. The design's first column is ones."""
        weights = np.ones(len(y)) if weights is None else weights / weights.mean()
        offset = np.zeros(len(y)) if offset is None else offset

        def objective(coef: np.ndarray) -> float:
            return float(self.total_deviance(coef @ design.T + offset, y, weights) + np.sum(ridge * coef**2)) / 2

        null = self.null_predictor(y, weights / len(y)) - offset.mean()
        coef = np.multiply.outer(null, np.arange(design.shape[1]) == 0)
        for _ in range(_MOST_STEPS):
            predictor, before = coef @ design.T + offset, objective(coef)
            gradient = (self.residual(predictor, y, weights) @ design - ridge * coef).T
            hessian = self.information(design, predictor, y, weights) + np.diag(ridge.repeat(np.size(null)) + 1e-8)
            step = np.linalg.solve(hessian, gradient.ravel()).reshape(gradient.shape).T
            for _ in range(_MOST_HALVINGS):
                if objective(coef + step) <= before + 1e-12 * abs(before):
                    break
                step = step / 2
            coef = coef + step
            if np.abs(gradient).max() <= tolerance * len(y):
                break
        return np.asarray(coef)
