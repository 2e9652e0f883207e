"""The order in which variables enter the lasso's path."""

import itertools
from collections.abc import Iterator

import numpy as np

from .compiled.compilation import Indices, Matrix, Vector
from .descent.path import LASSO_PENALTY, Descent, alpha_grid
from .descent.penalties import Penalty
from .lasso import GRID_RATIO, penalty_factors
from .least_angle.advancing import AnySample, Paths, is_wide, sample_of
from .least_angle.decoys.permuted import entries_until_overtaken
from .least_angle.homotopy import UNLIMITED, Stop
from .least_angle.paths import LASSO, Entries, entry_order, entry_orders
from .least_angle.sample import weighted_sample
from .least_angle.wide.sample import WideSample
from .problem import Problem
from .shortcuts import with_shortcut
from .threads import repeat_over

_ENTRY_GRID_SIZE = 200  # finer, since variables that enter between two penalties are ordered by their size alone


def _exact_entries(problem: Problem, stop: Stop) -> Entries:
    return entry_order(sample_of(problem), LASSO, stop)


@with_shortcut(_exact_entries)
def lasso_entries(problem: Problem, stop: Stop) -> Entries:
    return descent_entries(problem, np.ones(problem.n), stop)


def _exact_subsample_entries(
    problem: Problem, weights: Matrix, scales: Matrix | None, stop: Stop, n_jobs: int | None
) -> list[Indices]:
    whole: AnySample
    if is_wide(problem.n, problem.p):
        whole = WideSample(problem.transposed, problem.y, np.ones(problem.n))
    else:  # a half's Gram column costs the same whether its rows are added or the others subtracted
        whole = weighted_sample(problem.X, problem.y, paths=0)
    return entry_orders(whole, 1 - weights, LASSO, stop, scales=scales, n_jobs=n_jobs)


@with_shortcut(_exact_subsample_entries)
def subsample_entries(
    problem: Problem, weights: Matrix, scales: Matrix | None, stop: Stop, n_jobs: int | None
) -> list[Indices]:
    """The order of `lasso_entries` for each subsample, given its row of 0-1 weights and of the columns' scales."""
    pairs = zip(weights, itertools.repeat(None) if scales is None else scales, strict=False)
    return repeat_over(lambda pair: descent_entries(problem, pair[0], stop, pair[1]).order, pairs, n_jobs)


def _exact_entries_before_permuted(problem: Problem, columns: Matrix, permutation: Indices) -> Vector:
    sample = weighted_sample(columns, problem.y, steps=15, is_standard=True)
    paths = Paths(sample, np.zeros((1, problem.n)), [LASSO])
    return entries_until_overtaken(paths.states, sample.y, problem.X, permutation)


@with_shortcut(_exact_entries_before_permuted)
def entries_before_permuted(problem: Problem, columns: Matrix, permutation: Indices) -> Vector:
    """On the path of [columns, X[permutation]]: the penalty at which each enters, or 0 if a permuted one does first."""
    augmented, count = problem.with_columns(np.hstack([columns, problem.X[permutation]])), columns.shape[1]
    entries = descent_entries(augmented, np.ones(problem.n), Stop(), first_decoy=count)
    alphas, permuted = np.split(entries.alphas, [count])
    return np.where(alphas > permuted.max(), alphas, 0)


def descent_entries(
    problem: Problem,
    weights: Vector,
    stop: Stop,
    scale: Vector | None = None,
    first_decoy: int = UNLIMITED,
    penalty: Penalty = LASSO_PENALTY,
) -> Entries:
    """The terms' order of entry on a fine grid of penalties, until a column from `first_decoy` on enters."""
    scale = np.ones(problem.p) if scale is None else scale
    alphas = alpha_grid(problem, weights, _ENTRY_GRID_SIZE, GRID_RATIO, scale)
    path = Descent(problem, weights, penalty, only_supports=True).path(alphas, penalty_factors(scale))
    return entries_along(
        (problem.by_term(fit.coef) for fit in path), alphas, len(problem.term_sizes), stop, first_decoy
    )


def entries_along(sizes: Iterator[Vector], alphas: Vector, p: int, stop: Stop, first_decoy: int = UNLIMITED) -> Entries:
    """Given the sizes of the coefficients at each penalty."""
    entry_alphas, is_out = np.zeros(p), np.ones(p, dtype=bool)
    for alpha, own in zip(alphas, sizes, strict=False):
        if not len(new := np.logical_and(own, is_out).nonzero()[0]):
            continue
        # A coefficient that has grown further entered earlier in the interval above this penalty.
        size, is_out[new] = own[new], False
        entry_alphas[new] = alpha * (alphas[0] / alphas[1]) ** (size / (size + alpha))
        if np.count_nonzero(entry_alphas) >= stop.entered or entry_alphas[first_decoy:].any():
            break
    order = np.argsort(-entry_alphas, kind="stable")[: np.count_nonzero(entry_alphas)]
    entry_alphas[order[stop.entered :]] = 0
    return Entries(order[: stop.entered], entry_alphas)
