"""A test statistic for each coefficient, by maximum likelihood or the debiased lasso."""

import numpy as np
from scipy import special

from harness import Decline

from .compiled.compilation import Matrix, Vector
from .lasso import Search
from .least_angle.sample import LARGEST_GRAM
from .nodewise import Nodewise, least_squares_t, root_of_inverse
from .problem import Fit, Problem, Splits
from .shortcuts import with_shortcut
from .sparser import within_one_standard_error
from .unpenalised import refit

_CASES_FOR_A_COLUMN = 10


@with_shortcut(lambda problem: problem.n > 2 * problem.p)
def has_rows_for_likelihood(problem: Problem) -> bool:
    """Wald's tests are too bold with fewer than ten of the rarer class for each column (Peduzzi and others 1996)."""
    return 2 * problem.family.capacity(problem.y, np.ones(problem.n)) >= _CASES_FOR_A_COLUMN * problem.p


def _t_tests(problem: Problem) -> tuple[Vector, Vector] | None:
    t = least_squares_t(problem.X, problem.y)
    return None if t is None else (t, 2 * special.stdtr(problem.n - 1 - problem.p, -np.abs(t)))


@with_shortcut(_t_tests)
def likelihood_tests(problem: Problem) -> tuple[Vector, Vector] | None:
    """The statistics and p-values. None if the columns are linearly dependent, or the classes separate."""
    fit = refit(problem, np.ones(problem.p, dtype=bool))
    X, scales, _ = _weighted(problem, fit)
    is_separated = np.abs(problem.residual(fit)).max() < 0.5
    if is_separated or (root := root_of_inverse(X)) is None:
        return None
    z = fit.coef * scales * np.sqrt(problem.n / np.einsum("ij,ij->i", root, root))
    return z, 2 * special.ndtr(-np.abs(z))


def debiased_statistics(splits: Splits, penalty: float | None) -> tuple[Vector, float]:
    """b_j = β_j + z_j'(y − Xβ) / z_j'x_j over its standard error, where z_j is x_j's residual on the others.

    With them comes the `penalty` of those regressions, which by default is cross-validated.
    """
    if splits.problem.p > LARGEST_GRAM:
        raise Decline(f"the debiased lasso fits a lasso for each column, and is limited to p ≤ {LARGEST_GRAM:,}")
    X, beta, residual, sigma = _as_least_squares(splits.problem, within_one_standard_error(splits, Search()).fit)
    nodewise = Nodewise(X)
    penalty = penalty or nodewise.tuned_penalty(splits.held_out)
    Z = nodewise.residuals(penalty)
    lengths, overlaps = np.linalg.norm(Z, axis=1), np.einsum("ji,ij->j", Z, X)
    return np.asarray((beta * overlaps + Z @ residual) / (sigma * lengths)), penalty


def _as_it_is(problem: Problem, fit: Fit) -> tuple[Matrix, Vector, Vector, float]:
    residual = problem.y - problem.X @ fit.coef
    sigma = max(np.sqrt(residual @ residual / max(problem.n - 1 - np.count_nonzero(fit.coef), 1)), 1e-9)
    return problem.X, fit.coef, residual, sigma


@with_shortcut(_as_it_is)
def _as_least_squares(problem: Problem, fit: Fit) -> tuple[Matrix, Vector, Vector, float]:
    """The X, β, residual and σ of a step of reweighted least squares from this fit."""
    X, scales, roots = _weighted(problem, fit)
    return X, fit.coef * scales, problem.residual(fit) / roots, 1.0


def _weighted(problem: Problem, fit: Fit) -> tuple[Matrix, Vector, Vector]:
    """X times the roots of the rows' curvatures, less the intercept and rescaled; the scales; and those roots."""
    weights = np.maximum(problem.family.curvature(problem.X @ fit.coef + fit.intercept), 1e-12)
    X = np.sqrt(weights)[:, None] * (problem.X - weights @ problem.X / weights.sum())
    scales = np.sqrt(np.mean(X**2, axis=0))
    return X / scales, scales, np.sqrt(weights)
