"""The logistic forms, each against another package or its own optimality conditions."""

import itertools

import numpy as np
import pytest
from scipy import special
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import harness
import harness_selectors as selectors
from harness.metrics.prediction import auc, misclassification, on_the_test_set
from harness.model import BINOMIAL
from harness_dgps.general import logistic
from harness_selectors.solvers.descent import penalties
from harness_selectors.solvers.descent.path import Descent
from harness_selectors.solvers.problem import Problem

pytestmark = pytest.mark.usefixtures("forked_workers")

ASKED = ["Solar", "BSolar", "ABESS", "PLSS", "AdaptiveLasso", "ElasticNet", "SCAD", "MCP", "SureIndependenceScreening"]


def draw(seed=0, **settings):
    return logistic(np.random.default_rng(seed), **{"n": 300, "p": 20, "k": 3, "amplitude": 1.5} | settings)


def standardised(data):
    return Problem((data.X - data.X.mean(axis=0)) / data.X.std(axis=0), data.y, BINOMIAL)


def likelihood_fit(X, y):
    return LogisticRegression(C=1e6 / len(y), tol=1e-10, max_iter=5000).fit(X, y)


def sic(data, support):
    (n, p), X = data.X.shape, data.X[:, support]
    predictor = likelihood_fit(X, data.y).decision_function(X)
    return 2 * np.sum(np.logaddexp(0, predictor) - data.y * predictor) + X.shape[1] * np.log(p) * np.log(np.log(n))


@pytest.mark.parametrize("name", ASKED)
def test_a_direct_call_stays_least_squares_until_the_family_is_asked_for(name):
    data, selector = draw(n=800), getattr(selectors, name)()
    selector.set_params(**dict.fromkeys({"random_state"} & set(selector.get_params()), 0))
    plain = selector.fit(data.X, data.y).coef_
    np.testing.assert_array_equal(plain, selector.set_params(family="gaussian").fit(data.X, data.y).coef_)
    assert selector.intercept_ == pytest.approx(data.y.mean() - data.X.mean(axis=0) @ plain)
    selector.set_params(family=None).use_family("binomial")
    assert selector.fit(data.X, data.y).support_[data.truth].all()
    np.testing.assert_allclose(selector.coef_[data.truth], data.coef[data.truth], atol=0.7)


def test_the_host_asks_for_the_logistic_form_of_all_nine():
    nine = "solar,bsolar:subsamples=2,bolasso:bootstraps=4,stability,abess,plss,et-lasso,knockoff,flash"
    summary = harness.run(nine, "logistic:n=300:p=15:k=11", replicates=1).summary
    assert summary["ok"].all()
    assert summary.set_index("selector").loc[["solar", "abess"], "relative_error"].max() < 0.4
    assert summary["auc"].max() > 0.85 > 0.25 > summary["misclassification"].min()


def test_logistic_abess_finds_the_best_subset_and_its_maximum_likelihood():
    for seed in range(3):
        data = draw(seed, n=120, p=6, rho=0.7, amplitude=0.8)
        found = selectors.ABESS(family="binomial").fit(data.X, data.y)
        subsets = (list(each) for size in range(1, 7) for each in itertools.combinations(range(6), size))
        assert list(found.get_support(indices=True)) == min(subsets, key=lambda each: sic(data, each))
        theirs = likelihood_fit(data.X[:, found.support_], data.y).coef_[0]
        np.testing.assert_allclose(found.coef_[found.support_], theirs, atol=5e-3)


def test_logistic_abess_has_as_good_a_sic_as_the_abess_package():
    package, gaps = pytest.importorskip("abess"), []
    for seed in range(8):
        data = draw(seed, p=150, k=6, rho=0.6, amplitude=1)
        theirs = package.LogisticRegression(ic_type="gic").fit(data.X, data.y).coef_ != 0
        gaps.append(sic(data, selectors.ABESS(family="binomial").fit(data.X, data.y).support_) - sic(data, theirs))
    assert np.mean(gaps) < 0.5
    assert np.median(gaps) < 1e-3


def test_the_logistic_elastic_net_is_scikit_learns():
    problem, alpha = standardised(draw(rho=0.6)), 0.02
    ours = Descent(problem, np.ones(problem.n), penalties.Penalty(ridge=1.0)).solve(np.full(problem.p, alpha))
    theirs = LogisticRegression(C=1 / (2 * alpha * problem.n), l1_ratio=0.5, solver="saga", tol=1e-9, max_iter=10_000)
    np.testing.assert_allclose(ours.coef, theirs.fit(problem.X, problem.y).coef_[0], atol=1e-4)


@pytest.mark.parametrize(("kind", "gamma"), [(penalties.SCAD, 3.7), (penalties.MCP, 3.0)])
def test_concave_logistic_fits_are_stationary(kind, gamma):
    """With each coefficient measured by its curvature, as in Breheny and Huang (2011)."""
    problem, alphas = standardised(draw(k=8, amplitude=0.6, rho=0.4)), np.geomspace(0.15, 0.015, 34)
    descent, gaps = Descent(problem, np.ones(problem.n), penalties.Penalty(kind, gamma)), []
    for alpha, fit in zip(alphas, descent.path(alphas), strict=True):
        mean = special.expit(problem.X @ fit.coef + fit.intercept)
        weights, gradient = mean * (1 - mean) / problem.n, (problem.y - mean) @ problem.X / problem.n
        size = np.abs(fit.coef) * (weights @ problem.X**2 - (weights @ problem.X) ** 2 / weights.sum())
        slope = np.clip((gamma * alpha - size) / (gamma - (kind == penalties.SCAD)), 0, alpha)
        gaps.append(np.abs(np.where(size, gradient, 0) - np.sign(fit.coef) * slope).max() / alpha)
        assert np.abs(gradient[size == 0]).max() < alpha * 1.001
    # The curvature is a Newton step behind, which shows where a coefficient grows quickly.
    assert np.median(gaps) < 0.005
    assert max(gaps) < 0.1


@pytest.mark.parametrize("coef", [[1.0, 0], [0, 0]])
def test_misclassification_and_auc_are_scikit_learns(coef):
    rng = np.random.default_rng(0)
    X, y = rng.integers(-2, 3, (60, 2)) + 0.5, 1.0 * (rng.random(60) < 0.4)
    data, coef = harness.Dataset(X, y, family="binomial", test=(X, y)), np.array(coef)
    outcome = harness.Outcome(data=data, support=coef != 0, coef=coef, intercept=-0.1, scores=None, tp=0, fp=0, fn=0)
    assert on_the_test_set(auc, outcome) == pytest.approx(metrics.roc_auc_score(y, X @ coef))
    assert on_the_test_set(misclassification, outcome) == pytest.approx(metrics.zero_one_loss(y, X @ coef > 0.1))
