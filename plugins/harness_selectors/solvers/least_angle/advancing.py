"""Paths as Python drives them: on all the columns, or for a wide problem on working sets. Both give the same."""

import math
from collections.abc import Sequence

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector
from ..problem import Problem
from .homotopy import Rule, Stop
from .sample import Sample, weighted_sample
from .states import advance_each, new_paths
from .wide import screening
from .wide.sample import WideSample, start_of

AnySample = Sample | WideSample

_WIDE_FROM = 900  # columns, and
_COLUMNS_PER_ROW = 4.5
_FEWEST_ROWS = 10  # with fewer, a subsample's correlations all tie, and the order of sums would decide
_JUMPS_FROM = 1_000_000  # numbers in X. Each of FLASH's steps needs a product with X, which pays only beyond the cache
_PRODUCTS = 4_000_000  # numbers in one product of anchors with X
_TOGETHER = 25
_SMALL = 100_000  # numbers in the paths' updates, which then stay in the cache


def is_wide(rows: float, p: int) -> bool:
    """Whether paths on this many rows are quicker on working sets."""
    return rows >= _FEWEST_ROWS and p >= max(_WIDE_FROM, _COLUMNS_PER_ROW * rows)


def sample_of(
    problem: Problem, weights: Vector | None = None, *, paths: int = 1, steps: int = 0, jumps: bool = False
) -> AnySample:
    """As `weighted_sample`, in the form that suits the problem's shape and, if it `jumps`, FLASH's path."""
    weights = np.ones(problem.n) if weights is None else weights
    if is_wide(int(np.count_nonzero(weights)), problem.p) and (not jumps or problem.n * problem.p >= _JUMPS_FROM):
        return WideSample(problem.transposed, problem.y, weights)
    return weighted_sample(problem.X, problem.y, weights, paths=paths, steps=steps)


def shape_of(sample: AnySample) -> tuple[int, int]:
    return len(sample.y), len(sample.columns) if isinstance(sample, WideSample) else sample.X.shape[1]


def how_many_together(sample: AnySample) -> int:
    """Of paths that need not advance together. Wide ones share their passes over X, and small ones a call."""
    n, p = shape_of(sample)
    return _TOGETHER if isinstance(sample, WideSample) else max(1, min(_TOGETHER, _SMALL // ((n + p) * min(n, p))))


def candidates_among(p: int) -> int:
    """How many columns a working set has beside those that have entered."""
    return 3 * math.isqrt(p)


class Paths:
    """One for each row of `held_out`, with its rule and its row of `scales`, or the only one."""

    def __init__(
        self,
        sample: AnySample,
        held_out: Matrix,
        rules: Sequence[Rule],
        scales: Matrix | None = None,
        *,
        rescale: bool = False,
        is_traced: bool = False,
    ) -> None:
        self.count, self.p = len(held_out), shape_of(sample)[1]
        scales = np.ones((1, self.p)) if scales is None else scales
        rows = np.array(rules, dtype=np.float64).repeat(self.count // len(rules), axis=0)
        self._columns: Matrix | None = None
        self.is_wide = isinstance(sample, WideSample)
        if isinstance(sample, WideSample):
            start = start_of(sample, held_out, scales, rescale)
            self._columns = start.columns
            self.states, self._screens = screening.new_wide_paths(*start, rows, candidates_among(self.p), is_traced)
        else:
            self.states = new_paths(sample, held_out, scales, rows, rescale, is_traced)

    def advance(self, stop: Stop, limit: Stop | None = None, among: Indices | int = 1) -> None:
        """Bring the paths to the stop. They may go on as far as `limit`, where that saves a pass over X.

        Those that are 0 in `among` stay where they are.
        """
        moving = np.full(self.count, among)
        steps = stop.steps * moving
        if self._columns is None:
            advance_each(self.states, stop.alpha, steps, stop.entered)
            return
        while not screening.all_have_reached(self.states, stop.alpha, steps, stop.entered):
            self._advance_a_stage(self._columns, limit or stop, moving)

    def _advance_a_stage(self, columns: Matrix, limit: Stop, moving: Indices) -> None:
        trials, ends = screening.begin_trials(
            self.states, self._screens, limit.alpha, limit.steps * moving, limit.entered
        )
        screening.advance_trials(trials, limit.alpha, ends, limit.entered)
        first = 0
        while first < self.count:
            probes, last = screening.anchor_probes(trials, self._screens, first, 1 + _PRODUCTS // self.p)
            screening.settle(self.states, trials, self._screens, first, last, probes @ columns.T)
            first = last
