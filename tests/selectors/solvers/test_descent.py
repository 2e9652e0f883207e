import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression
from sklearn.preprocessing import scale

from harness_selectors.solvers.descent import newton
from harness_selectors.solvers.descent.newton import Penalty
from harness_selectors.solvers.descent.path import Descent, alpha_grid
from harness_selectors.solvers.problem import Problem
from tests.problems import classification, regression


def test_the_lasso_and_elastic_net_are_scikit_learns():
    X, y = regression(60, 100)
    weights = np.random.default_rng(0).integers(0, 3, 60) * 1.0
    for penalty, model in ((Penalty(), Lasso(0.1)), (Penalty(ridge=1.0), ElasticNet(alpha=0.2, l1_ratio=0.5))):
        model.set_params(tol=1e-12, max_iter=100_000).fit(X, y, weights)
        fit = Descent(Problem(X, y, False), weights, penalty).solve(np.full(100, 0.1))
        np.testing.assert_allclose(fit.coef, model.coef_, atol=1e-3)
        assert fit.intercept == pytest.approx(model.intercept_, abs=1e-3)


def test_the_logistic_lasso_is_scikit_learns():
    X, y = classification(150, 20)
    model = LogisticRegression(l1_ratio=1, C=1 / (150 * 0.03), solver="saga", tol=1e-10, max_iter=100_000).fit(X, y)
    fit = Descent(Problem(X, y, True), np.ones(150)).solve(np.full(20, 0.03))
    np.testing.assert_allclose(fit.coef, model.coef_[0], atol=1e-3)


@pytest.mark.parametrize(("n", "p"), [(200, 30), (40, 100)], ids=["overlapping", "separable"])
def test_a_logistic_path_meets_the_optimality_conditions(n, p):
    X, y = classification(n, p)
    alphas = alpha_grid(Problem(X, y), np.ones(n), 50, 1e-3)
    for alpha, fit in zip(alphas, Descent(Problem(X, y, True), np.ones(n)).path(alphas), strict=False):
        gradient = X.T @ (y - expit(X @ fit.coef + fit.intercept)) / n
        assert np.abs(gradient).max() < alpha + 2e-4
        assert np.abs(gradient - alpha * np.sign(fit.coef))[fit.coef != 0].max(initial=0) < 2e-4


@pytest.mark.parametrize(("kind", "gamma"), [(newton.SCAD, 3.7), (newton.MCP, 3.0)])
def test_scad_and_mcp_are_skglms_where_the_problem_is_convex(kind, gamma):
    skglm = pytest.importorskip("skglm")
    X, y = regression(400, 10, k=5, rho=0.1)
    penalty = (skglm.penalties.SCAD if kind == newton.SCAD else skglm.penalties.MCPenalty)(0.9, gamma)
    solver = skglm.solvers.AndersonCD(tol=1e-10, fit_intercept=False)
    expected = skglm.GeneralizedLinearEstimator(skglm.datafits.Quadratic(), penalty, solver).fit(X, y).coef_
    fit = Descent(Problem(X, y, False), np.ones(400), Penalty(kind, gamma)).solve(np.full(10, 0.9))
    np.testing.assert_allclose(fit.coef, expected, atol=1e-4)


def test_maximum_likelihood_is_statsmodels():
    X, y = classification(200, 6)
    expected = sm.Logit(y, sm.add_constant(X[:, :4])).fit(disp=False).params
    fit = Descent(Problem(X, y, True), np.ones(200)).unpenalised(np.arange(6) < 4)
    np.testing.assert_allclose([fit.intercept, *fit.coef[:4]], expected, atol=1e-3)


@pytest.mark.parametrize("binary", [False, True])
def test_a_sparse_design_gives_the_fit_of_the_same_design_stored_densely(binary):
    rng = np.random.default_rng(0)
    X = scale(1.0 * (rng.random((400, 30)) < 0.05))
    y = X[:, :3].sum(axis=1) + rng.logistic(size=400)
    y, weights = 1.0 * (y > 0) if binary else y, 1.0 * rng.integers(0, 3, 400)
    sparse, dense = Problem(X, y, binary), Problem(X + 1e-12 * rng.random(X.shape), y, binary)
    assert (len(sparse.by_column.dense), len(dense.by_column.dense)) == (0, 30)
    first, second = (Descent(each, weights).solve(np.full(30, 0.02)) for each in (sparse, dense))
    np.testing.assert_allclose([first.intercept, *first.coef], [second.intercept, *second.coef], atol=1e-5)
