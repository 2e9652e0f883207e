"""Estimates of the noise level σ."""

import numpy as np
from scipy import optimize, special

from .lasso import lasso_at
from .least_angle.advancing import sample_of
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, least_angle_path
from .problem import Problem
from .unpenalised import refit


def scaled_lasso_sigma(problem: Problem, alpha: float) -> float:
    """The σ at which the lasso with penalty `alpha * σ` leaves residuals of spread σ (Sun and Zhang 2012)."""
    sample = sample_of(problem, steps=30)
    sigma, floor = 1.0, np.inf
    for _ in range(500):
        if alpha * sigma < floor:
            floor = alpha * sigma / 2
            path = least_angle_path(sample, LASSO, Stop(floor))
            columns = problem.columns(path.variables)
        previous, sigma = sigma, float(np.std(problem.y - columns @ path.coef_at(alpha * sigma)[path.variables]))
        if previous - sigma < 1e-7 * sigma or sigma < 1e-6:
            break
    return max(sigma, 1e-6)


def refitted_sigma(problem: Problem) -> float:
    """σ from least squares on the scaled lasso's variables, at the quantile penalty (Sun and Zhang 2013).

    That penalty is L √(2 / n), where L is the normal quantile that L⁴ + 2L² of p null variables would exceed.
    """
    quantile = optimize.brentq(lambda L: problem.p * special.ndtr(-L) - L**4 - 2 * L**2, 0, 10)
    alpha = float(quantile * np.sqrt(2 / problem.effective_n))
    shrunk = scaled_lasso_sigma(problem, alpha)
    support = lasso_at(problem, alpha * shrunk).coef != 0
    residual = problem.y - problem.columns(support) @ refit(problem, support).coef[support]
    freedom = (problem.effective_n - 1 - np.count_nonzero(support)) * (problem.n / problem.effective_n)
    return max(float(np.sqrt(residual @ residual / freedom)), 1e-6) if freedom > 0 else shrunk


def residual_spread(problem: Problem, alpha: float) -> float:
    """For any family: the σ that is left by a refit on the lasso's variables at `alpha * σ`, sought from above."""
    support, sigma = np.zeros(problem.p, dtype=bool), np.inf
    for _ in range(20):
        freedom = max(1 - np.count_nonzero(support) / problem.n, 1e-9)
        if (lower := max(float(problem.residual(refit(problem, support)).std() / np.sqrt(freedom)), 1e-6)) >= sigma:
            break
        sigma = lower
        support = lasso_at(problem, alpha * sigma).sizes != 0
    return sigma
