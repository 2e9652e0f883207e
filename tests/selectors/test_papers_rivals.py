"""The rivals as the papers ran them, and solar's variants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from sklearn.linear_model import LassoCV, LinearRegression, lars_path

import harness_selectors as selectors
from harness.model import GAUSSIAN
from harness_dgps.general import logistic
from harness_dgps.plss import illustration
from harness_dgps.solar import blocks, collider, confounder
from harness_selectors.lasso import discarded_by
from harness_selectors.solvers.folds import random_folds
from harness_selectors.solvers.fused.path import flatten, fused_path
from harness_selectors.solvers.problem import Problem
from harness_selectors.solvers.stepwise import least_squares_steps


def standard(seed=0, n=60, p=15):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    table = np.column_stack([X, X[:, :4] @ [1, -1, 0.5, 0.5] + rng.normal(size=n)])
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    return np.ascontiguousarray(table[:, :-1]), table[:, -1].copy()


@pytest.mark.parametrize("seed", range(4))
def test_the_one_standard_error_rule_on_scikit_learns_errors(seed):
    X, y = standard(seed)
    folds = [
        (np.flatnonzero(f == 0), np.flatnonzero(f)) for f in random_folds(np.ones(60), 10, np.random.default_rng(0))
    ]
    theirs = LassoCV(cv=folds, tol=1e-10, max_iter=100_000).fit(X, y)
    errors = theirs.mse_path_.mean(axis=1)
    allowed = errors.min() + theirs.mse_path_[errors.argmin()].std(ddof=1) / np.sqrt(10)
    ours = selectors.Lasso(tune="1se", random_state=0).fit(X, y)
    assert ours.alpha_ == pytest.approx(theirs.alphas_[errors <= allowed].max())


def test_sparser_rules_lie_at_or_above_cross_validations_penalty():
    data, (X, y) = logistic(np.random.default_rng(0)), standard()

    def alpha(tune, X, y):
        return selectors.Lasso(tune=tune, grid=100, random_state=0).fit(X, y).alpha_

    assert alpha("1se", data.X, data.y) > alpha("cv", data.X, data.y)
    assert alpha("cv", X, y) <= alpha("escv-local", X, y) <= alpha("escv", X, y)


def test_bic_with_a_known_noise_level():
    X, y = standard()
    coefs = lars_path(X, y, method="lasso")[2].T
    bic = ((coefs @ X.T - y) ** 2).sum(axis=1) / 0.4**2 + np.count_nonzero(coefs, axis=1) * np.log(60)
    np.testing.assert_allclose(
        selectors.Lasso(tune="bic", sigma=4).fit(X, 10 * y).coef_, 10 * coefs[bic.argmin()], atol=1e-7
    )


def test_the_unpenalised_fit_and_unrelaxed_flash():
    X, y = standard()
    np.testing.assert_allclose(selectors.Lasso(tune="unpenalised").fit(X, y).coef_, LinearRegression().fit(X, y).coef_)
    unrelaxed = selectors.FLASH(delta=0, relaxations=0, random_state=0).fit(X, y).coef_
    assert np.abs(lars_path(X, y, method="lasso")[2].T - unrelaxed).max(axis=1).min() < 1e-8


def test_the_rules_discard_much_near_the_top_and_the_safe_one_never_errs():
    X, y = standard(p=40)
    alphas, _, coefs = lars_path(X, y, method="lasso")
    for alpha, coef in zip(alphas, coefs.T, strict=True):
        safe, strong = (discarded_by(rule, Problem(X, y), alpha) for rule in ("safe", "strong"))
        assert not (safe & ((coef != 0) | ~strong)).any()
    assert discarded_by("safe", Problem(X, y), 0.97 * alphas[0]).sum() > 30


def test_forward_stepwise_adds_the_variable_that_lowers_the_rss_most():
    (X, y), chosen = standard(), []
    weights = np.random.default_rng(0).integers(3, size=60) * 1.0

    def fitted(columns):
        return LinearRegression().fit(X[:, columns], y, weights)

    for fit in list(least_squares_steps(Problem(X, y), weights, by_rss=True))[1:7]:
        others = (j for j in range(15) if j not in chosen)
        chosen.append(max(others, key=lambda j: fitted([*chosen, j]).score(X[:, [*chosen, j]], y, weights)))
        np.testing.assert_allclose(X @ fit.coef + fit.intercept, fitted(chosen).predict(X[:, chosen]))
    for tune in ("bic", "cv"):
        assert selectors.ForwardSelection(by="rss", tune=tune, random_state=0).fit(X, y).support_[:2].all()


def test_iterating_mends_screenings_two_mistakes():
    for dgp, variable, is_true in ((collider, 0, True), (confounder, 2, False)):
        draws = [dgp(np.random.default_rng(seed), n=1000) for seed in range(10)]
        for iterations in (1, 3):
            screening = selectors.SureIndependenceScreening(size=10, iterations=iterations)
            right = np.mean([screening.fit(each.X, each.y).support_[variable] == is_true for each in draws])
            assert right >= 0.8 if iterations > 1 else right <= 0.3


def test_subsamples_of_any_share():
    X, y = standard()
    stability = selectors.StabilitySelection(fraction=0.632, random_state=0)
    assert set(stability._half_samples(Problem(X, y))[0].sum(axis=1)) == {37}
    assert "not assured" in stability.fit(X, y).note_
    plss = selectors.PLSS(sigma=0.3, fraction=0.99, random_state=0).fit(X, y)
    assert np.isin(plss.scores_, (0, 1)).mean() > 0.8
    assert (plss.stability_path_[-1] >= plss.scores_).all()


@given(st.lists(st.integers(-20, 20), min_size=1, max_size=12), st.floats(0.01, 30))
def test_flattening_is_the_solution_of_its_dual(values, weight):
    values = np.array(values, dtype=float)
    differences, found = np.diff(np.eye(len(values)), axis=0).T, values.copy()
    flatten(found, weight)
    dual = optimize.lsq_linear(differences, values, (-weight, weight), "bvls").x if len(values) > 1 else []
    np.testing.assert_allclose(found, values - differences @ dual, atol=1e-7)


def test_the_fused_lasso_solves_its_quadratic_programme():
    (X, y), alpha = standard(p=6), 0.05
    ours = next(fused_path(X, y, GAUSSIAN, np.array([alpha]), 2.0)).coef
    D, inverse = np.vstack([np.eye(6), 2 * np.diff(np.eye(6), axis=0)]), np.linalg.inv(X.T @ X / 60)
    root = np.linalg.cholesky(inverse).T
    dual = optimize.lsq_linear(root @ D.T, root @ X.T @ y / 60, (-alpha, alpha), "bvls").x
    np.testing.assert_allclose(ours, inverse @ (X.T @ y / 60 - D.T @ dual), atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "dgp"),
    [
        ({"variant": "grouped", "blocks": np.arange(40) // 5}, lambda rng: blocks(rng, p=40, weak=0.1, sigma=1)),
        ({"variant": "adaptive"}, lambda rng: illustration(rng, p=40, rho=0.45)),
        ({"variant": "elastic-net"}, lambda rng: blocks(rng, p=40, rho=0.99)),
        ({"variant": "fused"}, lambda rng: blocks(rng, p=40)),
    ],
    ids=["grouped", "adaptive", "elastic-net", "fused"],
)
def test_each_variant_ranks_better_than_plain_solar_where_it_should(settings, dgp):
    def misordered(solar, data):
        scores = solar.fit(data.X, data.y).scores_
        return np.mean(scores[data.truth][:, None] <= scores[~data.truth])

    draws = [dgp(np.random.default_rng(seed)) for seed in range(6)]
    variant, plain = (
        np.mean([misordered(selectors.Solar(random_state=0, **own), each) for each in draws]) for own in (settings, {})
    )
    assert variant < plain / 2
