"""A DGP that is another one, with each draw changed."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from harness import Dataset

DGP = Callable[..., Dataset]


def altered(dgp: DGP, change: Callable[[Dataset, np.random.Generator], Dataset]) -> DGP:
    """It has the same parameters, checks and description."""

    @functools.wraps(dgp, assigned=("__doc__",))
    def draw(rng: np.random.Generator, **parameters: Any) -> Dataset:
        return change(dgp(rng, **parameters), rng)

    return draw
