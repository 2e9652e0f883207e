"""Best-subset selection by exhaustive search."""

from typing import Literal

import numpy as np

from harness import Decline

from .base import Selection, Selector
from .solvers.problem import Problem
from .solvers.subsets.exhaustive import all_subsets
from .solvers.tuning import criterion_values, first_minimum, largest_size
from .solvers.warm_up import compile_subsets

LARGEST_P = 25


class BestSubset(Selector):
    """Of all subsets, the one with the lowest information criterion. Declines more than 25 variables.

    Parameters
    ----------
    criterion : "sic", as in ABESS's paper, or "bic".
    """

    def __init__(self, *, criterion: Literal["sic", "bic"] = "sic") -> None:
        self.criterion = criterion

    def warm_up(self) -> None:
        compile_subsets()

    def _select(self, problem: Problem) -> Selection:
        if problem.p > LARGEST_P:
            raise Decline(f"exhaustive search is limited to p ≤ {LARGEST_P}")
        table = np.column_stack([problem.X, problem.y])
        subsets, errors = all_subsets(table.T @ table / problem.n, largest_size(self.criterion, problem.n, problem.p))
        values = criterion_values(self.criterion, problem, errors, np.arange(len(errors), dtype=np.float64))
        return Selection((subsets[first_minimum(values)] >> np.arange(problem.p)) % 2 == 1)
