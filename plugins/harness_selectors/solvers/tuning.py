"""Choosing a point on any path, by held-out error or by an information criterion."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .compiled.compilation import Matrix, Vector
from .least_angle.cross_validation import PATIENCE, stopping_margin
from .least_squares import log_loss
from .problem import Fit, Problem, Splits

Steps = Callable[[Vector], Iterator[Sequence[Fit]]]
"""Given row weights, the candidate fits at each step of a path."""


class Choice(NamedTuple):
    error: float
    step: int
    candidate: int


def first_minimum(errors: Matrix) -> int:
    """The flat index of the first error that is lowest but for rounding, so that ties go to the simpler model."""
    lowest = errors.min()
    return int(np.argmax(errors <= lowest + 1e-10 * abs(lowest) + 1e-14))


def losses(fits: Sequence[Fit], X: Matrix, y: Vector, binary: bool) -> Matrix:
    """Squared error or deviance, shape (fits, rows)."""
    predictor = np.array([fit.coef for fit in fits]) @ X.T + np.array([[fit.intercept] for fit in fits])
    return 2 * log_loss(predictor, y) if binary else (predictor - y) ** 2


def choose_step(splits: Splits, steps: Steps, early_stop: bool, patience: int = PATIENCE) -> Choice:
    """The step and candidate with the lowest mean held-out error. A path that ends early keeps its last error."""
    paths = zip(splits.held_out, splits.training_weights(), strict=True)
    curves = [_errors(splits, held_out, steps(weights)) for held_out, weights in paths]
    # Unlike a least-angle path, these cost enough to be worth stopping on a validation set too.
    margin = stopping_margin(np.vstack([splits.held_out, 0 * splits.weights]), early_stop)
    best, latest = Choice(np.inf, 0, 0), [np.zeros(1)] * len(curves)
    for step, errors in enumerate(itertools.zip_longest(*curves)):
        latest = [old if new is None else new for old, new in zip(latest, errors, strict=True)]
        mean = np.mean(latest, axis=0)
        candidate = first_minimum(mean)
        if mean[candidate] < best.error * (1 - 1e-9):
            best = Choice(float(mean[candidate]), step, candidate)
        if mean[candidate] > margin * best.error and step >= best.step + patience:
            break
    return best


def fit_at(splits: Splits, steps: Steps, choice: Choice) -> Fit:
    """The chosen candidate on all the training rows."""
    *_, last = itertools.islice(steps(splits.weights), choice.step + 1)
    return last[choice.candidate]


def _errors(splits: Splits, held_out: Vector, path: Iterator[Sequence[Fit]]) -> Iterator[Vector]:
    rows = np.flatnonzero(held_out)
    X, y, shares = splits.problem.X[rows], splits.problem.y[rows], held_out[rows] / held_out.sum()
    for fits in path:
        yield losses(fits, X, y, splits.problem.binary) @ shares


def price_per_variable(criterion: str, n: int, p: int) -> float:
    """log n for BIC; log p log log n for SIC, kept positive on the smallest problems."""
    return float(np.log(n) if criterion == "bic" else np.log(max(p, 2)) * np.log(np.log(max(n, 4))))


def largest_size(criterion: str, n: int, p: int) -> int:
    """The largest model that a criterion weighs. Nearer to n its log of the residuals falls without bound."""
    limit = n // 2 if criterion == "bic" else int(n / price_per_variable("sic", n, p))
    return max(0, min(limit, p, n - 2))


def criterion_values(criterion: str, problem: Problem, mean_loss: Vector, sizes: Vector) -> Vector:
    """The criterion for models of these sizes and mean squared errors or deviances."""
    misfit = mean_loss if problem.binary else np.log(np.maximum(mean_loss, 1e-12))
    values = problem.n * misfit + sizes * price_per_variable(criterion, problem.n, problem.p)
    return np.where(sizes <= largest_size(criterion, problem.n, problem.p), values, np.inf)


def choose_by_criterion(criterion: str, problem: Problem, path: Iterable[Fit]) -> Fit:
    """The fit with the lowest BIC or SIC, on a path that starts from the empty model."""
    limit = largest_size(criterion, problem.n, problem.p)
    fits = list(itertools.takewhile(lambda fit: np.count_nonzero(fit.coef) <= limit, path))
    sizes = np.array([np.count_nonzero(fit.coef) for fit in fits])
    mean_loss = losses(fits, problem.X, problem.y, problem.binary).mean(axis=1)
    return fits[first_minimum(criterion_values(criterion, problem, mean_loss, sizes))]
