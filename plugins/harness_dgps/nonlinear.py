"""A response that depends on its true variables through no linear function."""

from dataclasses import dataclass, replace

import numpy as np

from harness import Dataset

from .noise import Errors
from .responses import respond
from .shapes import Shape, signal_of

NOISE_VARIANCE = {"gaussian": 1.0, "binomial": np.pi**2 / 3}  # the latter of the latent logistic


@dataclass(frozen=True)
class Signal:
    """The true predictor of any rows."""

    shape: Shape
    variables: np.ndarray
    """In the order in which the shape takes them."""
    means: np.ndarray
    spreads: np.ndarray
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, X: np.ndarray) -> np.ndarray:
        return (signal_of(self.shape, (X[:, self.variables] - self.means) / self.spreads) - self.centre) * self.scale


def has_pairs(*, shape: str, k: int, **_: object) -> None:
    if shape == "interactions" and k == 1:
        raise ValueError("an interaction needs two true variables, and k is 1")


def respond_nonlinearly(
    rng: np.random.Generator,
    X: np.ndarray,
    n: int,
    variables: np.ndarray,
    shape: Shape,
    snr: float,
    errors: Errors,
    family: str,
    unit: float = 1.0,
) -> Dataset:
    """The rows after the first n are the test set."""
    spreads = X[:, variables].std(axis=0)
    signal = Signal(shape, variables, X[:, variables].mean(axis=0), np.where(spreads > 0, spreads, 1))
    values = signal(X)
    scale = unit * np.sqrt(snr * NOISE_VARIANCE[family] / values.var()) if np.ptp(values) else 0.0
    signal = replace(signal, centre=values.mean(), scale=scale)
    drawn = respond(rng, signal(X)[:, None], np.ones(1), sigma=unit, errors=errors, family=family, n_test=len(X) - n)
    support, test = np.isin(np.arange(X.shape[1]), variables), drawn.test and (X[n:], drawn.test[1])
    return replace(drawn, X=X[:n], coef=None, test=test, support=support, nonlinear_signal=signal)
