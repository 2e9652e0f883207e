"""The variants of solar that its section 3.1 sketches. The details are ours."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from harness import Decline

from .solvers.compiled.compilation import Indices, Mask, Vector
from .solvers.descent.path import alpha_grid, fit_on
from .solvers.entries import entries_along
from .solvers.fused.path import fused_path
from .solvers.least_angle.homotopy import Stop
from .solvers.problem import Fit, Problem
from .solvers.shortcuts import with_shortcut
from .solvers.unpenalised import refit

Variant = Literal["plain", "grouped", "adaptive", "elastic-net", "fused"]

_PENALTIES, _SMALLEST = 60, 0.01


def block_numbers(blocks: int | Sequence[object], p: int) -> Indices:
    if isinstance(blocks, int | np.integer):
        return np.arange(p) // blocks
    if len(blocks) != p or any(label is None or label != label for label in blocks):
        raise ValueError(f"blocks must be a size, or a label for each of the {p} columns")
    return np.unique(np.asarray(blocks), return_inverse=True)[1]


def with_their_blocks(q: Vector, blocks: Indices) -> Vector:
    """Grouped solar: a variable enters with the first of its block."""
    first = np.zeros(blocks.max() + 1)
    np.maximum.at(first, blocks, q)
    return first[blocks]


def _least_squares_on_rows(problem: Problem, weights: Vector, support: Mask) -> Fit:
    X = problem.matrix[weights > 0]
    return refit(Problem(X - X.mean(axis=0), problem.y[weights > 0]), support)


_refit_on_rows = with_shortcut(_least_squares_on_rows)(fit_on)


def weighted_by_coefficients(q: Vector, problem: Problem, training: Vector) -> Vector:
    """Adaptive solar: q times the size of the unpenalised coefficient, among the best n / 2 variables."""
    rows = training > 0
    leading = np.argsort(-q.round(12), kind="stable")[: min(np.count_nonzero(q), rows.sum() // 2)]
    if not len(leading):
        return q
    chosen = np.isin(np.arange(len(q)), leading)
    weighted = q * _refit_on_rows(problem, training, chosen).sizes
    return weighted / (weighted.max() or 1)


def fused_order(problem: Problem, kept: Vector, scale: Vector, ratio: float, stop: Stop) -> Indices:
    """Fused solar: the order of entry under equation 3.2, with λ⁽²⁾ = ratio x λ⁽¹⁾."""
    if not problem.is_as_released:
        raise Decline("variant=fused is for a continuous or binary response, with no weights, offset or covariates")
    X, alphas = problem.matrix[kept > 0], alpha_grid(problem, kept, _PENALTIES, _SMALLEST, scale)
    path = fused_path((X - X.mean(axis=0)) * scale, problem.y[kept > 0], problem.family, alphas, ratio)
    return entries_along((fit.sizes for fit in path), alphas, problem.p, stop).order
