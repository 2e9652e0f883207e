"""Choosing a larger penalty than cross-validation's, from each fold's own predictions."""

import numpy as np

from .compiled.compilation import Matrix, Vector
from .descent.path import LASSO_PENALTY, Descent, Descents, alpha_grid
from .held_out import FoldDeviances
from .lasso import Search, Tuned, penalty_factors, settled, tuned_lasso
from .least_angle.advancing import sample_of
from .least_angle.homotopy import Stop
from .least_angle.paths import LASSO, lasso_paths, least_angle_path
from .problem import Fit, Splits
from .shortcuts import with_shortcut


def within_one_standard_error(splits: Splits, search: Search, scale: Vector | None = None) -> Tuned:
    """At the largest penalty whose error is within a standard error, over the folds, of the lowest."""
    scale = np.ones(splits.problem.p) if scale is None else scale
    (alphas, predictions), deviances = down_to_the_tuned(splits, search, scale), FoldDeviances(splits)
    errors = np.column_stack([deviances.of_each(each) for each in predictions.swapaxes(0, 1)])
    allowed = errors[:, -1].mean() + errors[:, -1].std(ddof=1) / np.sqrt(len(errors))
    alphas = alphas[: 1 + np.argmax(errors.mean(axis=0) <= allowed)]
    return Tuned(_last_fit(splits, alphas, scale), float(alphas[-1]))


def down_to_the_tuned(splits: Splits, search: Search, scale: Vector) -> tuple[Vector, Matrix]:
    """The grid as far as cross-validation's penalty, and each fold's predictions: shape (folds, penalties, rows)."""
    grid = search.grid or search.descent_grid
    alphas = alpha_grid(splits.problem, splits.weights, grid, search.ratio, scale)
    alphas = alphas[alphas >= tuned_lasso(splits, search._replace(grid=grid), scale).alpha * (1 - 1e-9)]
    return alphas, _fold_predictions(splits, alphas, scale)


def _exact_last_fit(splits: Splits, alphas: Vector, scale: Vector) -> Fit:
    path = least_angle_path(sample_of(splits.problem, steps=60), LASSO, Stop(float(alphas[-1])), scale=scale)
    return Fit(path.coef_at(alphas[-1]))


@with_shortcut(_exact_last_fit)
def _last_fit(splits: Splits, alphas: Vector, scale: Vector) -> Fit:
    *_, fit = Descent(splits.problem, splits.weights).path(alphas, penalty_factors(scale))
    return settled(splits.problem, splits.weights, LASSO_PENALTY, alphas[-1] * penalty_factors(scale), fit)


def _exact_fold_predictions(splits: Splits, alphas: Vector, scale: Vector) -> Matrix:
    problem, training = splits.problem, splits.training_weights()
    sample, predictions = sample_of(problem, paths=len(training), steps=60), []
    paths = lasso_paths(sample, splits.held_out, Stop(float(alphas[-1])), scale, None)
    for weights, path in zip(training, paths, strict=True):
        slopes = np.array([path.coef_at(alpha)[path.variables] for alpha in alphas]) @ problem.columns(path.variables).T
        predictions.append(slopes + np.average(problem.y - slopes, axis=1, weights=weights)[:, None])
    return np.array(predictions)


@with_shortcut(_exact_fold_predictions)
def _fold_predictions(splits: Splits, alphas: Vector, scale: Vector) -> Matrix:
    fits = Descents(splits.problem, splits.training_weights(), LASSO_PENALTY, also=True)
    found = [fits.predictors.copy() for _ in fits.along(alphas, penalty_factors(scale))]
    return np.stack(found + found[-1:] * (len(alphas) - len(found)), axis=1)
