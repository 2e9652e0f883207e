"""Coordinate descent for any family and penalty, as Python sees it."""

from collections.abc import Iterator

import numpy as np

from ..compiled.compilation import Indices, Mask, Matrix, Vector
from ..losses.dispatch import LOSSES
from ..problem import Fit, Problem
from .batch import INTERCEPT, LOSS, new_batch, solve, unpenalised
from .newton import NEVER, WHEN_SLOW, Control
from .penalties import Penalty

LASSO_PENALTY = Penalty()
USUAL_CONTROL = Control()


class Descents:
    """A fit for each row of `weights`. The last takes Newton's own steps, and the others may keep a Hessian.

    `predictors` has each fit's values at the `rows`: those with a weight, and any that are `also` wanted.
    """

    def __init__(
        self,
        problem: Problem,
        weights: Matrix,
        penalty: Penalty,
        also: Mask | bool = False,
        control: Control = USUAL_CONTROL,
    ) -> None:
        self.rows = np.asarray(weights.any(axis=0) | also)
        self.y, self._penalty = problem.y[self.rows], penalty
        columns, count, family = problem.by_column.on_rows(self.rows), len(weights), problem.family
        shares = weights.compress(self.rows, axis=1) / weights.sum(axis=1, keepdims=True)
        self._offsets, self._coefs = columns.offsets, np.zeros((count, problem.p))
        self.gradients, self.predictors = np.zeros((count, problem.p)), np.zeros(shares.shape)
        self._states = np.zeros((count, 2))
        self._states[:, INTERCEPT] = family.link(shares @ self.y)
        renewals, saturation = np.append(np.full(count - 1, WHEN_SLOW), control.renewal), control.saturation
        if family.is_least_squares:  # whose Hessian never changes, and whose coefficients stay finite
            renewals, saturation = np.full(count, NEVER), 0.0
        shared = (self._coefs, self.gradients, self._states, self.predictors)
        self._batch = new_batch(columns, LOSSES[family.name], self.y, shares, control, renewals, *shared)
        self.move(np.ones(count), np.full(problem.p, np.inf), np.arange(count))
        self._least_losses = saturation * self._states[:, LOSS]

    @property
    def are_saturated(self) -> Mask:
        """Whether each fit is as good as perfect."""
        return self._states[:, LOSS] < self._least_losses

    def move(self, alphas: Vector, factors: Vector, moving: Indices) -> None:
        """Bring each of these fits to the penalties `alphas[k] * factors`."""
        solve(self._batch, *self._penalty, alphas, factors, moving)

    def fit_of(self, number: int) -> Fit:
        coef = self._coefs[number].copy()
        return Fit(coef, float(self._states[number, INTERCEPT] - self._offsets @ coef))


class Descent(Descents):
    """One fit on weighted rows that is moved from one penalty to the next."""

    def __init__(self, problem: Problem, weights: Vector, penalty: Penalty = LASSO_PENALTY) -> None:
        super().__init__(problem, weights[None], penalty)
        self.fit, self.gradient = self.fit_of(0), self.gradients[0]
        """Each column's covariance with the residual."""

    @property
    def saturated(self) -> bool:
        return bool(self.are_saturated[0])

    def solve(self, penalties: Vector) -> Fit:
        """Move to the fit with this penalty on each column; an infinite one keeps its column out."""
        coef = self._coefs[0]
        if coef[excluded := np.isinf(penalties)].any():
            coef[excluded] = 0
            self._states[0] = self.fit.intercept + self._offsets @ coef, np.nan
        self.move(np.ones(1), penalties, np.zeros(1, np.int64))
        self.fit = self.fit_of(0)
        return self.fit

    def path(self, alphas: Vector, factors: Vector | None = None) -> Iterator[Fit]:
        """The fits at falling penalties `alpha * factors`, until the model saturates."""
        factors = np.ones(len(self.gradient)) if factors is None else factors
        for alpha in alphas:
            yield self.solve(alpha * factors)
            if self.saturated:
                return

    def unpenalised(self, support: Mask) -> Fit:
        """Maximum likelihood on the supported columns. The path's own fit stays where it is."""
        which, offsets, (coef, intercept) = np.flatnonzero(support), self._offsets, self.fit
        beta, coef = coef[which], np.zeros(len(coef))
        intercept = float(intercept + offsets[which] @ beta)
        intercept = unpenalised(self._batch, which, beta, intercept)
        coef[which] = beta
        return Fit(coef, float(intercept - offsets @ coef))


def alpha_grid(problem: Problem, weights: Vector, count: int, ratio: float, scale: Vector | float = 1.0) -> Vector:
    """Penalties evenly spaced in logarithm, from the one that selects nothing down to `ratio` times that."""
    share = weights / weights.sum()
    largest = np.abs((share * (problem.y - share @ problem.y)) @ problem.matrix * scale).max()
    return max(largest * (1 + 1e-9), 1e-12) * np.logspace(0, np.log10(ratio), count)
