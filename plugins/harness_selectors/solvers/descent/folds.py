"""The folds' fits along a grid of penalties, and their held-out error."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Matrix, Vector
from ..held_out import FoldDeviances
from ..problem import Fit, Splits
from ..threads import ThreadPool
from .newton import Control
from .path import Descents, momentum_on
from .penalties import Penalty

_ROUGH = Control(step_tolerance=1e-3, sweep_tolerance=3e-7, most_sweeps=100, shuffles=True, slack=0.05)
_ROUGH_BOUND_STEP = 3e-5  # steps on a bound of the Hessian fall short, so more of them are taken
_SHORTLIST_LASTS = 0.8  # until the penalty has fallen by this factor
_NOISE = 4e-4  # the share by which an error near the lowest may be off
_LEAST_NOISE = 2e-4
_USUAL_SWEEPS = 3  # for a step. The slower they converge, the more they leave undone
_LOOSER, _CLOSER = 8, 300  # times the tolerance: far above the lowest error, and to settle a doubt
_LEAST_TOLERANCE = 1e-9  # of a rough fit


class Point(NamedTuple):
    """The folds' rough fits at one penalty. `coefs` has only the columns that any of them `holds`."""

    alpha: float
    error: float
    noise: float
    """About the share by which the error may be off, beside those of its neighbours."""
    tolerance: float
    holds: Indices
    coefs: Matrix
    intercepts: Vector

    def spread(self, p: int) -> Matrix:
        coefs = np.zeros((len(self.coefs), p))
        coefs[:, self.holds] = self.coefs
        return coefs


class FoldFits(Descents):
    """A fit on each split's training rows and, `with_whole`, a last one on all of them."""

    def __init__(
        self,
        splits: Splits,
        penalty: Penalty,
        control: Control,
        columns: Columns,
        threads: ThreadPool,
        with_whole: bool = False,
    ) -> None:
        weights = np.vstack([splits.training_weights(), splits.weights][: 1 + with_whole])
        also = splits.held_out.sum(axis=0) > 0
        super().__init__(splits.problem, weights, penalty, also, control, columns=columns, threads=threads)
        self._count, self._deviances = len(splits.held_out), FoldDeviances(splits, self.rows)
        self._training_rows = int(np.count_nonzero(weights[0]))
        is_bound = self._family.has_risk_sets or self.layout.classes > 1
        self._rough = _ROUGH._replace(step_tolerance=_ROUGH_BOUND_STEP) if is_bound else _ROUGH

    @property
    def error(self) -> float:
        """On the held-out rows."""
        return self._deviances.error(self.predictors)

    def consensus(self, point: Point) -> Fit:
        """A start for the fit on all rows."""
        coef = np.zeros(self.layout.width)
        coef[point.holds] = np.median(point.coefs, axis=0)
        return self.layout.fit(coef, float(point.intercepts.mean()))

    def roughly_along(self, alphas: Vector, factors: Vector) -> Iterator[Point]:
        """Until all are saturated. Between checks of every column it looks only at those that the strong rule keeps."""
        shortlist, lasts_to, levels = self.every_column, np.inf, alphas.tolist()
        error, lowest, size, distance = self.error, np.inf, 0.0, 0.0
        for alpha, following in zip(levels, [*levels[1:], 0], strict=True):
            if not len(moving := self.unsaturated):
                return
            tolerance = self._tolerance(alpha, size, error, distance)
            self.use(self._rough._replace(sweep_tolerance=tolerance))
            among, before = shortlist if following >= lasts_to else self.every_column, self.sweeps
            self.move(np.full(self._count, alpha), factors, moving, among, momentum_on(alphas))
            if following < lasts_to:
                lasts_to = _SHORTLIST_LASTS * alpha
                shortlist = np.flatnonzero(self.reaching(2 * lasts_to - alpha, factors))
            coefs = self.coefs.take(shortlist, axis=1)
            holds, coefs = shortlist[held := coefs.any(axis=0)], coefs.compress(held, axis=1)
            size, earlier, error = np.count_nonzero(coefs) / self._count / self.layout.classes, error, self.error
            lowest = min(lowest, error)
            distance = max(error - lowest, (earlier - error) / 2) / max(lowest, 1e-30)
            slowness = max(1, (self.sweeps - before) / _USUAL_SWEEPS)
            noise = slowness * max(_LEAST_NOISE, self._sensitivity(size, error) * tolerance**0.5)
            yield Point(alpha, error, noise, tolerance, holds, coefs, self.intercepts(holds, coefs))

    def _tolerance(self, alpha: float, size: float, error: float, distance: float) -> float:
        """Gradients must be right to within the slack, and the error to a part of its `distance` from the minimum."""
        noise = max(_NOISE, distance / 4)
        usual = min(_ROUGH.sweep_tolerance, (_ROUGH.slack * alpha) ** 2) * min((noise / _NOISE) ** 2, _LOOSER)
        return min(usual, max((noise / self._sensitivity(size, error)) ** 2, _LEAST_TOLERANCE))

    def _sensitivity(self, size: float, error: float) -> float:
        """The share by which the error is off, over the tolerance's root. It soars as the model's size nears n.

        The factor is from comparing rough errors with those of exact paths.
        """
        fill = min(max(size, 1) / self._training_rows, 0.95)
        return float(250 / self._training_rows * (fill / max(error, 1e-12)) ** 0.5 / (1 - fill) ** 2)

    def closer_error(self, point: Point, factors: Vector) -> float:
        """Once the fits there have been made more exact."""
        self.use(Control(sweep_tolerance=point.tolerance / _CLOSER, shuffles=True))
        self.place(point.spread(self.layout.width), point.intercepts)
        self.gradients[:] = 0
        self.move(np.full(self._count, point.alpha), factors, np.arange(self._count))
        return self.error
