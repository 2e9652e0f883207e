"""Solar: subsample-ordered least-angle regression (Xu, Fisher and Hong 2021)."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Le
from scipy import special

from harness import AddedLater, Decline

from .base import AskedFamily, Count, Folds, Positive, Probability, Seed, Selection, Solver, Threads
from .general import GeneralSelector, Ties
from .solar_variants import Variant, block_numbers, fused_order, weighted_by_coefficients, with_their_blocks
from .solvers.compiled.compilation import Indices, Mask, Matrix, Vector
from .solvers.descent.path import Descent
from .solvers.descent.penalties import Penalty
from .solvers.entries import descent_entries
from .solvers.held_out import deviances_on
from .solvers.least_angle.advancing import AnySample, sample_of
from .solvers.least_angle.errors import nested_errors
from .solvers.least_angle.homotopy import Stop
from .solvers.least_angle.paths import LAR, entry_orders
from .solvers.least_angle.sample import Sample, weighted_sample
from .solvers.problem import Problem
from .solvers.shortcuts import with_shortcut
from .solvers.threads import repeat_over
from .solvers.tuning import PATIENCE, first_minimum
from .solvers.unpenalised import as_least_squares, t_values

Ranks = Literal["text", "authors"]

Step = Annotated[float, Ge(0.001), Le(0.5), AddedLater()]

VALIDATION_SHARE = 0.2


class Settings(NamedTuple):
    subsamples: int
    ranks: Ranks
    solver: Solver
    step: float
    n_jobs: int | None = None
    variant: Variant = "plain"
    blocks: Indices | None = None
    ratio: float = 1.0


class Solar(GeneralSelector):
    """Rank variables by their average stage of entry over subsamples, and cut the ranking on a validation set.

    Parameters
    ----------
    subsamples : K, the number of subsamples in Algorithm 1.
    ranks : "text" divides stages by min(n_sub, p), as the paper says. "authors" divides by p and runs c from
        max(q) to 0.1, as the program that made its tables does.
    solver : "lars" is Algorithm 1, and "cd" is Algorithm 3, the lasso by coordinate descent.
    step : between the values of c that are tried.
    holdout : whether to keep only the variables that pass the hold-out average test (section 3.2). Its
        results are in `t_values_` and `p_values_`, which are NaN for variables that were not tested. They are not
        valid p-values, since the same rows chose the variables: on pure noise (n = 200, p = 400), 19% of draws
        pass a variable. Use them as a filter only.
    level : the mean p-value below which a variable passes.
    variant : in "grouped" a variable enters with the first of its block. "adaptive" weights q by the unpenalised
        coefficients. "elastic-net" and "fused" use those penalties in Algorithm 3.
    blocks : for "grouped", the size of consecutive blocks of columns, or a label for each column.
    ratio : for "elastic-net" and "fused", the second penalty's weight over the lasso's.
    family : any other than "gaussian" is Algorithm 3 on its lasso, cut by the validation set's deviance.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 30))
    >>> y = 3 * X[:, 4] - 2 * X[:, 9] + rng.normal(size=100)
    >>> Solar(holdout=True, random_state=0).fit(X, y).get_support(indices=True)
    array([4, 9])
    """

    def __init__(
        self,
        *,
        subsamples: Folds = 10,
        ranks: Ranks = "text",
        solver: Solver = "lars",
        step: Step = 0.02,
        holdout: bool = False,
        level: Probability = 0.05,
        variant: Annotated[Variant, AddedLater()] = "plain",
        blocks: Annotated[Count | Sequence[object] | None, AddedLater()] = None,
        ratio: Annotated[Positive, AddedLater()] = 1.0,
        family: AskedFamily = None,
        ties: Ties = "efron",
        n_jobs: Threads = None,
        random_state: Seed = None,
    ) -> None:
        self.subsamples = subsamples
        self.ranks = ranks
        self.solver = solver
        self.step = step
        self.holdout = holdout
        self.level = level
        self.variant = variant
        self.blocks = blocks
        self.ratio = ratio
        self.family = family
        self.ties = ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def check_parameters(self) -> None:
        super().check_parameters()
        if (self.variant == "grouped") != (self.blocks is not None):
            raise ValueError("variant=grouped and blocks go together, as in variant=grouped:blocks=5")
        if self.ratio != 1 and self.variant not in ("elastic-net", "fused"):
            raise ValueError("ratio is for variant=elastic-net or fused")

    def _select(self, problem: Problem) -> Selection:
        blocks = None if self.blocks is None else block_numbers(self.blocks, self.n_features_in_)[self._columns]
        rng = self._rng()
        settings = Settings(
            self.subsamples, self.ranks, self.solver, self.step, self.n_jobs, self.variant, blocks, self.ratio
        )
        support, q = solar(problem, np.arange(problem.groups.size), settings, rng)
        if self.holdout:
            t, p = hold_out_average(problem if problem.is_as_released else as_least_squares(problem), support, rng)
            self.t_values_, self.p_values_ = self._per_column(t, np.nan), self._per_column(p, np.nan)
            support = p < self.level
        return Selection(support, scores=q)


def solar(problem: Problem, rows: np.ndarray, settings: Settings, rng: np.random.Generator) -> tuple[Mask, Vector]:
    """Algorithm 2 on some rows, or groups of rows: the set Q(c*), and q."""
    rows = rng.permutation(rows)
    held = max(1, round(VALIDATION_SHARE * len(rows)))
    validation, training = problem.groups.weights(rows[:held]), problem.groups.weights(rows[held:])
    sample = _sample_of(problem, training, settings.subsamples + 1)

    q = average_l0_path(problem, sample, settings, rng)
    q = weighted_by_coefficients(q, problem, training) if settings.variant == "adaptive" else q
    first, last = (1.0, 0.0) if settings.ranks == "text" else (q.max(), min(0.1, q.max()))
    cuts = np.arange(first, last - 1e-9, -settings.step)
    sizes = (q >= cuts[:, None] - 1e-9).sum(axis=1)

    # The sets are nested. Those too large for an unpenalised fit on the training rows are left out.
    sizes = sizes[(sizes <= problem.family.capacity(problem.y, training)) & (sizes < training.sum())]
    ranking = np.argsort(-q.round(12), kind="stable")
    support = np.zeros(problem.p, dtype=bool)
    support[ranking[: _validated_size(problem, sample, validation, ranking, sizes)]] = True
    return support, q


@with_shortcut(lambda problem, weights, paths: sample_of(problem, weights, paths=paths))
def _sample_of(problem: Problem, weights: Vector, paths: int) -> AnySample:
    """Descent needs only its weights."""
    nothing = np.empty((0, 0))
    return Sample(nothing, problem.y, weights, nothing, nothing)


def average_l0_path(problem: Problem, sample: AnySample, settings: Settings, rng: np.random.Generator) -> Vector:
    """Algorithms 1 and 3: q, which is 1 for a variable that always enters first and 0 for one that never does."""
    folds = problem.groups.folds(sample.weights, settings.subsamples, rng)
    subsamples = sample.weights - folds

    orders = _orders(problem, sample, folds, settings)
    q = np.zeros(problem.p)
    for kept, order in zip(subsamples, orders, strict=True):
        divisor = _stages(problem, kept) if settings.ranks == "text" else problem.p
        own = np.zeros(problem.p)
        own[order] = (divisor - np.arange(len(order))) / divisor
        q += own if settings.blocks is None else with_their_blocks(own, settings.blocks)
    return q / len(folds)


def _stages(problem: Problem, kept: Vector) -> int:
    return min(problem.family.capacity(problem.y, kept), problem.p)


def _orders_by_descent(problem: Problem, sample: AnySample, folds: Matrix, settings: Settings) -> list[Indices]:
    """Algorithm 3: the order of entry on the sample less each fold."""

    def order(kept: Vector) -> Indices:
        stop, scale = Stop(entered=_stages(problem, kept)), _inverse_spread(problem, kept)
        if settings.variant == "fused":
            return fused_order(problem, kept, scale, settings.ratio, stop)
        penalty = Penalty(ridge=settings.ratio if settings.variant == "elastic-net" else 0.0)
        return descent_entries(problem, kept, stop, scale, penalty=penalty).order

    return repeat_over(order, sample.weights - folds, settings.n_jobs)


def _orders_by_least_angle(problem: Problem, sample: AnySample, folds: Matrix, settings: Settings) -> list[Indices]:
    """Algorithm 1, unless the settings ask for descent."""
    if settings.solver == "cd" or settings.variant in ("elastic-net", "fused"):
        return _orders_by_descent(problem, sample, folds, settings)
    return entry_orders(sample, folds, LAR, rescale=True, n_jobs=settings.n_jobs)


_orders = with_shortcut(_orders_by_least_angle)(_orders_by_descent)


def hold_out_average(problem: Problem, support: Mask, rng: np.random.Generator) -> tuple[Vector, Vector]:
    """The t and p values of least squares on the support, averaged over removing each fold in turn.

    There are two folds, or as many more as it takes to leave a degree of freedom.
    """
    t, p = np.full(problem.p, np.nan), np.full(problem.p, np.nan)
    removable = problem.n - int(support.sum()) - 2
    if removable < 1:
        raise Decline(f"{problem.n} rows are too few to test {support.sum()} variables")
    if support.any():
        folds = problem.groups.folds(np.ones(problem.n), max(2, -(-problem.n // removable)), rng)
        if folds.sum(axis=1).max() > removable:
            raise Decline(f"the groups are too large to test {support.sum()} variables without one")
        tests = [t_values(problem.columns(support)[fold == 0], problem.y[fold == 0]) for fold in folds]
        t[support] = np.mean([values for values, _ in tests], axis=0)
        p[support] = np.mean([2 * special.stdtr(freedom, -np.abs(values)) for values, freedom in tests], axis=0)
    return t, p


def _size_by_nested_errors(
    problem: Problem, sample: AnySample, validation: Vector, ranking: Indices, sizes: Indices
) -> int:
    if not len(sizes):
        return 0
    order = ranking[: sizes.max()]
    if not isinstance(sample, Sample):
        sample, order = weighted_sample(problem.columns(order), problem.y, sample.weights), np.arange(len(order))
    return int(sizes[first_minimum(nested_errors(sample, validation, order)[sizes])])


@with_shortcut(_size_by_nested_errors)
def _validated_size(problem: Problem, sample: AnySample, validation: Vector, ranking: Indices, sizes: Indices) -> int:
    """The one, or 0, whose refit has the lowest error on the validation rows. It stops long past the best."""
    fits, deviance_of = Descent(problem, sample.weights), deviances_on(problem, validation, sample.weights)
    tried, deviances = np.union1d(0, sizes), []
    for size in tried:
        deviances.append(deviance_of([fits.unpenalised(np.isin(np.arange(problem.p), ranking[:size]))])[0])
        if len(deviances) > np.argmin(deviances) + PATIENCE:
            break
    return int(tried[first_minimum(np.array(deviances))])


def _inverse_spread(problem: Problem, weights: Vector) -> Vector:
    spread = problem.matrix[weights > 0].std(axis=0)
    return np.divide(1, spread, out=np.zeros(problem.p), where=spread > 1e-8)
