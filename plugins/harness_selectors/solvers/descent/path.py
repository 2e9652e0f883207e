"""Coordinate descent for any family and penalty, as Python sees it."""

from collections.abc import Iterator

import numpy as np

from ..columns import Columns
from ..compiled.compilation import Indices, Mask, Matrix, Vector
from ..losses.dispatch import for_kernels
from ..problem import Fit, Problem
from ..threads import ONE_THREAD, ThreadPool
from .batch import (
    CHECKS,
    EARLIER_INTERCEPT,
    INTERCEPT,
    LOSS,
    SWEEPS,
    VIOLATION,
    move_each,
    new_batch,
    reaching,
    set_control,
    unpenalised,
)
from .layout import Layout
from .newton import EACH_STEP, NEVER, WHEN_SLOW, Control
from .penalties import Penalty, is_concave

LASSO_PENALTY = Penalty()
USUAL_CONTROL = Control()
_TO_THE_MAXIMUM = Control(EACH_STEP, step_tolerance=1e-9)
_LOOSE = 1e-7  # a tolerance for sweeps
_ORDERED = 0.1  # of the null deviance. A Cox fit that leaves less has all but ordered the times, and only grows
_MOST_CONCAVE_ROUNDS = 16  # in which a working set can gain about a thousand columns


