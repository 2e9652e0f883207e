"""The designs that fix the true variables' places, with the columns turned by a random step on each draw.

A method then gains nothing by favouring the first columns, and each column keeps its neighbours.
"""

from dataclasses import replace

import numpy as np

from harness import Dataset

from . import general, plss
from . import solar as solar_designs
from . import wang as wang_designs
from .altered import altered


def _rotated(data: Dataset, rng: np.random.Generator) -> Dataset:
    p = data.X.shape[1]
    order = np.roll(np.arange(p), rng.integers(p))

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


linear = altered(general.linear, _rotated)
logistic = altered(general.logistic, _rotated)
wang = altered(wang_designs.wang, _rotated)
solar = altered(solar_designs.solar, _rotated)
solar_irc = altered(solar_designs.irc, _rotated)
solar_collider = altered(solar_designs.collider, _rotated)
plss_irc = altered(plss.illustration, _rotated)
