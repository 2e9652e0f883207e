"""Tuning FLASH's paths by step and relaxation. The relaxed lasso and forward selection are special cases."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from .compiled.compilation import Vector
from .descent.path import Descent, alpha_grid
from .lasso import GRID_RATIO, GRID_SIZE
from .least_angle.advancing import sample_of
from .least_angle.cross_validation import relaxed_errors, stopping_margin
from .least_angle.homotopy import Rule, Stop
from .least_angle.paths import least_angle_path
from .problem import Fit, Problem, Splits, over_classes
from .shortcuts import with_shortcut
from .tuning import choose_step, first_minimum, fit_at

_SHRINK = GRID_RATIO ** (1 / (GRID_SIZE - 1))  # appendix C's 1 - ε


def relaxation_grid(count: int) -> Vector:
    """Shares of the shrinkage to undo, from none to all. A single one undoes all, and a count of 0 undoes none."""
    return np.linspace(0, 1, count) if count > 1 else np.full(1, float(count))


def _best_on_exact_paths(
    splits: Splits, rules: Sequence[Rule], relaxations: Vector, early_stop: bool
) -> tuple[Fit, Rule]:
    count, jumps = len(rules) * len(splits.held_out), any(rule.delta > 0 for rule in rules)
    sample = sample_of(splits.problem, splits.weights, paths=count, steps=60, jumps=jumps)
    margin = stopping_margin(splits.held_out, early_stop)
    errors = relaxed_errors(sample, splits.held_out, rules, relaxations, margin)
    best = first_minimum(np.array([table.min() for table in errors]))
    steps, column = divmod(first_minimum(errors[best]), len(relaxations))
    path = least_angle_path(sample, rules[best], Stop(steps=steps))
    coefs = (1 - relaxations[column]) * path.coefs[-1] + relaxations[column] * path.least_squares
    return Fit(path.dense(coefs)), rules[best]


@with_shortcut(_best_on_exact_paths)
def best_relaxed_fit(splits: Splits, rules: Sequence[Rule], relaxations: Vector, early_stop: bool) -> tuple[Fit, Rule]:
    """The rule, number of steps and relaxation with the lowest held-out error, fitted on all training rows."""
    paths = [functools.partial(_relaxed_descent_path, splits, rule, relaxations) for rule in rules]
    choices = [choose_step(splits, steps, early_stop) for steps in paths]
    best = first_minimum(np.array([choice.error for choice in choices]))
    return fit_at(splits, paths[best], choices[best]), rules[best]


def _exact_flash_path(problem: Problem, rule: Rule, ratio: float) -> Iterator[Fit]:
    path = least_angle_path(sample_of(problem, jumps=rule.delta > 0), rule)
    return (Fit(path.dense(coefs)) for coefs in path.coefs)


@with_shortcut(_exact_flash_path)
def flash_path(problem: Problem, rule: Rule, ratio: float) -> Iterator[Fit]:
    """On all rows, from the empty model on. A grid goes down to `ratio` times its first penalty."""
    weights = np.ones(problem.n)
    return descent_flash_path(Descent(problem, weights), rule, alpha_grid(problem, weights, GRID_SIZE, ratio))


def _relaxed_descent_path(splits: Splits, rule: Rule, relaxations: Vector, weights: Vector) -> Iterator[list[Fit]]:
    """At each step, the points between the path and maximum likelihood on its variables."""
    support, unshrunk = np.empty(0), None
    descent = Descent(splits.problem, weights)
    for fit in descent_flash_path(descent, rule, alpha_grid(splits.problem, splits.weights, GRID_SIZE, GRID_RATIO)):
        if unshrunk is None or not np.array_equal(support, fit.sizes != 0):
            support = fit.sizes != 0
            unshrunk = descent.unpenalised(support)
        yield [fit.towards(unshrunk, share) for share in relaxations]


def descent_flash_path(descent: Descent, rule: Rule, alphas: Vector) -> Iterator[Fit]:
    """FLASH for a generalised linear model, from the empty model on."""
    if rule.delta > 0:
        return _global_path(descent, rule.delta, float(alphas[-1]))
    return _block_path(descent, rule.break_point, alphas) if rule.break_point else descent.path(alphas)


def _block_path(descent: Descent, break_point: int, alphas: Vector) -> Iterator[Fit]:
    """Section 4.1: the lasso up to the break point, then the lasso with no penalty on the variables so far."""
    for fit in descent.path(alphas):
        yield fit
        if np.count_nonzero(fit.sizes) >= break_point:
            break
    else:
        return
    # Several variables may have entered since the last penalty: the smallest came last.
    free = np.isin(np.arange(len(fit.sizes)), np.argsort(-fit.sizes)[:break_point])
    yield descent.solve(np.where(free, 0.0, np.inf))
    largest = over_classes(descent.gradient)[~free].max(initial=0)
    if largest > 0 and not descent.saturated:
        yield from descent.path(alphas[1:] * largest / alphas[0], (~free).astype(np.float64))


def _global_path(descent: Descent, delta: float, smallest_alpha: float) -> Iterator[Fit]:
    """Appendix C. Each active variable has its own penalty, and an infinite one marks the others."""
    yield descent.fit
    penalties = np.full(descent.layout.p, np.inf)
    while not descent.saturated:
        active = np.isfinite(penalties)
        outside = np.where(active, 0.0, over_classes(descent.gradient))
        inside = penalties[active].max(initial=0)
        if max(outside.max(), inside) < smallest_alpha:
            return
        if outside.max() >= inside:  # step 4
            newcomer = first_minimum(-outside)
            penalties[newcomer], active[newcomer] = outside[newcomer], True
        while True:  # steps 5, 1 and 2, until step 3 finds an event
            penalties[active] *= _SHRINK if delta < 1 else 0
            fit, inside = descent.solve(penalties), penalties[active].max()
            overtaken = over_classes(descent.gradient)[~active].max(initial=0) >= inside
            if overtaken or not fit.sizes[active].all() or inside < smallest_alpha or descent.saturated:
                break
        penalties[active] *= 1 - delta
        fit = descent.solve(penalties)
        penalties[(fit.sizes == 0) & (penalties > 0)] = np.inf
        yield fit
