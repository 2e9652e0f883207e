"""The prior of `slab`, and the state of one chain. X's columns have mean 0 and variance 1."""

from typing import NamedTuple

import numpy as np

from ..compiled.compilation import Indices, Vector, step

LEAST_NOISE = 1e-9
"""It is added to each row's squared residual, so that an exact y has noise."""
LEAST_LEFT = 1e-6
"""A column stays out if the model leaves less than this share of its variance. So copies take turns."""

# An effect is τ (±mean + spread x a standard normal). Each pair is a shape of that law, and all are as likely:
# from effects of every size to effects of nearly one.
SPREADS = np.array([1.0, 0.6, 0.35, 0.2])
MEANS = np.sqrt(1 - SPREADS**2)


class Noise(NamedTuple):
    """A row's noise is normal, and its spread is σ doubled so many times: that is its level."""

    shares: Vector
    """The values that the share of the rows above level 0 can take, each as likely as another."""
    levels: Vector
    """How those rows are shared among the levels from 1."""


NORMAL_NOISE = Noise(np.zeros(1), np.ones(1))
LOGISTIC_NOISE, LOGISTIC_SIGMA = Noise(np.array([0.193]), np.ones(1)), 1.468
"""Its distribution function is within 0.003 of the logistic one."""


def any_noise(levels: int) -> Noise:
    """Normal with probability ½. Otherwise each level is a fifth as likely as the last, which gives a tail like t's."""
    return Noise(
        np.append(np.zeros(10), np.linspace(0.05, 0.5, 10)), 0.8 * 0.2 ** np.arange(levels) / (1 - 0.2**levels)
    )


class Model(NamedTuple):
    y: Vector
    is_latent: bool
    """Whether y is 0 or 1, and shows only the sign of the response."""
    noise: Noise
    p: int
    room: int
    """The most columns that the model may have."""


class Chain(NamedTuple):
    signs: Indices
    """Of the prior mean of each column's effect, and 0 for a column that is out."""
    shape: Indices
    """One number: a place in `MEANS` and `SPREADS`."""
    scales: Vector
    """τ and σ."""
    levels: Indices
    working: Vector
    """The response, less the part of each row's noise that is beyond level 0. What is left has the spread σ."""


@step
def prior(size: int, tau: float, sigma: float) -> float:
    """The density of the number of effects and of log τ. The size has the weight 1 / (size + 1), and R² is uniform."""
    snr = max(size, 1) * (tau / sigma) ** 2
    return snr / (1 + snr) ** 2 / (size + 1)
