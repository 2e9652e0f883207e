"""SLOPE: sorted L-one penalised estimation (Bogdan, van den Berg, Sabatti, Su and Candès 2015)."""

from typing import Literal

import numpy as np
from scipy import special

from .base import LINEAR_OR_LOGISTIC, AskedFamily, BaseSelector, Positive, Probability, Selection
from .error_rates import doubt_on_groups
from .solvers.compiled.compilation import Vector
from .solvers.problem import Fit, Problem
from .solvers.proximal.any_family import sorted_l1_likelihood
from .solvers.proximal.sorted_l1 import sorted_l1_fit
from .solvers.shortcuts import with_shortcut
from .solvers.unpenalised import refit

_ORTHOGONAL = 1e-6


class SLOPE(BaseSelector):
    """Minimise ½ ‖y − Xβ‖² + σ Σ λ_i |β|_(i), on columns of length 1. If they are orthogonal, that holds the FDR.

    Parameters
    ----------
    q : the false discovery rate to aim at.
    sequence : Benjamini and Hochberg's λ_i = Φ⁻¹(1 − i q / 2p), or that raised for "gaussian" designs.
    sigma : the noise level, in the units of y. By default it is estimated, by Algorithm 5, and is then in `sigma_`.
        Two classes have the logistic loss, and by default y's own spread.
    """

    families = LINEAR_OR_LOGISTIC

    def __init__(
        self,
        *,
        q: Probability = 0.1,
        sequence: Literal["bh", "gaussian"] = "bh",
        sigma: Positive | None = None,
        family: AskedFamily = None,
    ) -> None:
        self.q = q
        self.sequence = sequence
        self.sigma = sigma
        self.family = family

    @property
    def nominal_fdr(self) -> float:
        return self.q

    def warm_up(self) -> None:
        SLOPE().fit(np.eye(8, 2), np.eye(8)[0] + np.arange(8) / 99)

    def _select(self, problem: Problem) -> Selection:
        n, p = problem.n, problem.p
        lambdas = -special.ndtri(np.arange(1, p + 1) * self.q / (2 * p))
        penalties = (for_gaussian_designs(lambdas, n) if self.sequence == "gaussian" else lambdas) / np.sqrt(n)
        fit, sigma = fit_and_noise(problem, penalties, self.sigma and self.sigma / problem.y_unit)
        self.sigma_, self.doubt_ = sigma * problem.y_unit, doubt_on_groups(problem)
        strongest = problem.columns(np.argmax(np.abs(fit.coef), keepdims=True))[:, 0]
        if fit.coef.any() and np.count_nonzero(np.abs(problem.covariances(strongest)) > _ORTHOGONAL) > 1:
            self.doubt_ = (
                self.doubt_ or "The FDR is not assured: it is proved for orthogonal columns, and these are not."
            )
        return Selection.of(fit)


def for_gaussian_designs(lambdas: Vector, n: int) -> Vector:
    """λ_i √(1 + Σ_{j<i} λ_j² / (n − i)), held flat from where it would rise."""
    raised, squares = lambdas.copy(), lambdas[0] ** 2
    for i in range(1, len(lambdas)):
        raised[i] = lambdas[i] * np.sqrt(1 + squares / max(n - i - 1, 1e-9))
        if raised[i] > raised[i - 1]:
            raised[i:] = raised[i - 1]
            break
        squares += raised[i] ** 2
    return raised


def by_least_squares(problem: Problem, penalties: Vector, sigma: float | None) -> tuple[Fit, float]:
    if sigma is None:
        coef, sigma = with_unknown_noise(problem, penalties)
        return Fit(coef), sigma
    return Fit(sorted_l1_fit(problem, sigma * penalties, np.zeros(problem.p))), sigma


@with_shortcut(by_least_squares)
def fit_and_noise(problem: Problem, penalties: Vector, sigma: float | None) -> tuple[Fit, float]:
    """With no signal, the loss's gradient has y's spread."""
    sigma = sigma or float(problem.y.std())
    return sorted_l1_likelihood(problem, sigma * penalties), sigma


def with_unknown_noise(problem: Problem, penalties: Vector) -> tuple[Vector, float]:
    """Algorithm 5: take σ from least squares on the last support, until a support repeats or leaves too few rows."""
    coef, seen, sigma = np.zeros(problem.p), set(), 1.0
    while (key := np.flatnonzero(support := coef != 0).tobytes()) not in seen:
        if (freedom := problem.n - 1 - np.count_nonzero(support)) < 1:
            break
        seen.add(key)
        residual = problem.y - problem.columns(support) @ refit(problem, support).coef[support]
        sigma = max(float(np.sqrt(residual @ residual / freedom)), 1e-4)
        coef = sorted_l1_fit(problem, sigma * penalties, coef)
    return coef, sigma
