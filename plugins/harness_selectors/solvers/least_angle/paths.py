"""Least-angle paths as Python sees them."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector, as_bool, kernel
from ..compiled.rows import copy_into
from .sample import Sample
from .sweep import new_sweep
from .walk import END, START, Rule, Stop, advance, new_walk

LASSO = Rule()
LAR = Rule(drops=False)
WHOLE_PATH = Stop()


class Entries(NamedTuple):
    """When variables first entered a path."""

    order: Indices
    alphas: Vector
    """The penalty at which each of the p variables entered; 0 if it never did."""


class Path(NamedTuple):
    """The breakpoints of a path, from the empty model on. Only variables that entered have a column."""

    alphas: Vector
    variables: Indices
    coefs: Matrix
    """Shape (breakpoints, len(variables)), on the scale of the sample's X."""
    least_squares: Vector
    """The unshrunk coefficients of the last segment's active variables."""
    p: int

    def dense(self, coefs: Vector) -> Vector:
        """Spread coefficients over all p variables."""
        full = np.zeros(self.p)
        full[self.variables] = coefs
        return full

    def coef_at(self, alpha: float) -> Vector:
        """The p coefficients of a lasso or LAR path at a penalty."""
        after = int(np.searchsorted(-self.alphas, -alpha))
        if after in (0, len(self.alphas)):
            return self.dense(self.coefs[max(after - 1, 0)])
        share = (self.alphas[after - 1] - alpha) / (self.alphas[after - 1] - self.alphas[after])
        return self.dense((1 - share) * self.coefs[after - 1] + share * self.coefs[after])


def least_angle_path(
    sample: Sample,
    rule: Rule = LASSO,
    stop: Stop = WHOLE_PATH,
    *,
    held_out: Vector | None = None,
    scale: Vector | None = None,
) -> Path:
    """The path of ‖y − b − Xβ‖² / 2n + alpha Σ |β_j| / scale_j on the sample less the `held_out` weights."""
    p = sample.X.shape[1]
    return Path(*_trace(sample, *_defaults(sample, held_out, scale), rule, stop), p)


def entry_order(
    sample: Sample,
    rule: Rule = LASSO,
    stop: Stop = WHOLE_PATH,
    *,
    held_out: Vector | None = None,
    scale: Vector | None = None,
    rescale: bool = False,
) -> Entries:
    """The order in which variables enter a path. With `rescale`, columns are standardised on the rows used."""
    return Entries(*_entries(sample, *_defaults(sample, held_out, scale), rescale, rule, stop))


def _defaults(sample: Sample, held_out: Vector | None, scale: Vector | None) -> tuple[Vector, Vector]:
    n, p = sample.X.shape
    return np.zeros(n) if held_out is None else held_out, np.ones(p) if scale is None else scale


@kernel
def _entries(
    sample: Sample, held_out: Vector, scale: Vector, rescale: bool, rule: Rule, stop: Stop
) -> tuple[Indices, Vector]:
    walk = new_walk(new_sweep(sample, held_out, scale, rescale), rule)
    advance(walk, stop)
    return walk.order[: walk.entered], walk.entry_alphas


@kernel
def _trace(
    sample: Sample, held_out: Vector, scale: Vector, rule: Rule, stop: Stop
) -> tuple[Vector, Indices, Matrix, Vector]:
    walk = new_walk(new_sweep(sample, held_out, scale, as_bool(False)), rule)
    order, active, first_alpha = walk.order, walk.sweep.active, walk.alpha
    breakpoints = [np.zeros(0)]
    while walk.steps < stop.steps:
        advance(walk, Stop(stop.alpha, walk.steps + 1, stop.entered))
        if walk.steps < len(breakpoints):
            break
        values, point = walk.values, np.zeros(walk.entered)
        for i in range(len(point)):
            j = order[i]
            # A coefficient that is about to leave is 0 but for rounding.
            if active[j] and j != walk.event and abs(values[j]) > walk.smallest_alpha:
                point[i] = values[j] * scale[j]
        breakpoints.append(point)
    alphas, coefs = np.zeros(len(breakpoints)), np.zeros((len(breakpoints), walk.entered))
    alphas[0] = walk.log[0, START] if walk.steps else first_alpha
    for row in range(1, len(breakpoints)):
        alphas[row] = walk.log[row - 1, END]
        copy_into(coefs[row], breakpoints[row])
    least_squares = np.zeros(walk.entered)
    for i in range(walk.entered):
        least_squares[i] = walk.sweep.fit[order[i]] * scale[order[i]] * active[order[i]]
    return alphas, order[: walk.entered], coefs, least_squares
