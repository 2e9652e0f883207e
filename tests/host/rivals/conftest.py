import numpy as np
import pytest

import harness
from harness.discovery.registry import Registry
from harness.execution import fitting
from harness.execution.answers import outcome_of
from harness.planning.entries import resolve


@pytest.fixture
def fitted():
    """Fits one request in this process, as a worker would."""

    def fit(request, data, seed=7):
        (entry,) = resolve("selector", request, Registry())
        return outcome_of(fitting.Fitter(entry).fit(data, seed)[0], data)

    return fit


@pytest.fixture
def draw():
    """Columns of unlike units, so that a coefficient in the wrong ones shows."""

    def make(family="gaussian", n=90, p=12):
        rng = np.random.default_rng(1)
        units, coef = np.geomspace(0.5, 3, p), np.zeros(p)
        coef[[1, 4, 9]] = np.array([3, -1, 0.8]) / units[[1, 4, 9]]
        X = rng.standard_normal((2 * n, p)) * units + 2
        y = (X - 2) @ coef + rng.standard_normal(2 * n)
        y = 1.0 * (y > 0) if family == "binomial" else y + 5
        return harness.Dataset(X[:n], y[:n], coef, family=family, test=(X[n:], y[n:]))

    return make
