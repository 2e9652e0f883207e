"""T-Rex's random experiments. One that must go further is run again from its seed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..compiled.compilation import Indices, Matrix
from ..problem import Problem
from .path import entries_among_dummies

_SHARED_STEPS = 100


def room_to_share(problem: Problem) -> Matrix:
    """For what all paths have in common before their first dummy."""
    return np.full((min(_SHARED_STEPS, problem.n), problem.p), np.nan)


class Experiments:
    """One path for each generator, each with its own `dummies`."""

    def __init__(self, problem: Problem, dummies: int, generators: list[np.random.Generator], shared: Matrix) -> None:
        """`shared` is the problem's `room_to_share`."""
        self._problem, self._dummies, self._shared = problem, dummies, shared
        self._starts = [(each, each.bit_generator.state) for each in generators]
        self._orders: list[Indices] = []
        self._reached = 0

    def shares(self, T: int) -> Matrix:
        """For t from 1 to T: the share of the paths on which each variable enters before the t-th dummy."""
        p = self._problem.p
        if self._reached < T:
            self._reached = 1 if T == 1 else 4 * T
            self._orders = [self._entries(*start) for start in self._starts]
        counts = np.zeros((self._reached + 1, p))
        for order in self._orders:
            counts[np.cumsum(order >= p)[order < p], order[order < p]] += 1
        return counts[:T].cumsum(axis=0) / len(self._orders)

    def _entries(self, rng: np.random.Generator, start: Mapping[str, Any]) -> Indices:
        rng.bit_generator.state = start
        return entries_among_dummies(
            self._problem.transposed, self._problem.y, self._dummies, self._reached, rng, self._shared
        )