class Descents:
    """A fit for each row of `weights`, at first with no variable. The last is the one that callers return,
    unless they want `only_supports`.

    `predictors` has each fit's values at the `rows`: those with a weight, and any that are `also` wanted. `coefs`
    and `gradients` are in the order of the `layout`.
    """

    def __init__(
        self,
        problem: Problem,
        weights: Matrix,
        penalty: Penalty,
        also: Mask | bool = False,
        control: Control = USUAL_CONTROL,
        *,
        columns: Columns | None = None,
        threads: ThreadPool = ONE_THREAD,
        only_supports: bool = False,
    ) -> None:
        self.rows = np.asarray(weights.any(axis=0) | also)
        self.y, self._penalty, self._threads, self._family = problem.y[self.rows], penalty, threads, problem.family
        columns, count = (columns or problem.by_column).on_rows(self.rows), len(weights)
        self.layout = layout = Layout(problem)
        shares = problem.shares(weights).compress(self.rows, axis=1)
        self._offsets, self.every_column, self._states = columns.offsets, np.arange(layout.width), np.zeros((count, 6))
        self.coefs, self.gradients = np.zeros((count, layout.width)), np.zeros((count, layout.width))
        predictors: Matrix = np.zeros((count, layout.classes * len(self.y)))
        offset = np.zeros(predictors.shape[1]) if problem.offset is None else problem.offset[self.rows]
        levels = self._family.null_predictor(self.y, shares)
        if layout.classes == 1:
            self.predictors, self._states[:, INTERCEPT] = predictors, levels - shares @ offset
        else:  # these rows may lack the last classes
            self.predictors = predictors.reshape(count, layout.classes, -1)
            lacking = ((0, 0), (0, layout.classes - levels.shape[1]))
            self.coefs[:, -layout.classes :] = np.pad(levels, lacking, constant_values=self._family.link(np.zeros(())))
        self._states[:, LOSS] = self._states[:, EARLIER_INTERCEPT] = np.nan
        self._control = last = control = self._suited(control)
        self._every_fit = np.arange(count)
        # Where the concavity follows the curvature, two columns can push each other out for ever.
        self._most_rounds = _MOST_CONCAVE_ROUNDS if is_concave(penalty) and control.renewal != NEVER else problem.p + 1
        if control.renewal != NEVER and not is_concave(penalty) and len(columns.dense):
            control = control._replace(renewal=WHEN_SLOW)  # a concave penalty's answer depends on the Hessian itself
        data = (columns, layout.terms, *for_kernels(self._family, self.y, layout.classes), offset)
        shared = (self.coefs, self.gradients, self._states, predictors)
        # A released fit is returned as its steps leave it, so other steps would change its last digits.
        hastened = 0 if is_concave(penalty) else count - (problem.is_as_released and not only_supports)
        self._batch = new_batch(*data, np.tile(shares, layout.classes), control, last, hastened, *shared)
        self._unpenalised_control = control if problem.is_as_released else self._suited(_TO_THE_MAXIMUM)
        self.move(np.ones(count), np.full(problem.p, np.inf), np.arange(count))
        null = self._states[:, LOSS]
        # A kernel's loss may lack a constant, so that a perfect fit's is not 0.
        excess = null if problem.is_as_released else self._family.total_deviance(self.predictors, self.y, shares) / 2
        self._least_losses = null - excess + control.saturation * excess if control.saturation else -np.inf

    def _suited(self, control: Control) -> Control:
        """The Hessian of least squares never changes, and its coefficients stay finite."""
        if self._family.is_least_squares:
            return control._replace(renewal=NEVER, saturation=0.0)
        return control._replace(saturation=_ORDERED) if self._family.has_risk_sets else control

    def use(self, control: Control) -> None:
        set_control(self._batch, self._suited(control))

    def loosen(self, is_loose: bool) -> None:
        """Or go back to its own control. Only least squares changes, since its steps do not depend on their history."""
        if self._control.renewal == NEVER:
            self.use(self._control._replace(sweep_tolerance=_LOOSE) if is_loose else self._control)

    @property
    def unsaturated(self) -> Indices:
        return (~self.are_saturated).nonzero()[0] if self._control.saturation else self._every_fit

    @property
    def are_saturated(self) -> Mask:
        """Whether each fit is as good as perfect."""
        return self._states[:, LOSS] < self._least_losses

    @property
    def sweeps(self) -> float:
        """Those of a fit so far, on average."""
        return sum(self._states[:, SWEEPS].tolist()) / len(self._states)

    @property
    def checks(self) -> Vector:
        """Each fit's KKT checks so far."""
        return self._states[:, CHECKS].copy()

    def intercepts(self, which: Indices, coefs: Matrix) -> Vector:
        """Given all the coefficients that are not 0."""
        return np.asarray(self._states[:, INTERCEPT] - coefs @ self._offsets[which])

    def move(
        self, alphas: Vector, factors: Vector, moving: Indices, among: Indices | None = None, momentum: float = 0.0
    ) -> None:
        """Bring each of these fits to the penalties `alphas[k] * factors`. An infinite one keeps its column out.

        Only the columns `among` are looked at. A `momentum` is this step along the path, over the one before.
        """
        among, factors = self.every_column if among is None else among, self.layout.factors(factors)
        arguments = (self._batch, *self._penalty, self._most_rounds, alphas, factors, among, momentum)
        self._threads.share(move_each, moving, *arguments)

    def along(self, alphas: Vector, factors: Vector) -> Iterator[None]:
        """Move to each of the falling penalties `alpha * factors` in turn. A fit that has saturated stays."""
        self._states[:, EARLIER_INTERCEPT], moving, momentum = np.nan, self._every_fit, momentum_on(alphas)
        for levels in np.repeat(alphas[:, None], len(moving), axis=1):
            self.move(levels, factors, moving, momentum=momentum)
            yield
            if not len(moving := self.unsaturated):
                return

    def reaching(self, alpha: float, factors: Vector) -> Mask:
        """The columns that are in any fit, or whose gradient in one reaches this penalty."""
        return reaching(self._batch, alpha, self.layout.factors(factors))

    def place(self, coefs: Matrix, intercepts: Vector | float) -> None:
        """Start the next move from here."""
        self.coefs[:] = coefs
        self._states[:, INTERCEPT], self._states[:, LOSS] = intercepts + coefs @ self._offsets, np.nan

    def fit_of(self, number: int) -> Fit:
        coef = self.coefs[number].copy()
        return self.layout.fit(coef, float(self._states[number, INTERCEPT] - self._offsets @ coef))


