"""The designs that fix the true variables' places, with the columns turned by a random step on each draw.

A method then gains nothing by favouring the first columns, and each column keeps its neighbours.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from harness import Dataset

from . import general, plss
from . import solar as solar_designs
from . import wang as wang_designs


def _rotated(dgp: Callable[..., Dataset]) -> Callable[..., Dataset]:
    @functools.wraps(dgp, assigned=("__doc__",))
    def draw(rng: np.random.Generator, **parameters: Any) -> Dataset:
        data = dgp(rng, **parameters)
        p = data.X.shape[1]
        return _in_order(data, np.roll(np.arange(p), rng.integers(p)))

    return draw


def _in_order(data: Dataset, order: np.ndarray) -> Dataset:
    def covariance() -> np.ndarray:
        return np.asarray(data.covariance() if callable(data.covariance) else data.covariance)[np.ix_(order, order)]

    assert data.coef is not None
    assert data.truth is not None
    return replace(
        data,
        X=data.X.take(order, axis=1),
        coef=data.coef[order],
        support=data.truth[order],
        validation=data.validation and (data.validation[0].take(order, axis=1), data.validation[1]),
        test=data.test and (data.test[0].take(order, axis=1), data.test[1]),
        covariance=None if data.covariance is None else covariance,
    )


linear = _rotated(general.linear)
logistic = _rotated(general.logistic)
wang = _rotated(wang_designs.wang)
solar = _rotated(solar_designs.solar)
solar_irc = _rotated(solar_designs.irc)
solar_collider = _rotated(solar_designs.collider)
plss_irc = _rotated(plss.illustration)
