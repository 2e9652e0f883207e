"""The lasso for any family, by descent on a grid of penalties. Least squares follows the exact path instead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .compiled.compilation import Vector
from .descent.newton import EACH_STEP, Control
from .descent.path import LASSO_PENALTY, Descent, alpha_grid
from .descent.penalties import NONNEGATIVE_L1, Penalty
from .least_angle.advancing import is_wide, sample_of
from .least_angle.cross_validation import PATIENCE, lasso_errors, stopping_margin
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, least_angle_path
from .least_angle.sample import weighted_sample
from .problem import Fit, Problem, Splits
from .shortcuts import with_shortcut
from .tuning import MinimumSearch, choose_by_criterion, criterion_values, first_minimum, largest_size, tune_by_descent

GRID_SIZE = 100
GRID_RATIO = 1e-3
_WORKING_SET = 500
# uniLasso's columns all estimate y, so they are alike, and descent on them gains little in a sweep.
_FOR_LIKE_COLUMNS = Control(EACH_STEP, step_tolerance=1e-9, sweep_tolerance=1e-13, most_sweeps=10_000, saturation=0.0)


class Search(NamedTuple):
    """Which penalties tuning tries."""

    grid: int | None = None
    """How many. None is every breakpoint of the exact path, or `descent_grid` where there is none."""
    ratio: float = GRID_RATIO
    early_stop: bool = True
    descent_grid: int = GRID_SIZE


class Tuned(NamedTuple):
    fit: Fit
    alpha: float


def _tuned_on_the_exact_path(splits: Splits, search: Search, scale: Vector | None = None) -> Tuned:
    weights, held_out = splits.weights, splits.held_out
    scale = np.ones(splits.problem.p) if scale is None else scale
    sample = sample_of(splits.problem, weights, paths=len(held_out) + 1, steps=max(60, splits.problem.n // 10))
    grid = alpha_grid(splits.problem, weights, search.grid, search.ratio, scale) if search.grid else np.empty(0)
    alphas, errors = lasso_errors(sample, held_out, scale, grid, stopping_margin(held_out, search.early_stop))
    alpha = float(alphas[first_minimum(errors)])
    return Tuned(Fit(least_angle_path(sample, LASSO, Stop(alpha), scale=scale).coef_at(alpha)), alpha)


@with_shortcut(_tuned_on_the_exact_path)
def tuned_lasso(splits: Splits, search: Search, scale: Vector | None = None) -> Tuned:
    """The lasso at the penalty with the lowest held-out error. Column j's penalty is divided by `scale[j]`."""
    return tuned_descent(splits, search, LASSO_PENALTY, scale)


def tuned_descent(
    splits: Splits, search: Search, penalty: Penalty = LASSO_PENALTY, scale: Vector | None = None
) -> Tuned:
    """As `tuned_lasso`, by coordinate descent and for any penalty."""
    scale = np.ones(splits.problem.p) if scale is None else scale
    alphas = alpha_grid(splits.problem, splits.weights, search.grid or search.descent_grid, search.ratio, scale)
    minimum = MinimumSearch(splits, search.early_stop, max(3, PATIENCE * len(alphas) // GRID_SIZE))
    fit, step = tune_by_descent(splits, penalty, alphas, penalty_factors(scale), minimum)
    return Tuned(fit, float(alphas[step]))


def descent_path(problem: Problem, search: Search, penalty: Penalty = LASSO_PENALTY) -> Iterator[Fit]:
    """The fits along the grid, on all rows."""
    weights = np.ones(problem.n)
    alphas = alpha_grid(problem, weights, search.grid or search.descent_grid, search.ratio)
    return Descent(problem, weights, penalty).path(alphas)


def breakpoint_by_criterion(problem: Problem, criterion: str, sigma: float | None = None) -> Fit:
    """The one of the exact path with the lowest BIC or SIC. `sigma` is the noise level, if it is known."""
    limit = largest_size(criterion, problem.n, problem.p)
    path = least_angle_path(sample_of(problem, steps=limit), LASSO, Stop(steps=2 * limit + 10))
    errors = np.mean((path.coefs @ problem.columns(path.variables).T - problem.y) ** 2, axis=1)
    values = criterion_values(criterion, problem, errors, np.count_nonzero(path.coefs, axis=1), sigma)
    return Fit(path.dense(path.coefs[first_minimum(values)]))


def _by_criterion_on_the_exact_path(problem: Problem, criterion: str, search: Search) -> Fit:
    if search.grid:
        return choose_by_criterion(criterion, problem, descent_path(problem, search))
    return breakpoint_by_criterion(problem, criterion)


@with_shortcut(_by_criterion_on_the_exact_path)
def lasso_by_criterion(problem: Problem, criterion: str, search: Search) -> Fit:
    """At the penalty with the lowest BIC or SIC."""
    return choose_by_criterion(criterion, problem, descent_path(problem, search))


def _on_the_exact_path_at(problem: Problem, alpha: float) -> Fit:
    """A wide problem is solved on a working set, which grows until the other columns pass the KKT check."""
    working, gradient = np.zeros(problem.p, dtype=bool), np.abs(problem.covariances(problem.y))
    coef = np.zeros(problem.p)
    while (gradient > alpha * (1 + 1e-9)).any():
        working[np.argsort(-gradient.round(12), kind="stable")[:_WORKING_SET]] = True
        columns = problem.columns(working)
        coef[working] = least_angle_path(weighted_sample(columns, problem.y, steps=30), LASSO, Stop(alpha)).coef_at(
            alpha
        )
        gradient = np.where(working, 0, np.abs(problem.covariances(problem.y - columns @ coef[working])))
    return Fit(coef)


@with_shortcut(_on_the_exact_path_at)
def lasso_at(problem: Problem, alpha: float) -> Fit:
    """The lasso at one penalty."""
    return Descent(problem, np.ones(problem.n)).solve(np.full(problem.p, alpha))


@with_shortcut(lambda problem, p: is_wide(problem.n, p))
def is_read_by_column(problem: Problem, p: int) -> bool:
    """Whether the lasso's solver wants a design of p columns in that order, which then saves it a copy."""
    return True


def penalty_factors(scale: Vector) -> Vector:
    """What each penalty is multiplied by, if its column is multiplied by `scale`."""
    return np.divide(1, scale, out=np.full(len(scale), np.inf), where=scale > 0)


def tuned_nonnegative_lasso(splits: Splits, ratio: float, early_stop: bool) -> Fit:
    """On the columns as they are, over a grid down to `ratio` times the penalty that selects nothing."""
    problem, shares = splits.problem, splits.weights / splits.weights.sum()
    largest = max(((shares * (problem.y - shares @ problem.y)) @ problem.matrix).max(), 1e-12) * (1 + 1e-9)
    alphas, minimum = largest * np.geomspace(1, ratio, GRID_SIZE), MinimumSearch(splits, early_stop, PATIENCE)
    return tune_by_descent(splits, Penalty(NONNEGATIVE_L1), alphas, np.ones(problem.p), minimum, _FOR_LIKE_COLUMNS)[0]
