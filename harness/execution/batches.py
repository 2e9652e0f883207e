"""Grouping quick draws, so that the cost of handing out work is shared among them."""

from collections.abc import Iterable
from typing import NamedTuple

from ..storage.record import StoredAnswer

NO_FIT = (-1,)
"""The selectors of a draw that is made only for its digest."""


class Draw(NamedTuple):
    """One dataset and the selectors to fit on it, by their positions in the plan."""

    dgp: int
    replicate: int
    selectors: tuple[int, ...]
    answers: dict[int, StoredAnswer]
    """Of the selectors that only need scoring."""


class Batches:
    """Hands out draws in batches that take about `seconds`, judged by the fits so far."""

    LARGEST = 200

    def __init__(self, draws: Iterable[Draw], seconds: float) -> None:
        self._draws = iter(draws)
        self._seconds = seconds
        self._cost: dict[int, float] = {}

    def take(self) -> list[Draw]:
        """The next batch, which is empty once there are no more draws."""
        batch, expected = [], 0.0
        for draw in self._draws:
            batch.append(draw)
            expected += self._cost.get(draw.dgp, self._seconds) * len(draw.selectors)
            if expected >= self._seconds or len(batch) == self.LARGEST:
                break
        return batch

    def observe(self, batch: list[Draw], seconds: float) -> None:
        per_fit = seconds / sum(len(draw.selectors) for draw in batch)
        for dgp in {draw.dgp for draw in batch}:
            self._cost[dgp] = per_fit
