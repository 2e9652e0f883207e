import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression
from sklearn.preprocessing import scale

from harness.model import BINOMIAL, GAUSSIAN
from harness_selectors.solvers.descent import penalties
from harness_selectors.solvers.descent.path import Descent, Descents, alpha_grid
from harness_selectors.solvers.descent.penalties import Penalty
from harness_selectors.solvers.descent.sweeps import Sweeping, gram_sweeps
from harness_selectors.solvers.losses.dispatch import LOSSES, linearise
from harness_selectors.solvers.problem import Problem
from tests.problems import classification, regression, uncompiled_skglm


def test_the_lasso_and_elastic_net_are_scikit_learns():
    X, y = regression(60, 100)
    weights = np.random.default_rng(0).integers(0, 3, 60) * 1.0
    for penalty, model in ((Penalty(), Lasso(0.1)), (Penalty(ridge=1.0), ElasticNet(alpha=0.2, l1_ratio=0.5))):
        model.set_params(tol=1e-12, max_iter=100_000).fit(X, y, weights)
        fit = Descent(Problem(X, y), weights, penalty).solve(np.full(100, 0.1))
        np.testing.assert_allclose(fit.coef, model.coef_, atol=1e-3)
        assert fit.intercept == pytest.approx(model.intercept_, abs=1e-3)


def test_the_logistic_lasso_is_scikit_learns():
    X, y = classification(150, 20)
    model = LogisticRegression(l1_ratio=1, C=1 / (150 * 0.03), solver="saga", tol=1e-10, max_iter=100_000).fit(X, y)
    fit = Descent(Problem(X, y, BINOMIAL), np.ones(150)).solve(np.full(20, 0.03))
    np.testing.assert_allclose(fit.coef, model.coef_[0], atol=1e-3)


@pytest.mark.parametrize(("n", "p"), [(200, 30), (40, 100)], ids=["overlapping", "separable"])
def test_a_logistic_path_meets_the_optimality_conditions(n, p):
    X, y = classification(n, p)
    alphas = alpha_grid(Problem(X, y), np.ones(n), 50, 1e-3)
    for alpha, fit in zip(alphas, Descent(Problem(X, y, BINOMIAL), np.ones(n)).path(alphas), strict=False):
        gradient = X.T @ (y - expit(X @ fit.coef + fit.intercept)) / n
        assert np.abs(gradient).max() < alpha + 2e-4
        assert np.abs(gradient - alpha * np.sign(fit.coef))[fit.coef != 0].max(initial=0) < 2e-4


@pytest.mark.parametrize(("kind", "gamma"), [(penalties.SCAD, 3.7), (penalties.MCP, 3.0)])
def test_scad_and_mcp_are_skglms_where_the_problem_is_convex(kind, gamma):
    X, y = regression(400, 10, k=5, rho=0.1)
    with uncompiled_skglm() as skglm:
        penalty = (skglm.penalties.SCAD if kind == penalties.SCAD else skglm.penalties.MCPenalty)(0.9, gamma)
        solver = skglm.solvers.AndersonCD(tol=1e-10, fit_intercept=False)
        expected = skglm.GeneralizedLinearEstimator(skglm.datafits.Quadratic(), penalty, solver).fit(X, y).coef_
    fit = Descent(Problem(X, y), np.ones(400), Penalty(kind, gamma)).solve(np.full(10, 0.9))
    np.testing.assert_allclose(fit.coef, expected, atol=1e-4)


def test_maximum_likelihood_is_statsmodels():
    X, y = classification(200, 6)
    expected = sm.Logit(y, sm.add_constant(X[:, :4])).fit(disp=False).params
    fit = Descent(Problem(X, y, BINOMIAL), np.ones(200)).unpenalised(np.arange(6) < 4)
    np.testing.assert_allclose([fit.intercept, *fit.coef[:4]], expected, atol=1e-3)


@pytest.mark.parametrize("family", [GAUSSIAN, BINOMIAL], ids=lambda family: family.name)
def test_a_sparse_design_gives_the_fit_of_the_same_design_stored_densely(family):
    rng = np.random.default_rng(0)
    X = scale(1.0 * (rng.random((400, 30)) < 0.05))
    y = X[:, :3].sum(axis=1) + rng.logistic(size=400)
    y, weights = family.median(y), 1.0 * rng.integers(0, 3, 400)
    sparse, dense = Problem(X, y, family), Problem(X + 1e-12 * rng.random(X.shape), y, family)
    assert (len(sparse.by_column.dense), len(dense.by_column.dense)) == (0, 30)
    first, second = (Descent(each, weights).solve(np.full(30, 0.02)) for each in (sparse, dense))
    np.testing.assert_allclose([first.intercept, *first.coef], [second.intercept, *second.coef], atol=1e-5)


def test_the_vectorised_logistic_loss_is_numpys():
    values = np.concatenate([np.linspace(-40, 40, 801), [-1e4, -750, 1e-12, 750, 1e4]])
    for y in (0.0, 1.0):
        for value in values:
            residual, curvature = np.empty(9), np.empty(9)
            loss = linearise(LOSSES["binomial"], np.full(9, y), np.ones(9), np.full(9, value), residual, curvature) / 9
            assert loss == pytest.approx(np.logaddexp(0, value) - y * value, rel=1e-13, abs=1e-13)
            assert residual == pytest.approx(y - expit(value), rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("family", [GAUSSIAN, BINOMIAL], ids=lambda family: family.name)
def test_fits_that_move_together_and_keep_their_hessians_are_each_optimal(family):
    X, y = classification(1500, 120, k=6)
    weights = 1.0 * np.random.default_rng(0).integers(0, 3, (4, 1500))
    fits = Descents(Problem(X, y, family), weights, Penalty())
    for alpha in alpha_grid(Problem(X, y), np.ones(1500), 25, 3e-3):
        fits.move(np.full(4, alpha), np.ones(120), np.arange(4))
        for number, own in enumerate(weights):
            coef, intercept, _ = fits.fit_of(number)
            fitted = expit(X @ coef + intercept) if family is BINOMIAL else X @ coef + intercept
            gradient = (own * (y - fitted)) @ X / own.sum()
            assert np.abs(gradient).max() < alpha + 2e-4
            assert np.abs(gradient - alpha * np.sign(coef))[coef != 0].max(initial=0) < 2e-4
    assert np.count_nonzero(coef) > 80, "so that a Hessian is costly enough to keep"


@given(seed=st.integers(0, 10**6), ridge=st.sampled_from([0.0, 0.1]))
@settings(max_examples=10)
def test_on_columns_that_are_nearly_one_a_solve_reaches_the_minimum_that_sweeps_crawl_to(seed, ridge):
    rng = np.random.default_rng(seed)
    X = scale(rng.standard_normal((100, 6)) + 20 * rng.standard_normal((100, 1)))
    y, alphas, violations = X @ rng.uniform(1, 3, 6), np.full(6, 0.01), []
    for solves in (False, True):
        beta, sweeping = np.zeros(6), Sweeping(1e-20, 60, False, solves)
        gram_sweeps(X.T @ X / 100, y @ X / 100, Penalty(ridge=ridge), alphas, np.zeros(6), beta, sweeping)
        gradient = (y - X @ beta) @ X / 100 - ridge * alphas * beta
        violations.append(np.where(beta, np.abs(gradient - alphas * np.sign(beta)), np.abs(gradient) - alphas).max())
    assert violations[1] < 1e-9 < 1e-5 < violations[0]