class Descent(Descents):
    """One fit on weighted rows that is moved from one penalty to the next."""

    def __init__(
        self,
        problem: Problem,
        weights: Vector,
        penalty: Penalty = LASSO_PENALTY,
        control: Control = USUAL_CONTROL,
        *,
        only_supports: bool = False,
    ) -> None:
        super().__init__(problem, weights[None], penalty, control=control, only_supports=only_supports)
        self.fit, self.gradient = self.fit_of(0), self.layout.of_columns(self.gradients[0])
        """Each column's covariance with the residual."""

    def start_from(self, fit: Fit) -> None:
        flat, intercept = self.layout.flat(fit)
        self.place(flat[None], intercept)
        self.fit = fit

    @property
    def saturated(self) -> bool:
        return bool(self.are_saturated[0])

    @property
    def violation(self) -> float:
        """Of the optimality conditions, over what its control's `optimality` allows."""
        return float(self._states[0, VIOLATION])

    def solve(self, penalties: Vector) -> Fit:
        """Move to the fit with this penalty on each column; an infinite one keeps its column out."""
        if self.fit.coef[..., excluded := np.isinf(penalties)].any():
            self.start_from(self.fit._replace(coef=np.where(excluded, 0, self.fit.coef)))
        self.move(np.ones(1), penalties, np.zeros(1, np.int64))
        self.fit = self.fit_of(0)
        return self.fit

    def path(self, alphas: Vector, factors: Vector | None = None) -> Iterator[Fit]:
        """The fits at falling penalties `alpha * factors`, until the model saturates."""
        for _ in self.along(alphas, np.ones(self.layout.p) if factors is None else factors):
            self.fit = self.fit_of(0)
            yield self.fit

    def unpenalised(self, support: Mask, start: Fit | None = None) -> Fit:
        """Maximum likelihood on the supported columns. The path's own fit stays where it is."""
        which, offsets, (coef, intercept) = (
            self.layout.with_the_free(support),
            self._offsets,
            self.layout.flat(start or self.fit),
        )
        beta, coef = coef[which], np.zeros(len(coef))
        intercept = float(intercept + offsets[which] @ beta)
        intercept = unpenalised(self._batch, self._unpenalised_control, which, beta, intercept)
        coef[which] = beta
        return self.layout.fit(coef, float(intercept - offsets @ coef))


def momentum_on(alphas: Vector) -> float:
    """For a grid that is even in the logarithm: each step over the one before."""
    return float(alphas[1] / alphas[0]) if len(alphas) > 1 else 0.0


def fit_on(problem: Problem, weights: Vector, support: Mask) -> Fit:
    """Maximum likelihood on a few columns, with no copy of the others."""
    fit = problem.constant_fit(weights)
    if not problem.p or (not support.any() and problem.offset is None and problem.covariates is None):
        return fit
    which = np.flatnonzero(support) if support.any() else np.arange(1)
    found = Descent(problem.on_columns(which), weights).unpenalised(support[which])
    fit.coef[..., which] = found.coef
    return found._replace(coef=fit.coef)


def alpha_grid(problem: Problem, weights: Vector, count: int, ratio: float, scale: Vector | float = 1.0) -> Vector:
    """Penalties evenly spaced in logarithm, from the one that selects nothing down to `ratio` times that.

    Column j's penalty is divided by `scale[j]`, which is infinite for a column that is never penalised.
    """
    is_free = np.broadcast_to(np.isinf(scale), problem.p)
    sizes = problem.entry_penalties(problem.residual(fit_on(problem, weights, is_free), weights))
    largest = np.max(sizes * np.where(is_free, 0, scale))
    margin = 1e-9 if problem.is_plain and not is_free.any() else 1e-5  # the error of that fit
    return max(largest * (1 + margin), 1e-12) * np.logspace(0, np.log10(ratio), count)
