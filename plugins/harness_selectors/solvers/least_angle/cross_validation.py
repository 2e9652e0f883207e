"""Tuning along least-angle paths. All folds advance together, until their error is well past its minimum."""

from collections.abc import Sequence

import numpy as np

from ..compiled.compilation import Matrix, Vector
from .advancing import AnySample, Paths
from .errors import (
    BEST,
    LEVEL,
    STAGE,
    WELL_PAST,
    breakpoints,
    follow_errors,
    mean_errors,
    relaxed_rows,
)
from .homotopy import Rule, Stop
from .wide.sample import WideSample

PATIENCE = 10
"""Steps without a new minimum before tuning by step number may stop."""

_STEPS = 4  # at a time, in tuning by step number
_RULES_TOGETHER = 5  # on a wide problem, where they share their passes over X


def stopping_margin(held_out: Matrix, early_stop: bool) -> float:
    """How far above its minimum the error must be for tuning to stop: about two of its standard errors."""
    if not early_stop or len(held_out) == 1:
        return np.inf
    return float(1 + 3 / np.sqrt(held_out.sum()))


def lasso_errors(
    sample: AnySample, held_out: Matrix, scale: Vector, grid: Vector, margin: float, floor: float = 0.0
) -> tuple[Vector, Vector]:
    """Penalties, falling, and the lasso's mean held-out error at each.

    They are those of `grid` or, if it is empty, every fold's breakpoints down to the `floor`.
    """
    paths = Paths(sample, held_out, [Rule()], scale[None])
    floor = float(grid[-1]) if len(grid) else floor
    reached = floor if margin == np.inf else _advance_past_minimum(paths, floor, margin)
    paths.advance(Stop(reached))
    alphas = grid if len(grid) else np.sort(breakpoints(paths.states))[::-1].copy()
    alphas = alphas[: max(1, np.count_nonzero(alphas >= reached))]
    return alphas, mean_errors(paths.states, alphas)


def _advance_past_minimum(paths: Paths, floor: float, margin: float) -> float:
    """Advance until the error is well past its minimum, and return the alpha that all folds have reached."""
    top = float(breakpoints(paths.states).max())
    search = np.array([top, np.inf, top])
    while (level := search.item(LEVEL)) > floor:
        needed = max(floor, min(level, WELL_PAST * search.item(BEST)))  # no stop can come before it
        paths.advance(Stop(needed), Stop(max(floor, needed * STAGE)))
        if follow_errors(paths.states, search, needed, margin):
            return search.item(LEVEL)
    return floor


def relaxed_errors(
    sample: AnySample, held_out: Matrix, rules: Sequence[Rule], relaxations: Vector, margin: float
) -> list[Matrix]:
    """For each rule, the mean held-out error after each number of steps, from 0, and each share of shrinkage undone."""
    size = _RULES_TOGETHER if isinstance(sample, WideSample) else 1
    groups = (rules[first : first + size] for first in range(0, len(rules), size))
    return [table for group in groups for table in _relaxed_errors(sample, held_out, group, relaxations, margin)]


def _relaxed_errors(
    sample: AnySample, held_out: Matrix, rules: Sequence[Rule], relaxations: Vector, margin: float
) -> list[Matrix]:
    folds, reached = len(held_out), 0
    paths, tables = Paths(sample, np.tile(held_out, (len(rules), 1)), rules), [_Table(margin) for _ in rules]
    while (going := np.array([not table.is_complete for table in tables])).any():
        steps, reached = np.arange(reached + (reached > 0), reached + _STEPS + 1), reached + _STEPS
        limit = max(reached, *(table.earliest_end for table in tables)) + _STEPS
        paths.advance(Stop(steps=reached), Stop(steps=limit), going.repeat(folds).astype(np.int64))
        for number in np.flatnonzero(going).tolist():
            tables[number].extend(*relaxed_rows(paths.states, number * folds, folds, steps, relaxations))
    return [np.array(table.rows) for table in tables]


class _Table:
    """One rule's errors, a row for each number of steps."""

    def __init__(self, margin: float) -> None:
        self.rows: list[Vector] = []
        self.is_complete, self.earliest_end = False, PATIENCE
        self._margin, self._lowest = margin, np.inf

    def extend(self, rows: Matrix, length: int) -> None:
        for row, error in zip(rows, rows.min(axis=1).tolist(), strict=True):
            steps = len(self.rows)
            self.rows.append(row)
            if steps and error < self._lowest:
                self._lowest, self.earliest_end = error, steps + max(PATIENCE, steps // 2)
            if steps and (0 <= length <= steps or (error > self._margin * self._lowest and steps >= self.earliest_end)):
                self.is_complete = True
                return
