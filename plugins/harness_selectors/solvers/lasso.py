"""The lasso for any family, by descent on a grid of penalties. Least squares follows the exact path, or a part."""

from typing import NamedTuple

import numpy as np

from .compiled.compilation import Vector
from .descent.finishing import finished
from .descent.folds import FoldFits
from .descent.newton import EACH_STEP, Control
from .descent.path import LASSO_PENALTY, USUAL_CONTROL, Descent, alpha_grid, momentum_on
from .descent.penalties import NONNEGATIVE_L1, Penalty, is_concave
from .least_angle.advancing import is_wide, sample_of
from .least_angle.cross_validation import PATIENCE, lasso_errors, stopping_margin
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, least_angle_path
from .least_angle.sample import weighted_sample
from .problem import Fit, Problem, Splits
from .shortcuts import with_shortcut
from .survey import Survey
from .threads import ONE_THREAD, threads_for
from .tuning import MinimumSearch, choose_by_criterion, criterion_values, first_minimum, largest_size

GRID_SIZE = 100
GRID_RATIO = 1e-3
_WORKING_SET = 500
_SINGLE_FROM = 2**17  # numbers in X. Fewer stay in the cache in double precision
_SINGLE_RATIO = 1e-4  # the least penalty, over the first, that a gradient in single precision can be held against
_SURVEY_FROM = 800_000  # numbers in X, from which a survey is quicker than the exact path
_FAR = 0.02  # of the lowest error: above that, the folds' fits are looser
_ROWS_FOR_A_SURVEY = 150  # with fewer, an exact path has few breakpoints, and rough fits need many sweeps
_ROWS_PER_COLUMN = 2  # with more, one Gram matrix makes the exact path cheap
# uniLasso's columns all estimate y, so they are alike, and descent on them gains little in a sweep.
_FOR_LIKE_COLUMNS = Control(EACH_STEP, step_tolerance=1e-9, sweep_tolerance=1e-13, most_sweeps=10_000, saturation=0.0)


class Search(NamedTuple):
    """Which penalties tuning tries."""

    grid: int | None = None
    """How many. None is every breakpoint of the exact path, or `descent_grid` where there is none."""
    ratio: float = GRID_RATIO
    early_stop: bool = True
    descent_grid: int = GRID_SIZE
    n_jobs: int | None = None
    """The threads for a large problem."""


class Tuned(NamedTuple):
    fit: Fit
    alpha: float


def _tuned_exactly(splits: Splits, search: Search, scale: Vector | None = None) -> Tuned:
    problem = splits.problem
    scale = np.ones(problem.p) if scale is None else scale
    rows = np.count_nonzero(splits.weights)
    is_cheap = search.grid and search.early_stop and rows >= _ROWS_FOR_A_SURVEY  # a grid needs no exact window
    is_large = (
        rows * problem.p >= (_SINGLE_FROM if is_cheap else _SURVEY_FROM)
        and problem.n <= _ROWS_PER_COLUMN * problem.p
        and splits.weights.max() <= 1  # a bootstrap's folds share rows, so its error falls far down the path
    )
    if is_large and search.grid and search.ratio >= _SINGLE_RATIO:
        return tuned_descent(splits, search, LASSO_PENALTY, scale)
    if search.grid or not is_large or stopping_margin(splits.held_out, search.early_stop) == np.inf:
        return _tuned_on_the_exact_path(splits, search, scale)
    with threads_for(search.n_jobs) as threads:
        alphas, minimum = _grid_and_minimum(splits, Search(), scale)
        survey = Survey(splits, LASSO_PENALTY, alphas, penalty_factors(scale), minimum, threads)
        if (alpha := survey.best_breakpoint()) is not None:
            return Tuned(survey.fit_at(alpha), alpha)
    past = survey.window().stop + 1
    return _tuned_on_the_exact_path(splits, search, scale, float(alphas[past]) if past < len(survey.points) else 0.0)


