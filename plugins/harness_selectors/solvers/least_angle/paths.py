"""Least-angle paths as Python sees them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Matrix, Vector
from ..threads import Result, repeat_over
from .advancing import AnySample, Paths, how_many_together, shape_of
from .homotopy import Rule, Stop
from .states import entries_of, trace_of

LASSO = Rule()
LAR = Rule(drops=False)
WHOLE_PATH = Stop()


class Entries(NamedTuple):
    """When variables first entered a path."""

    order: Indices
    alphas: Vector
    """The penalty at which each of the p variables entered; 0 if it never did."""


class Breakpoints(NamedTuple):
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
    sample: AnySample,
    rule: Rule = LASSO,
    stop: Stop = WHOLE_PATH,
    *,
    held_out: Vector | None = None,
    scale: Vector | None = None,
) -> Breakpoints:
    """The path of ‖y − b − Xβ‖² / 2n + alpha Σ |β_j| / scale_j on the sample less the `held_out` weights."""
    paths = Paths(sample, _one_row(sample, held_out), [rule], None if scale is None else scale[None], is_traced=True)
    paths.advance(stop)
    return _breakpoints_of(paths, 0)


def lasso_paths(
    sample: AnySample, held_out: Matrix, stop: Stop, scale: Vector, n_jobs: int | None
) -> list[Breakpoints]:
    """The `least_angle_path` for each row of `held_out`."""

    def paths(part: slice) -> Paths:
        return Paths(sample, held_out[part], [LASSO], scale[None], is_traced=True)

    return _in_batches(sample, len(held_out), paths, stop, _breakpoints_of, n_jobs)


def _in_batches(
    sample: AnySample,
    count: int,
    start: Callable[[slice], Paths],
    stop: Stop,
    read: Callable[[Paths, int], Result],
    n_jobs: int | None,
) -> list[Result]:
    size = how_many_together(sample)

    def batch(first: int) -> list[Result]:
        paths = start(slice(first, first + size))
        paths.advance(stop)
        return [read(paths, number) for number in range(paths.count)]

    return [each for results in repeat_over(batch, range(0, count, size), n_jobs) for each in results]


def _breakpoints_of(paths: Paths, number: int) -> Breakpoints:
    alphas, coefs, least_squares = trace_of(paths.states, number)
    return Breakpoints(alphas, entries_of(paths.states, number)[0], coefs, least_squares, paths.p)


def entry_order(sample: AnySample, rule: Rule = LASSO, stop: Stop = WHOLE_PATH) -> Entries:
    """The order in which variables enter a path."""
    paths = Paths(sample, _one_row(sample, None), [rule])
    paths.advance(stop)
    (order, entry_alphas), alphas = entries_of(paths.states, 0), np.zeros(paths.p)
    alphas[order] = entry_alphas
    return Entries(order, alphas)


def entry_orders(
    sample: AnySample,
    held_out: Matrix,
    rule: Rule,
    stop: Stop = WHOLE_PATH,
    *,
    scales: Matrix | None = None,
    rescale: bool = False,
    n_jobs: int | None = None,
) -> list[Indices]:
    """The `entry_order` for each row of `held_out` and of `scales`. `rescale` standardises on the rows used."""

    def paths(part: slice) -> Paths:
        return Paths(sample, held_out[part], [rule], None if scales is None else scales[part], rescale=rescale)

    return _in_batches(sample, len(held_out), paths, stop, lambda each, k: entries_of(each.states, k)[0], n_jobs)


def _one_row(sample: AnySample, held_out: Vector | None) -> Matrix:
    return np.zeros((1, shape_of(sample)[0])) if held_out is None else held_out[None]
