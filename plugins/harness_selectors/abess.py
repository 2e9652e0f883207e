"""ABESS: adaptive best-subset selection by splicing (Zhu, Wen, Zhu, Zhang and Wang 2020)."""

from typing import Annotated, Literal

import numpy as np

from harness import AddedLater, Decline

from .base import AskedFamily, Count, Selection
from .general import GeneralSelector, Ties
from .solvers.compiled.compilation import Vector
from .solvers.problem import Fit, Problem
from .solvers.subsets.sizes import best_subsets
from .solvers.tuning import first_minimum, largest_size, limit_note, parameters_in, penalty_per_variable
from .solvers.warm_up import compile_subsets

PAST_THE_BEST = 5
"""Sizes after which a search by maximum likelihood ends, if SIC has risen by the penalty of a variable."""
VALIDATED_SIZES = 50


class ABESS(GeneralSelector):
    """Find a good subset of each size by splicing, and keep the one with the lowest SIC.

    Parameters
    ----------
    max_size : s_max. It is at most n / (log p log log n), which is the default.
    tune : "validation" takes the size with the lowest error on the validation set instead. Then `max_size` is at
        most n / 2, and 50 by default.
    max_exchange : k_max, the most variables exchanged in one splice.
    family : any other than "gaussian" splices its likelihood, with the deviance in SIC.

    Given terms it splices whole ones. SIC then has the log of their number, and counts their columns.
    """

    _takes_sparse = True
    _has_group_form = True

    def __init__(
        self,
        *,
        max_size: Count | None = None,
        tune: Annotated[Literal["sic", "validation"], AddedLater()] = "sic",
        max_exchange: Count = 5,
        family: AskedFamily = None,
        ties: Ties = "efron",
    ) -> None:
        self.max_size = max_size
        self.tune = tune
        self.max_exchange = max_exchange
        self.family = family
        self.ties = ties

    def warm_up(self) -> None:
        compile_subsets()

    def _select(self, problem: Problem) -> Selection:
        n, p, max_exchange = problem.effective_n, problem.p, int(self.max_exchange)
        penalty = penalty_per_variable("sic", n, len(problem.term_sizes))
        tau_per_variable = 0.01 * penalty / n
        if self.tune == "validation":
            if problem.validation is None:
                raise Decline("tune=validation needs a validation set, and these data have none")
            max_size = min(self.max_size or VALIDATED_SIZES, n // 2, p)
            fits = best_subsets(problem, max_size, max_exchange, tau_per_variable)[0]
            X, y = problem.validation
            return Selection.of(fits[first_minimum(Problem(X, y, problem.family).mean_deviances(fits))])

        def sic(fits: list[Fit], deviances: Vector) -> Vector:
            sizes = np.arange(len(fits)) if problem.is_as_released else np.array(list(map(parameters_in, fits)))
            return np.asarray(n * problem.family.misfit(deviances) + penalty * sizes)

        max_size = min(self.max_size or p, largest_size("sic", n, p))
        fits, deviances = best_subsets(
            problem,
            max_size,
            max_exchange,
            tau_per_variable,
            lambda *so_far: _is_past_the_best(sic(*so_far), penalty, problem),
        )
        fit = fits[first_minimum(sic(fits, deviances))]
        self.note_ = limit_note("sic", problem, int(np.count_nonzero(fit.sizes)))
        return Selection.of(fit)


def _is_past_the_best(sic: Vector, penalty: float, problem: Problem) -> bool:
    """Whether no larger size can have a lower SIC, or is likely to."""
    best = int(sic.argmin())
    has_risen = len(sic) > best + PAST_THE_BEST and sic[-1] > sic[best] + penalty
    least = problem.effective_n * problem.family.misfit(np.zeros(()))  # of a perfect fit
    return bool(least + len(sic) * penalty > sic[best] or has_risen)
