"""Each family's kernel against its definition, and the definitions against other packages."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import log_loss, mean_poisson_deviance

from harness.model import COX, MULTINOMIAL, POISSON, family_named
from harness_selectors.solvers.losses.dispatch import curve, for_kernels, linearise
from tests.responses import drawn

KINDS = pytest.mark.parametrize("kind", ["poisson", "multinomial", "cox", "breslow", "copies"])


def sample(kind, seed):
    family = COX.with_ties(kind) if kind == "breslow" else COX if kind == "copies" else family_named(kind)
    rng, y = np.random.default_rng(seed), drawn(family.name, n=30, seed=seed)[1]
    y = family.with_counts(y, rng.integers(1, 4, 30)) if kind == "copies" else y
    weights = rng.uniform(0.2, 2, 30) * (rng.random(30) > 0.2)
    return family, y, weights, rng.normal(0, 2, (2, *np.shape(family.null_predictor(y)), 30))


@KINDS
@settings(max_examples=25)
@given(seed=st.integers(0, 9999))
def test_a_kernel_gives_the_familys_loss_gradient_and_hessian(kind, seed):
    family, y, weights, (first, second) = sample(kind, seed)
    loss, coded = for_kernels(family, y, first.size // 30)
    tiled, residual, curvature = np.tile(weights, first.size // 30), np.empty(first.size), np.empty(first.size)
    values = [linearise(loss, coded, tiled, each.ravel(), residual, curvature) for each in (second, first)]
    deviances = family.total_deviance(np.array([second, first]), y, weights)
    assert 2 * (values[1] - values[0]) == pytest.approx(deviances[1] - deviances[0], abs=1e-8)
    np.testing.assert_allclose(residual, family.residual(first, y, weights).ravel(), atol=1e-10)

    below, above = (first + step * second for step in (-1e-6, 1e-6))
    slope = np.diff(family.total_deviance(np.array([below, above]), y, weights))[0] / 4e-6
    assert -residual @ second.ravel() == pytest.approx(slope, rel=1e-5, abs=1e-6)
    bent = (family.residual(below, y, weights) - family.residual(above, y, weights)) / 2e-6
    product = family.information(np.eye(30), first, y, weights) @ second.T.ravel()
    np.testing.assert_allclose(product, bent.T.ravel(), atol=1e-5)
    if kind != "poisson":
        curve(loss, coded, tiled, first.ravel(), vectors := second.reshape(1, -1).copy())
        np.testing.assert_allclose(vectors[0], bent.ravel(), atol=1e-5)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_partial_likelihood_and_its_maximum_are_statsmodels(ties):
    X, y, _ = drawn("cox", p=4)
    family, oracle = COX.with_ties(ties), sm.PHReg(y[:, 0], X, y[:, 1], ties=ties)
    expected = oracle.fit().params
    np.testing.assert_allclose(family.fit(X, y, 1e-10).coef, expected, rtol=1e-3)
    gain = family.deviance(np.zeros(len(y)), y).sum() - family.deviance(X @ expected, y).sum()
    assert gain == pytest.approx(2 * (oracle.loglike(expected) - oracle.loglike(np.zeros(4))))
    scores = family.scores(X, X @ np.full(4, 0.2), y, np.ones(len(y)))
    np.testing.assert_allclose(scores.sum(axis=0), oracle.score(np.full(4, 0.2)), atol=1e-9)
    if ties == "breslow":  # statsmodels has no other
        np.testing.assert_allclose(scores, oracle.score_residuals(np.full(4, 0.2)), atol=1e-9)


def test_the_deviances_of_counts_and_classes_are_scikit_learns():
    _, y, weights, (predictor, _) = sample("poisson", 0)
    expected = mean_poisson_deviance(y, np.exp(predictor), sample_weight=weights)
    assert POISSON.total_deviance(predictor, y, weights / weights.sum()) == pytest.approx(expected)
    _, y, weights, (predictor, _) = sample("multinomial", 0)
    expected = 2 * log_loss(y, MULTINOMIAL.mean(predictor).T, sample_weight=weights)
    assert MULTINOMIAL.total_deviance(predictor, y, weights / weights.sum()) == pytest.approx(expected)


def test_a_partial_likelihood_is_finite_for_any_predictor_and_zero_for_a_perfect_one():
    y = drawn("cox")[1]
    assert np.isfinite(COX.deviance(1e4 * np.random.default_rng(0).standard_normal(len(y)), y)).all()
    few = np.array([[1, 1], [1, 1], [1, 0], [2, 1], [3, 0.0]])
    assert COX.deviance(np.array([0, 0, -99, -50, -99.0]), few).sum() == pytest.approx(0, abs=1e-12)
