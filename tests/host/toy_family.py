"""A whole new kind of response in one file: counts, with the logarithm of their mean as the predictor."""

import numpy as np
from scipy import special, stats

import harness
from harness.model import FAMILIES, Family, OtherFamily
from harness.workflows.select.splits import split_table
from harness_dgps.planted import planted


class Counts(Family):
    name, response, law = "toy-counts", "toy count", "toy counts"

    def check(self, y, name="y"):
        if (y < 0).any() or (y % 1).any():
            raise OtherFamily(f"{name} must be whole numbers from 0")

    def mean(self, predictor):
        return np.exp(predictor)

    def link(self, mean):
        return np.log(np.maximum(mean, 1e-9))

    def loss(self, predictor, y):
        return special.kl_div(y, np.exp(predictor))

    def curvature(self, predictor):
        return np.exp(predictor)

    def response_at(self, predictor, normal):
        return stats.poisson.ppf(special.ndtr(normal), np.exp(predictor))

    def strata(self, y):
        return 1.0 * (y == 0)


FAMILIES[Counts.name] = Counts()


def counts(rng, negative=False):
    """The built-in DGP for a table draws y, and the host's own split holds out a fifth."""
    table = harness.Dataset(rng.standard_normal((300, 8)), np.zeros(300), family=Counts.name)
    drawn = planted(rng, table=table, k=2, snr=0.5)
    return split_table(rng, table=harness.Dataset(drawn.X, drawn.y - negative, drawn.coef, family=Counts.name))


def top_two(X, y):
    return np.abs((y - y.mean()) @ X).argsort()[-2:]


def slopes(X, y):
    return (y - y.mean()) @ X / y.sum() * np.isin(np.arange(X.shape[1]), top_two(X, y))


top_two.families = slopes.families = (Counts.name,)
