"""Univariate-guided sparse regression, uniLasso (Chatterjee, Hastie and Tibshirani 2025)."""

from typing import NamedTuple

import numpy as np

from .base import LINEAR_OR_LOGISTIC, BaseSelector, FamilyName, Folds, Seed, Selection
from .solvers.compiled.compilation import Matrix, Vector
from .solvers.lasso import tuned_nonnegative_lasso
from .solvers.problem import Fit, Problem
from .solvers.shortcuts import with_shortcut
from .solvers.warm_up import compile_descent

_REWEIGHTINGS = 2


class Univariate(NamedTuple):
    """y regressed on each column alone."""

    intercepts: Vector
    slopes: Vector
    left_out: Matrix
    """F: each row's fit from the other rows."""


class UniLasso(BaseSelector):
    """Combine the leave-one-out fits of y on each column alone, by a lasso with weights of at least 0.

    So no variable gets a sign opposite to that of its own correlation with y.

    Parameters
    ----------
    folds : of the cross-validation, over 100 penalties.
    early_stop : whether tuning stops well past its minimum.
    """

    families = LINEAR_OR_LOGISTIC

    def __init__(
        self, *, folds: Folds = 10, early_stop: bool = True, family: FamilyName = "auto", random_state: Seed = None
    ) -> None:
        self.folds = folds
        self.early_stop = early_stop
        self.family = family
        self.random_state = random_state

    def warm_up(self) -> None:
        compile_descent()

    def _select(self, problem: Problem) -> Selection:
        alone = univariate_fits(problem)
        splits = problem.with_columns(alone.left_out).folds(self.folds, self._rng())
        ratio = 1e-2 if problem.n < problem.p else 1e-4  # as glmnet's
        theta, intercept, _ = tuned_nonnegative_lasso(splits, ratio, self.early_stop)
        return Selection.of(Fit(theta * alone.slopes, intercept + float(theta @ alone.intercepts)))


def _by_least_squares(problem: Problem) -> Univariate:
    return _weighted_fits(problem.X, problem.y[:, None], np.ones((problem.n, 1)))


@with_shortcut(_by_least_squares)
def univariate_fits(problem: Problem) -> Univariate:
    """By two steps of reweighted least squares. For two classes they start from μ = (y + ½) / 2."""
    X, y, family = problem.X, problem.y[:, None], problem.family
    predictor = family.link((y + family.mean(np.zeros(1))) / 2)
    for _ in range(_REWEIGHTINGS):
        weights = np.maximum(family.curvature(predictor), 1e-9)
        fits = _weighted_fits(X, predictor - family.gradient(predictor, y) / weights, weights)
        predictor = fits.intercepts + X * fits.slopes
    return fits


def _weighted_fits(X: Matrix, y: Matrix, weights: Matrix) -> Univariate:
    shares = weights / weights.sum(axis=0)
    x_mean, y_mean = np.sum(shares * X, axis=0), np.sum(shares * y, axis=0)
    centred = X - x_mean
    weighted = shares * centred
    variances = np.einsum("ij,ij->j", weighted, centred)
    slopes = np.sum(weighted * y, axis=0) / variances
    # A column that varies in one row alone gives that row a leverage of 1, and no fit from the others.
    rest = 1 - shares - weighted * centred / variances
    errors = np.divide(y - y_mean - centred * slopes, rest, out=(y - y_mean) + 0 * X, where=rest > 1e-9)
    return Univariate(y_mean - slopes * x_mean, slopes, y - errors)
