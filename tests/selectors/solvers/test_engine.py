"""The descent engine against the optimality conditions, in double precision, and against other solvers."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.preprocessing import scale

from benchmarks.large_lasso import drawn
from harness import Decline
from harness.discovery.registry import Registry
from harness.execution.fitting import draw
from harness.model import BINOMIAL, GAUSSIAN
from harness.planning.entries import resolve
from harness.planning.tracks import setting_named
from harness_selectors import MCP, SCAD, ElasticNet, Lasso
from harness_selectors.solvers import lasso, survey
from harness_selectors.solvers.descent import path, penalties
from harness_selectors.solvers.descent.finishing import finished
from harness_selectors.solvers.descent.newton import EACH_STEP, Control
from harness_selectors.solvers.descent.path import Descent, alpha_grid
from harness_selectors.solvers.descent.penalties import Penalty
from harness_selectors.solvers.problem import Fit, Problem
from tests.problems import classification, regression, uncompiled_skglm

FAMILIES = pytest.mark.parametrize("family", [GAUSSIAN, BINOMIAL], ids=lambda family: family.name)
EXACT = Control(EACH_STEP, most_sweeps=100_000, optimality=1e-8)
TROUBLES = ["none", "copies", "near copies", "unlike scales", "a common factor"]


def troubled(rng, n, p, trouble, family):
    X = rng.standard_normal((n, p)) + 2 * (trouble == "a common factor") * rng.standard_normal((n, 1))
    if "copies" in trouble:
        X[:, 10:20] = -X[:, :10] + (trouble == "near copies") * 10.0 ** -rng.uniform(2, 7, 10) * X[:, 10:20]
    y = family.draw(rng, X[:, :5] @ [1, -1, 1, -1, 0.5])
    return (X + 100) * 10.0 ** rng.uniform(-8, 8, p) if trouble == "unlike scales" else X, y


def violation(X, y, family, fit, levels, weights=None, ridge=0.0, offset=0.0):
    weights = np.ones(len(y)) if weights is None else weights
    residual = weights * (y - family.mean(X @ fit.coef + fit.intercept + offset)) / weights.sum()
    gradient = residual @ X - ridge * levels * fit.coef
    gaps = np.where(fit.coef, np.abs(gradient - levels * np.sign(fit.coef)), np.abs(gradient) - levels)
    return max(gaps.max(), abs(residual.sum())) / (levels.max() or 1)  # the exact path can end at 0


def in_standard_units(X, estimator):
    return Fit(estimator.coef_ * X.std(axis=0), estimator.intercept_ + estimator.coef_ @ X.mean(axis=0))


@FAMILIES
@pytest.mark.parametrize("trouble", TROUBLES)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), shape=st.sampled_from([(90, 1500), (350, 400)]))
def test_a_lasso_that_is_sought_in_single_precision_is_optimal_in_double(family, trouble, seed, shape):
    X, y = troubled(np.random.default_rng(seed), *shape, trouble, family)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lasso, "_SURVEY_FROM", 0)
        fit = Lasso(random_state=seed).fit(X, y)
    standard = (X - X.mean(axis=0)) / X.std(axis=0)
    assert violation(standard, y, family, in_standard_units(X, fit), np.full(shape[1], fit.alpha_)) < 1e-6
    assert trouble != "copies" or not fit.support_[10:20].any()


@FAMILIES
@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    trouble=st.sampled_from(["none", "copies", "near copies", "a common factor"]),
    ridge=st.sampled_from([0.0, 1.0]),
    n=st.sampled_from([40, 300]),
)
def test_weights_an_offset_and_unpenalised_columns_meet_the_conditions(family, seed, trouble, ridge, n):
    rng = np.random.default_rng(seed)
    X, y = troubled(rng, n, 60, trouble, family)
    X, weights, offset = scale(X), rng.random(n) * (rng.random(n) < 0.9), rng.normal(0, 0.5, n)
    problem, scales = Problem(X, y, family, offset=offset), np.append(rng.uniform(0.5, 2, 58), [np.inf, np.inf])
    first, later = alpha_grid(problem, weights, 2, 0.2, scales)
    for alpha, is_empty in ((1.0001 * first, True), (0.999 * first, False), (later, False)):
        fit = finished(problem, weights, Penalty(ridge=ridge), alpha / scales, Fit(np.zeros(60)))
        assert violation(X, y, family, fit, alpha / scales, weights, ridge, offset) < 1e-6
        assert (fit.coef[58:].all(), not fit.coef[:58].any()) == (True, is_empty)


def test_an_unpenalised_fit_with_weights_and_an_offset_is_statsmodels():
    X, y = classification(200, 4)
    rng = np.random.default_rng(0)
    weights, offset = rng.integers(1, 4, 200) * 1.0, rng.normal(size=200)
    expected = sm.GLM(y, sm.add_constant(X), sm.families.Binomial(), offset=offset, freq_weights=weights).fit().params
    fit = Descent(Problem(X, y, BINOMIAL, offset=offset), weights).unpenalised(np.ones(4, dtype=bool))
    np.testing.assert_allclose([fit.intercept, *fit.coef], expected, atol=1e-3)


def test_the_group_lasso_is_skglms():
    X, y = regression(80, 30, k=5)
    sizes = [1, 4, 2, 3, 5] * 2
    terms, factors = np.repeat(np.arange(10), sizes), np.sqrt(sizes)
    with uncompiled_skglm() as skglm:
        expected = skglm.GroupLasso(sizes, 0.4, weights=factors, tol=1e-10).fit(X, y).coef_
    fit = Descent(Problem(X, y, terms=terms), np.ones(80), control=EXACT).solve(np.full(30, 0.4))
    assert 1 < len(set(terms[fit.coef != 0])) < 10
    np.testing.assert_allclose(fit.coef, expected, atol=1e-6)


@FAMILIES
@pytest.mark.parametrize("shape", [(100, 60), (300, 600)], ids=["double", "single"])
def test_tuned_terms_are_whole_and_optimal(family, shape):
    X, y = troubled(np.random.default_rng(0), *shape, "none", family)
    problem = Problem(scale(X), y, family, terms=np.arange(shape[1]) // 3)
    fit, alpha = lasso.tuned_lasso(problem.folds(5, np.random.default_rng(0)), lasso.Search())
    coefs, gradients = fit.coef.reshape(-1, 3), problem.covariances(problem.residual(fit)).reshape(-1, 3)
    held, alpha = coefs.any(axis=1), alpha * np.sqrt(3)
    assert (held[:2].all(), coefs[held].all(), np.linalg.norm(gradients[~held], axis=1).max() < alpha) == (True,) * 3
    directions = coefs[held] / np.linalg.norm(coefs[held], axis=1, keepdims=True)
    np.testing.assert_allclose(gradients[held], alpha * directions, atol=1e-3 * alpha)


@pytest.mark.parametrize(("kind", "gamma"), [(penalties.SCAD, 3.7), (penalties.MCP, 3.0)])
@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(150, 20), (100, 150), (200, 700)]),
    trouble=st.sampled_from(TROUBLES[:3]),
)
def test_logistic_scad_and_mcp_meet_their_conditions(kind, gamma, seed, shape, trouble):
    X, y = troubled(np.random.default_rng(seed), *shape, trouble, BINOMIAL)
    problem = Problem(X := scale(X), y, BINOMIAL)
    splits = problem.folds(3, np.random.default_rng(seed))
    (coef, intercept, _), alpha = lasso.tuned_descent(splits, lasso.Search(ratio=0.05), Penalty(kind, gamma))
    mean = BINOMIAL.mean(X @ coef + intercept)
    weights, gradient = mean * (1 - mean) / len(y), (y - mean) @ X / len(y)
    size = np.abs(coef) * (weights @ X**2 - (weights @ X) ** 2 / weights.sum())
    slope = np.clip((gamma * alpha - size) / (gamma - (kind == penalties.SCAD)), 0, alpha)
    assert np.where(coef, np.abs(gradient - slope * np.sign(coef)), np.abs(gradient) - alpha).max() < 1e-4 * alpha


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("grid", [None, 100])
def test_a_surveyed_lasso_is_that_of_the_whole_exact_path(monkeypatch, trouble, grid):
    settled, best_breakpoint = [], survey.Survey.best_breakpoint
    monkeypatch.setattr(
        survey.Survey, "best_breakpoint", lambda self: settled.append(best_breakpoint(self)) or settled[-1]
    )
    for seed in range(3):
        X, y = troubled(np.random.default_rng(seed), 300, 600, trouble, GAUSSIAN)
        exact = Lasso(grid=grid, random_state=seed).fit(X, y)
        with monkeypatch.context() as patch:
            patch.setattr(lasso, "_SURVEY_FROM", 0)
            surveyed = Lasso(grid=grid, random_state=seed).fit(X, y)
        assert surveyed.alpha_ == pytest.approx(exact.alpha_, rel=1e-4)
        assert np.array_equal(surveyed.support_, exact.support_)
    assert grid or "copies" in trouble or any(settled), "or else the exact path did all the work"


@pytest.mark.parametrize("estimator", [Lasso(), Lasso(grid=30), ElasticNet(), MCP()], ids=repr)
def test_threads_give_the_same_answer(estimator):
    X, y = regression(400, 2000, k=10)
    one, three = (estimator.set_params(random_state=0, n_jobs=jobs).fit(X, y).coef_ for jobs in (1, 3))
    assert one.any()
    assert np.array_equal(one, three)


@FAMILIES
@pytest.mark.parametrize(
    "estimator", [Lasso(grid=40), Lasso(grid=40, tune="1se"), ElasticNet(), SCAD(tune="sic")], ids=repr
)
@pytest.mark.parametrize("p", [50, 800])
def test_a_sparse_matrix_gives_the_fit_of_its_dense_copy(family, estimator, p):
    rng = np.random.default_rng(0)
    X = (rng.random((300, p)) < 0.2) * rng.normal(1, 1, (300, p)) * (np.arange(p) != 7)
    y = family.draw(rng, X[:, :3] @ [3, -3, 3])
    estimator.set_params(family=family.name, random_state=0)
    dense, kept = (estimator.fit(each, y).coef_ for each in (X, sparse.coo_array(X)))
    assert dense[:3].all()
    np.testing.assert_allclose(kept, dense, atol=2e-3)


def test_a_sparse_matrix_is_never_made_dense():
    rng = np.random.default_rng(0)
    X = sparse.random_array((20_000, 500_000), density=2e-5, rng=rng, format="csc")  # 80 GB if it were
    X = sparse.hstack([sparse.random_array((20_000, 2), density=0.1, rng=rng), X], format="csr")
    y = X[:, :2] @ np.array([5, -5]) + rng.standard_normal(20_000)
    assert Lasso(folds=3, grid=8, min_ratio=0.1, random_state=0).fit(X, y).support_[:2].all()
    with pytest.raises(Decline, match="needs a dense X"):
        Lasso(tune="bic", sigma=1).fit(X, y)


def test_a_full_column_of_a_sparse_matrix_may_be_far_from_zero():
    X, y = regression(200, 10, rho=0)
    far = sparse.csc_array(X + 1e8 * (np.arange(10) == 0))
    near, moved = (ElasticNet(random_state=0).fit(each, y).coef_ for each in (X, far))
    np.testing.assert_allclose(moved, near, atol=1e-3)


def test_a_crumb_that_rounding_left_at_the_first_penalty_is_no_selection():
    X, y = classification(100, 20)
    problem, weights = Problem(X, y, BINOMIAL), np.ones(100)
    gradient = problem.covariances(y - y.mean())
    crumb = Fit(1e-7 * np.sign(gradient) * (np.abs(gradient) == np.abs(gradient).max()), BINOMIAL.null_predictor(y))
    levels = np.full(20, alpha_grid(problem, weights, 2, 0.5)[0])
    assert not finished(problem, weights, Penalty(penalties.MCP, 3.0), levels, crumb).coef.any()


@pytest.mark.parametrize("seed", [31, 80, 136, 226])
@pytest.mark.slow
def test_a_survey_finds_a_minimum_above_its_grid_or_on_a_flat_noisy_curve(monkeypatch, seed):
    X, y = drawn(seed)
    surveyed = Lasso(random_state=seed).fit(X, y).support_
    monkeypatch.setattr(lasso, "_SURVEY_FROM", np.inf)
    assert np.array_equal(surveyed, Lasso(random_state=seed).fit(X, y).support_)


def test_columns_that_push_each_other_out_do_not_keep_a_concave_fit_going(monkeypatch):
    """Near separation, a fold could take a round for every column at each penalty."""
    data = draw(resolve("DGP", setting_named("binary-18").dgp, Registry())[0], 0, 10)
    rounds, move = [], path.Descents.move

    def counted(fits, *arguments, **keywords):
        before = fits.checks
        move(fits, *arguments, **keywords)
        rounds.append((fits.checks - before).max())

    monkeypatch.setattr(path.Descents, "move", counted)
    MCP(min_ratio=0.05, family="binomial", random_state=0).fit(data.X, data.y)
    assert 100 < sum(rounds) < 1500
