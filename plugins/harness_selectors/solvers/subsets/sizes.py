"""ABESS's subset of each size, for any family."""

from collections.abc import Callable

import numpy as np

from ..compiled.compilation import Vector
from ..problem import Fit, Problem
from ..shortcuts import with_shortcut
from .likelihood.splicing import growing_subsets
from .splicing import least_squares_subsets
from .terms import growing_sets_of_terms

Enough = Callable[[list[Fit], Vector], bool]


def _all_at_once(
    problem: Problem, max_size: int, max_exchange: int, threshold: float, is_enough: Enough | None = None
) -> tuple[list[Fit], Vector]:
    coefs, errors = least_squares_subsets(problem.X, problem.y, max_size, max_exchange, threshold)
    return list(map(Fit, coefs)), errors


@with_shortcut(_all_at_once)
def best_subsets(
    problem: Problem, max_size: int, max_exchange: int, threshold: float, is_enough: Enough | None = None
) -> tuple[list[Fit], Vector]:
    """The fit and the mean deviance of each size from 0. It may end once those so far are enough."""
    fits, deviances = [], []
    is_compiled = problem.is_plain and problem.classes == 1 and not problem.is_sparse
    for fit, deviance in (growing_subsets if is_compiled else growing_sets_of_terms)(problem, max_exchange, threshold):
        if np.count_nonzero(fit.sizes) > max_size:
            break
        fits.append(fit)
        deviances.append(deviance)
        if len(fits) > max_size or (is_enough and is_enough(fits, np.array(deviances))):
            break
    return fits, np.array(deviances)
