"""Truths that could have made a table's response: draws from a Bayesian sparse regression of y on X.

The prior gives k true variables a weight of 1 / (k + 1), and their effects the law ±N(μ, s²). μ and s are unknown
too, so the data decide between effects of one size and effects of every size. Two classes follow the probit model.

The sampler is Gibbs's. Each of a fixed number of slots is empty or holds one variable, and is redrawn among all the
variables at once, so that correlated ones change places freely.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

MOST_TRUE = 150
_RUNS, _BURN_IN, _SWEEPS, _KEEP_EVERY = 4, 100, 150, 5
_SPREAD_SHARES = np.array([0.1, 0.2, 0.35, 0.55, 0.8, 1.0])  # s over the effects' root mean square
_SCALES = 24
_EMPTY = -1


class Truth(NamedTuple):
    variables: np.ndarray
    effects: np.ndarray
    intercept: float
    """Both in units of the noise's spread."""


def plausible_truths(X: np.ndarray, y: np.ndarray, family: str, rng: np.random.Generator) -> list[Truth]:
    """The columns of X must have mean 0. The truths come in order of their size, and may have none."""
    gram = functools.cache(lambda j: X[:, j] @ X)
    truths = []
    for _ in range(_RUNS):
        chain = _CHAIN_OF[family](X, y, gram, rng)
        for sweep in range(_BURN_IN + _SWEEPS):
            chain.sweep()
            if sweep >= _BURN_IN and sweep % _KEEP_EVERY == 0:
                truths.append(chain.truth())
    return sorted((truths[i] for i in rng.permutation(len(truths))), key=lambda truth: len(truth.variables))


class _Chain:
    """For a continuous response."""

    _LARGEST_EFFECT = 1.5  # in units of the starting noise

    def __init__(
        self, X: np.ndarray, y: np.ndarray, gram: Callable[[int], np.ndarray], rng: np.random.Generator
    ) -> None:
        self.X, self.y, self.gram, self.rng = X, y, gram, rng
        n, p = X.shape
        self.lengths = np.einsum("ij,ij->j", X, X)
        self.slots = np.full(min(p, max(1, n // 2), MOST_TRUE), _EMPTY)
        self.coef, self.response, self.response_covariances = np.zeros(p), y, y @ X
        self.intercept, self.noise = self._start()
        # From an effect that is half a standard error, in a y that is all noise, to one that is all of y.
        scales = self.noise * np.geomspace(0.5 / np.sqrt(n), self._LARGEST_EFFECT, _SCALES)
        self.means = np.outer(scales, np.sqrt(1 - _SPREAD_SHARES**2)).ravel()
        self.spreads = np.outer(scales, _SPREAD_SHARES).ravel()
        self.mean, self.spread = 0.0, 0.3 * self.noise

    @property
    def active(self) -> np.ndarray:
        return self.slots[self.slots != _EMPTY]

    def sweep(self) -> None:
        self._draw_slots()
        self._draw_effects()
        residual = self.response - self.X[:, self.active] @ self.coef[self.active]
        self.intercept = float(self.rng.normal(residual.mean(), self.noise / np.sqrt(len(residual))))
        self.noise = self._drawn_noise(residual - self.intercept)

    def truth(self) -> Truth:
        variables = np.sort(self.active)
        return Truth(variables, self.coef[variables] / self.noise, self.intercept / self.noise)

    def _start(self) -> tuple[float, float]:
        """The intercept and the noise's spread, with no variable."""
        return float(self.y.mean()), float(self.y.std())

    def _drawn_noise(self, residual: np.ndarray) -> float:
        squares = np.sum(residual**2) + 1e-4 * self.y.var()  # so that an exact y has noise
        return float(np.sqrt(squares / self.rng.chisquare(len(residual))))

    def _draw_slots(self) -> None:
        covariances = self.response_covariances - sum(self.coef[j] * self.gram(j) for j in self.active)
        options = None
        for slot, variable in enumerate(self.slots):
            if variable != _EMPTY:
                covariances, options = covariances + self.coef[variable] * self.gram(variable), None
                self.coef[variable], self.slots[slot] = 0, _EMPTY
            options = options or self._options(covariances)
            cumulative, centres, spreads = options
            choice = int(np.searchsorted(cumulative, self.rng.random() * cumulative[-1], side="right"))
            if choice < len(centres):
                variable = self.slots[slot] = choice % len(self.coef)
                self.coef[variable] = self.rng.normal(centres[choice], spreads[variable])
                covariances, options = covariances - self.coef[variable] * self.gram(variable), None

    def _options(self, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For an empty slot, the cumulative weights of each variable with each sign and, last, of staying empty.

        With them come the mean and the spread of the effect that each would have.
        """
        active, p = self.active, len(self.coef)
        precision = self.lengths / self.noise**2 + self.spread**-2
        information = covariances / self.noise**2 + np.array([[1], [-1]]) * self.mean / self.spread**2
        evidence = (
            information**2 / precision - (self.mean / self.spread) ** 2 - np.log(4 * precision * self.spread**2)
        ) / 2
        evidence[:, active] = -np.inf
        k = len(active)
        prior_odds = (k + 1) / (k + 2) * (k + 1) / (p - k) / (len(self.slots) - k)
        logs = np.append(evidence.ravel(), -np.log(prior_odds))
        return np.exp(logs - logs.max()).cumsum(), (information / precision).ravel(), precision**-0.5

    def _draw_effects(self) -> None:
        """Their law given themselves, and then all of them at once given their law."""
        active, effects = self.active, self.coef[self.active, None]
        plus, minus = (-(((effects - sign * self.means) / self.spreads) ** 2) / 2 for sign in (1, -1))
        logs = (np.logaddexp(plus, minus) - np.log(self.spreads)).sum(axis=0)
        law = np.argmax(logs + self.rng.gumbel(size=len(logs)))
        self.mean, self.spread = self.means[law], self.spreads[law]
        if len(active):
            signs = np.where(self.rng.random(len(active)) < special.expit(plus[:, law] - minus[:, law]), 1, -1)
            gram = np.array([self.gram(j)[active] for j in active])
            root = linalg.cholesky(gram / self.noise**2 + np.eye(len(active)) / self.spread**2)
            information = self.response_covariances[active] / self.noise**2 + signs * self.mean / self.spread**2
            whitened = linalg.solve_triangular(root, information, trans="T") + self.rng.standard_normal(len(active))
            self.coef[active] = linalg.solve_triangular(root, whitened)


class _ProbitChain(_Chain):
    """For two classes, by Albert and Chib (1993): y is the sign of a normal response, which is drawn too."""

    _LARGEST_EFFECT = 3.0

    def sweep(self) -> None:
        predictor, sign = self.intercept + self.X[:, self.active] @ self.coef[self.active], 2 * self.y - 1
        below = np.log1p(-self.rng.random(len(sign))) + special.log_ndtr(sign * predictor)
        self.response = predictor - sign * special.ndtri_exp(below)
        self.response_covariances = self.response @ self.X
        super().sweep()

    def _start(self) -> tuple[float, float]:
        return float(special.ndtri(self.y.mean())), 1.0

    def _drawn_noise(self, residual: np.ndarray) -> float:
        return 1.0


_CHAIN_OF = {"gaussian": _Chain, "binomial": _ProbitChain}
