"""Best-subset selection by branch and bound."""

from typing import Literal

import numpy as np

from harness import Decline

from .base import BaseSelector, Selection
from .solvers.problem import Problem
from .solvers.subsets.exhaustive import best_of_all
from .solvers.tuning import largest_size, limit_note, penalty_per_variable
from .solvers.warm_up import compile_subsets

LARGEST_P = 40
LARGEST_WIDE_P = 25
"""With few rows all the variables together fit y, and the bound is of no use."""


class BestSubset(BaseSelector):
    """Of all subsets, the one with the lowest information criterion. Declines more than 40 variables.

    Parameters
    ----------
    criterion : "sic", as in ABESS's paper, or "bic".
    """

    def __init__(self, *, criterion: Literal["sic", "bic"] = "sic") -> None:
        self.criterion = criterion

    def warm_up(self) -> None:
        compile_subsets()

    def _select(self, problem: Problem) -> Selection:
        n, p = problem.effective_n, problem.p
        if p > LARGEST_P or (p > LARGEST_WIDE_P and n < 1.5 * p):
            raise Decline(f"exact search is limited to p ≤ {LARGEST_P}, and to p ≤ {LARGEST_WIDE_P} if n < 1.5 p")
        table, penalty = np.column_stack([problem.X, problem.y]), penalty_per_variable(self.criterion, n, p)
        best = best_of_all(table.T @ table / problem.n, n, penalty, largest_size(self.criterion, n, p))
        self.note_ = limit_note(self.criterion, problem, best.bit_count())
        return Selection((best >> np.arange(p)) % 2 == 1)