def _tuned_on_the_exact_path(splits: Splits, search: Search, scale: Vector, floor: float = 0.0) -> Tuned:
    weights, held_out = splits.weights, splits.held_out
    sample = sample_of(splits.problem, weights, paths=len(held_out) + 1, steps=max(60, splits.problem.n // 10))
    grid = alpha_grid(splits.problem, weights, search.grid, search.ratio, scale) if search.grid else np.empty(0)
    alphas, errors = lasso_errors(sample, held_out, scale, grid, stopping_margin(held_out, search.early_stop), floor)
    alpha = float(alphas[first_minimum(errors)])
    return Tuned(Fit(least_angle_path(sample, LASSO, Stop(alpha), scale=scale).coef_at(alpha)), alpha)


@with_shortcut(_tuned_exactly)
def tuned_lasso(splits: Splits, search: Search, scale: Vector | None = None) -> Tuned:
    """The lasso at the penalty with the lowest held-out error. Column j's penalty is divided by `scale[j]`."""
    return tuned_descent(splits, search, LASSO_PENALTY, scale)


def tuned_descent(
    splits: Splits, search: Search, penalty: Penalty = LASSO_PENALTY, scale: Vector | None = None
) -> Tuned:
    """As `tuned_lasso`, by coordinate descent and for any penalty."""
    problem, scale = splits.problem, np.ones(splits.problem.p) if scale is None else scale
    (alphas, minimum), factors = _grid_and_minimum(splits, search, scale), penalty_factors(scale)
    is_small = problem.n * problem.p < _SINGLE_FROM and (problem.is_as_released or is_concave(penalty))
    if is_small or search.ratio < _SINGLE_RATIO:
        fits = FoldFits(splits, penalty, USUAL_CONTROL, problem.by_column, ONE_THREAD, with_whole=True)
        fit, alpha = _tuned_along(fits, alphas, factors, minimum)
        return Tuned(settled(problem, splits.weights, penalty, alpha * factors, fit), alpha)
    with threads_for(search.n_jobs) as threads:
        if not is_concave(penalty):
            survey = Survey(splits, penalty, alphas, factors, minimum, threads)
            alpha = survey.best_on_the_grid()
            return Tuned(survey.fit_at(alpha), alpha)
        # Which minimum a concave penalty ends in depends on the way there, so no step is rough.
        fits = FoldFits(splits, penalty, USUAL_CONTROL, problem.in_single, threads, with_whole=True)
        fit, alpha = _tuned_along(fits, alphas, factors, minimum)
    return Tuned(finished(problem, splits.weights, penalty, alpha * factors, fit), alpha)


def _grid_and_minimum(splits: Splits, search: Search, scale: Vector) -> tuple[Vector, MinimumSearch]:
    alphas = alpha_grid(splits.problem, splits.weights, search.grid or search.descent_grid, search.ratio, scale)
    return alphas, MinimumSearch(splits, search.early_stop, max(3, PATIENCE * len(alphas) // GRID_SIZE))


def _tuned_along(fits: FoldFits, alphas: Vector, factors: Vector, search: MinimumSearch) -> Tuned:
    """The folds move together. The last fit goes with them as far as the best penalty so far."""
    folds, momentum = len(fits.coefs) - 1, momentum_on(alphas)
    levels, done, is_loose = np.zeros(folds + 1), 0, False
    for step, alpha in enumerate(alphas.tolist()):
        moving = fits.unsaturated
        if not len(moving) or moving[0] == folds:
            break
        moving = moving[:-1] if moving[-1] == folds and done > search.best.step else moving
        levels[:folds], levels[folds], done = alpha, alphas[done], done + int(moving[-1] == folds)
        fits.move(levels, factors, moving, momentum=momentum)
        error = fits.error
        # Well above the minimum, the folds' fits only decide when to stop. Least squares can then do with fewer sweeps.
        is_far = done > search.best.step and error > search.best.error * (1 + _FAR)
        if is_far != is_loose:
            fits.loosen(is_loose := is_far)
            if not is_far:
                fits.move(levels, factors, moving)
                error = fits.error
        if search.ends_at(step, [error]):
            break
    fits.loosen(False)
    for alpha in alphas[done : search.best.step + 1]:
        if not fits.are_saturated[folds]:
            fits.move(np.full(folds + 1, alpha), factors, np.array([folds]), momentum=momentum)
    return Tuned(fits.fit_of(folds), float(alphas[search.best.step]))


def settled(problem: Problem, weights: Vector, penalty: Penalty, levels: Vector, fit: Fit) -> Fit:
    """A path's fits are only near their optimality conditions, above all if the concavity follows the curvature."""
    is_near = is_concave(penalty) and not problem.family.is_least_squares
    return fit if problem.is_as_released and not is_near else finished(problem, weights, penalty, levels, fit)


def descent_by_criterion(problem: Problem, criterion: str, search: Search, penalty: Penalty = LASSO_PENALTY) -> Fit:
    """At the penalty of the grid with the lowest BIC or SIC."""
    weights = np.ones(problem.n)
    alphas = alpha_grid(problem, weights, search.grid or search.descent_grid, search.ratio)
    step, fit = choose_by_criterion(criterion, problem, Descent(problem, weights, penalty).path(alphas))
    return settled(problem, weights, penalty, np.full(problem.p, alphas[step]), fit)


def breakpoint_by_criterion(problem: Problem, criterion: str, sigma: float | None = None) -> Fit:
    """The one of the exact path with the lowest BIC or SIC. `sigma` is the noise level, if it is known."""
    limit = largest_size(criterion, problem.n, problem.p)
    path = least_angle_path(sample_of(problem, steps=limit), LASSO, Stop(steps=2 * limit + 10))
    errors = np.mean((path.coefs @ problem.columns(path.variables).T - problem.y) ** 2, axis=1)
    values = criterion_values(criterion, problem, errors, np.count_nonzero(path.coefs, axis=1), sigma)
    return Fit(path.dense(path.coefs[first_minimum(values)]))


def _by_criterion_on_the_exact_path(problem: Problem, criterion: str, search: Search) -> Fit:
    if search.grid:
        return descent_by_criterion(problem, criterion, search)
    return breakpoint_by_criterion(problem, criterion)


@with_shortcut(_by_criterion_on_the_exact_path)
def lasso_by_criterion(problem: Problem, criterion: str, search: Search) -> Fit:
    """At the penalty with the lowest BIC or SIC."""
    return descent_by_criterion(problem, criterion, search)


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
    weights, levels = np.ones(problem.n), np.full(problem.p, alpha)
    return settled(problem, weights, LASSO_PENALTY, levels, Descent(problem, weights).solve(levels))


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
    fits = FoldFits(splits, Penalty(NONNEGATIVE_L1), _FOR_LIKE_COLUMNS, problem.by_column, ONE_THREAD, with_whole=True)
    return _tuned_along(fits, alphas, np.ones(problem.p), minimum).fit
