"""The least time that the memory's bandwidth allows for the passes that descent makes over X."""

from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

from harness import Dataset
from harness_selectors.solvers.descent import path

from .row import Answers, Contender, Prepared

_BLOCK = (25_000, 1000)  # 200 MB, which no cache holds
_SETTING_UP = 8 + 8 + 4 + 3 * 8  # bytes for each number: its moments, its copy in single, and three products in double


def as_many_bytes_as(fit: Contender) -> Contender:
    """A product with a vector, over as many bytes as the fit reads. It gives their number, as a multiple of X's."""

    def prepare(data: Dataset, seed: int) -> Prepared:
        count, block = _SETTING_UP * data.X.size + 4 * len(data.y) * _columns_read(fit(data, seed)), np.ones(_BLOCK)

        def read() -> float:
            for left in range(int(count) // block[0].nbytes, 0, -len(block)):
                block[:left] @ block[0]
            return float(count / data.X.nbytes)

        return read

    return prepare


def _columns_read(fit: Callable[[], Any]) -> float:
    """By the KKT checks, for all folds at once, and by each fold's sweeps over the columns that it holds."""
    move, read = path.Descents.move, []

    def counted(fits: path.Descents, alphas: Any, factors: Any, moving: Any, among: Any = None, *rest: Any) -> None:
        sweeps, checks = fits.sweeps, fits.checks
        move(fits, alphas, factors, moving, among, *rest)
        checked = (fits.checks - checks).max() * len(fits.every_column if among is None else among)
        read.append(checked + (fits.sweeps - sweeps) * np.count_nonzero(fits.coefs))

    with mock.patch.object(path.Descents, "move", counted):
        fit()
    return float(sum(read))


def described(answers: Answers) -> str:
    return f"it reads {np.median([peer for _, _, peer in answers]):.0f} times the size of X in double"
