"""Choosing a point on any path, by held-out error or by an information criterion."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .compiled.compilation import Matrix, Vector
from .held_out import deviances_on
from .least_angle.cross_validation import PATIENCE, stopping_margin
from .problem import Fit, Problem, Splits

Steps = Callable[[Vector], Iterator[Sequence[Fit]]]
"""Given row weights, the candidate fits at each step of a path."""

_PAST_THE_LOWEST = 10  # variables' worth of a criterion


class Choice(NamedTuple):
    error: float
    step: int
    candidate: int


def first_minimum(errors: Matrix) -> int:
    """The flat index of the first error that is lowest but for rounding, so that ties go to the simpler model."""
    lowest = errors.min()
    return int(np.argmax(errors <= lowest + 1e-10 * abs(lowest) + 1e-14))


class MinimumSearch:
    """Follows the held-out error along a path."""

    def __init__(self, splits: Splits, early_stop: bool, patience: int) -> None:
        # Unlike a least-angle path, these cost enough to be worth stopping on a validation set too.
        self.margin = stopping_margin(np.vstack([splits.held_out, 0 * splits.weights]), early_stop)
        self._patience, self.best = patience, Choice(np.inf, 0, 0)

    def ends_at(self, step: int, errors: Vector | list[float]) -> bool:
        """Take the errors of a step's candidates, and say whether they are well past the minimum."""
        candidate = first_minimum(np.asarray(errors)) if len(errors) > 1 else 0
        if errors[candidate] < self.best.error * (1 - 1e-9):
            self.best = Choice(float(errors[candidate]), step, candidate)
        return bool(errors[candidate] > self.margin * self.best.error and step >= self.best.step + self._patience)


def choose_step(splits: Splits, steps: Steps, early_stop: bool, patience: int = PATIENCE) -> Choice:
    """The step and candidate with the lowest mean held-out error. A path that ends early keeps its last error."""
    paths = zip(splits.held_out, splits.training_weights(), strict=True)
    curves = [map(deviances_on(splits.problem, held_out, weights), steps(weights)) for held_out, weights in paths]
    search, latest = MinimumSearch(splits, early_stop, patience), [np.zeros(1)] * len(curves)
    for step, errors in enumerate(itertools.zip_longest(*curves)):
        latest = [old if new is None else new for old, new in zip(latest, errors, strict=True)]
        if search.ends_at(step, splits.family.as_error(np.mean(latest, axis=0))):
            break
    return search.best


def fit_at(splits: Splits, steps: Steps, choice: Choice) -> Fit:
    """The chosen candidate on all the training rows."""
    *_, last = itertools.islice(steps(splits.weights), choice.step + 1)
    return last[choice.candidate]


def penalty_per_variable(criterion: str, n: int, p: int) -> float:
    """log n for BIC; log p log log n for SIC, kept positive on the smallest problems."""
    return float(np.log(n) if criterion == "bic" else np.log(max(p, 2)) * np.log(np.log(max(n, 4))))


def largest_size(criterion: str, n: int, p: int) -> int:
    """The largest model that a criterion weighs. Nearer to n its log of the residuals falls without bound."""
    limit = n // 2 if criterion == "bic" else int(n / penalty_per_variable("sic", n, p))
    return max(0, min(limit, p, n - 2))


def criterion_values(
    criterion: str, problem: Problem, mean_loss: Vector, sizes: Vector, sigma: float | None = None
) -> Vector:
    """The criterion for models of these sizes and mean deviances. `sigma` is the noise level, if it is known."""
    misfit = problem.family.misfit(mean_loss) if sigma is None else mean_loss / sigma**2
    n, p = problem.effective_n, problem.p
    values = n * misfit + sizes * penalty_per_variable(criterion, n, p)
    return np.where(sizes <= largest_size(criterion, n, p * max(1, problem.classes - 1)), values, np.inf)


def parameters_in(fit: Fit) -> int:
    """A column's coefficients for several classes sum to 0."""
    return int(np.count_nonzero(fit.sizes)) * max(1, np.size(fit.intercept) - 1)


def choose_by_criterion(criterion: str, problem: Problem, path: Iterable[Fit]) -> tuple[int, Fit]:
    """The step and the fit with the lowest BIC or SIC, on a path that starts from the empty model."""
    limit = largest_size(criterion, problem.cases or problem.n, problem.p * max(1, problem.classes - 1))
    fitting = itertools.takewhile(lambda fit: parameters_in(fit) <= limit, path)
    fits = list(fitting if problem.is_as_released else _until_well_past(criterion, problem, fitting))
    sizes = np.array([parameters_in(fit) for fit in fits])
    step = first_minimum(criterion_values(criterion, problem, problem.mean_deviances(fits), sizes))
    return step, fits[step]


def _until_well_past(criterion: str, problem: Problem, path: Iterable[Fit]) -> Iterator[Fit]:
    """The last fits of a path are the dearest, above all where classes separate."""
    lowest, at = np.inf, 0
    margin = _PAST_THE_LOWEST * problem.classes * penalty_per_variable(criterion, problem.effective_n, problem.p)
    for step, fit in enumerate(path):
        yield fit
        value = criterion_values(criterion, problem, problem.mean_deviances([fit]), np.array([parameters_in(fit)]))[0]
        lowest, at = (value, step) if value < lowest else (lowest, at)
        if value > lowest + margin and step >= at + 2 * PATIENCE:
            return


def limit_note(criterion: str, problem: Problem, size: int) -> str:
    """For a model as large as the criterion allows."""
    if not 0 < largest_size(criterion, problem.effective_n, problem.p) <= size < problem.p:
        return ""
    return (
        f"It stopped at {size} variables, the most that {criterion.upper()} weighs with so few rows. More may be true, "
        "or the criterion may be fitting noise."
    )
