"""From a rough fit to one that meets the optimality conditions in double precision, on every column."""

from dataclasses import replace

import numpy as np
from scipy import linalg, optimize

from ..compiled.compilation import Indices, Matrix, Vector
from ..problem import Fit, Problem
from .newton import EACH_STEP, Control
from .path import Descent, fit_on
from .penalties import L1, Penalty, is_concave, threshold

OPTIMALITY = 1e-7
"""Of the penalty."""

_EXACT = Control(EACH_STEP, most_sweeps=300, optimality=OPTIMALITY, shuffles=True)
_CONCAVE = Control(EACH_STEP, most_sweeps=2000, optimality=2e-5)
_NEAR = 0.85  # of its penalty: a column with a larger gradient is worked on
_CRUMB = 1e-5  # a smaller coefficient may be rounding, and must earn its place again
_MOST_ROUNDS = 30
_LARGEST_SOLVE, _LARGEST_ROOT = 3000, 200  # columns


def finished(problem: Problem, weights: Vector, penalty: Penalty, levels: Vector, fit: Fit) -> Fit:
    """At the penalty `levels[j]` on column j. Only the columns that matter are ever standardised in double."""
    working, is_solved = problem.on_its_columns(problem.by_term(fit.coef) > _CRUMB), False
    fit = fit._replace(coef=fit.coef * working)
    while True:
        sizes = problem.entry_penalties(problem.residual(fit, weights))
        if is_solved and not (sizes > levels * (1 + OPTIMALITY))[~working].any():
            return fit
        working |= sizes >= _NEAR * levels
        which, coef, is_solved = np.flatnonzero(working), np.zeros(fit.coef.shape), True
        if not len(which):
            fit = fit_on(problem, weights, working)
            continue
        start = fit._replace(coef=fit.coef[..., which])
        fit = _solved(problem.on_columns(which), weights, penalty, levels[which], start)
        coef[..., which] = fit.coef
        fit = fit._replace(coef=coef)


def _solved(problem: Problem, weights: Vector, penalty: Penalty, levels: Vector, fit: Fit) -> Fit:
    """By sweeps. Where those stall, a step on all coefficients at once gives them a new start."""
    can_step, found = problem.terms is None and not problem.is_sparse and problem.classes == 1, []
    if can_step and problem.covariates is not None:  # here they are columns like any other, with no penalty
        wider = replace(problem.with_columns(np.hstack([problem.X, problem.covariates])), covariates=None)
        start, free = Fit(np.append(fit.coef, fit.covariate_coef), fit.intercept), np.zeros(len(fit.covariate_coef))
        fit = _solved(wider, weights, penalty, np.append(levels, free), start)
        return Fit(fit.coef[: problem.p], fit.intercept, fit.coef[problem.p :])
    descent = Descent(problem, weights, penalty, _CONCAVE if is_concave(penalty) else _EXACT)
    if can_step and penalty == Penalty(L1):
        fit, levels = _without_copies(problem, levels, fit)
    for _ in range(_MOST_ROUNDS):
        descent.start_from(fit)
        found.append((fit := descent.solve(levels), descent.violation))
        if descent.violation <= 1:
            break
        if can_step and np.count_nonzero(fit.coef) <= (_LARGEST_ROOT if is_concave(penalty) else _LARGEST_SOLVE):
            fit = (_root if is_concave(penalty) else _newton_step)(problem, weights, penalty, levels, fit)
    return min(found, key=lambda each: each[1])[0]


def _root(problem: Problem, weights: Vector, penalty: Penalty, levels: Vector, fit: Fit) -> Fit:
    """Of the optimality conditions. Where the concavity follows the curvature, descent may circle one for ever."""
    X, y, shares, family = problem.X, problem.y, problem.shares(weights), problem.family
    offset = 0.0 if problem.offset is None else problem.offset

    def gaps(point: Vector) -> Vector:
        predictor = X @ point[1:] + point[0] + offset
        residual, curvature = family.residual(predictor, y, shares), family.working_weights(predictor, y, shares)
        diagonal = np.maximum(curvature @ X**2 - (curvature @ X) ** 2 / curvature.sum(), 1e-12)
        steps = zip((residual @ X + diagonal * point[1:]).tolist(), diagonal.tolist(), levels.tolist(), strict=True)
        return np.append(residual.sum(), diagonal * ([threshold(*each, penalty) for each in steps] - point[1:]))

    with np.errstate(all="ignore"):  # a trial may stray far
        point = optimize.root(gaps, np.append(fit.intercept, fit.coef), method="lm", options={"maxiter": 3000}).x
    return Fit(point[1:] * (np.abs(point[1:]) > 1e-8), float(point[0]))


def _without_copies(problem: Problem, levels: Vector, fit: Fit) -> tuple[Fit, Vector]:
    """The lasso may share an effect among copies in any way. Give it to the first, as the exact path does."""
    marks = problem.transposed @ np.random.default_rng(0).standard_normal((problem.n, 2))
    signs = np.where(marks[:, 0] < 0, -1, 1)
    keys = np.column_stack([(marks * signs[:, None]).round(7), levels])
    _, firsts, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    first_of = firsts[kinds.ravel()]
    coef = signs * np.bincount(first_of, signs * fit.coef, problem.p)
    return Fit(coef, fit.intercept), np.where(first_of == np.arange(problem.p), levels, np.inf)


def _newton_step(problem: Problem, weights: Vector, penalty: Penalty, levels: Vector, fit: Fit) -> Fit:
    """With the signs held. Sweeps move an effect between near copies by crumbs, and this does it at once."""
    active, shares = np.flatnonzero(fit.coef), problem.shares(weights)
    design, alphas = np.column_stack([np.ones(problem.n), problem.columns(active)]), np.append(0, levels[active])
    beta, sample = np.append(fit.intercept, fit.coef[active]), (problem.predictors([fit])[0], problem.y, shares)
    hessian = problem.family.information(design, *sample) + np.diag(penalty.ridge * alphas + 1e-11)
    gradient = problem.family.residual(*sample) @ design - alphas * (np.sign(beta) + penalty.ridge * beta)
    beta, coef = _within_signs(hessian, gradient, beta, alphas > 0), np.zeros(problem.p)
    coef[active] = beta[1:]
    return Fit(coef, float(beta[0]))


def _within_signs(hessian: Matrix, gradient: Vector, beta: Vector, is_penalised: np.ndarray) -> Vector:
    """Towards the quadratic's minimum. A penalised coefficient that reaches 0 stays there."""
    free: Indices = np.arange(len(beta))
    while True:
        step = linalg.lu_solve(linalg.lu_factor(hessian[np.ix_(free, free)]), gradient[free])
        crosses = is_penalised[free] & (np.sign(beta[free] + step) != np.sign(beta[free]))
        shares = np.divide(-beta[free], step, out=np.ones(len(free)), where=crosses)
        beta[free] += shares.min() * step
        if not crosses.any():
            return beta
        gradient = gradient - shares.min() * hessian[:, free] @ step
        beta[free[shares.argmin()]] = 0
        free = np.delete(free, shares.argmin())
