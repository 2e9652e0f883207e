"""L0L2, the nonlinear rivals and the rivals' forms for two classes. `make peers` also has their own packages."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from boruta import BorutaPy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale
from sklearn.tree import DecisionTreeRegressor
from sortedl1 import Slope

import harness_selectors as selectors
from harness.model import BINOMIAL, GAUSSIAN
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness_dgps.general import logistic, nonlinear
from harness_selectors import boruta, hsic_lasso, ipss, l0l2, susie
from harness_selectors.solvers import statistics
from harness_selectors.solvers.grid_paths import frequencies_on_grid
from harness_selectors.solvers.problem import Problem
from harness_selectors.solvers.trees import importances, splits
from tests.problems import classification, regression


def two_classes(seed=0, **given):
    data = logistic(np.random.default_rng(seed), **{"n": 300, "p": 12, "k": 3, "rho": 0.4} | given)
    return scale(data.X), data.y, data.truth


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), family=st.sampled_from([GAUSSIAN, BINOMIAL]), gamma=st.sampled_from([0.01, 0.3]))
def test_every_l0l2_fit_is_a_coordinate_wise_minimum(seed, family, gamma):
    X, y = (regression if family is GAUSSIAN else classification)(60, 25, seed=seed)
    X, y = scale(X), family.coding(y).code(y)
    weights, bound = np.array([np.arange(60) % 4 > 0, np.ones(60)]), family.curvature(np.zeros(1))[0]
    for alpha, fits in itertools.islice(l0l2.l0l2_path(Problem(X, y, family), weights, gamma), 8):
        for shares, coef, intercept in zip(fits.shares, fits.coefs, fits.intercepts, strict=True):
            residual, curvature = -shares * family.gradient(X @ coef + intercept, y), bound * shares @ X**2 + 2 * gamma
            used, slopes = coef != 0, residual @ X - 2 * gamma * coef
            np.testing.assert_allclose([residual.sum(), *slopes[used]], 0, atol=2e-4)
            assert (curvature * coef**2 / 2 >= alpha * (1 - 1e-3))[used].all()
            assert (slopes**2 / curvature / 2 <= alpha * (1 + 1e-3))[~used].all()


def test_on_strong_signals_l0l2_finds_the_best_of_all_subsets():
    X, y = map(scale, regression(200, 8, noise=0.5))
    fit = selectors.L0L2(gamma=0.01, random_state=0).fit(X, y)

    def objective(used):
        coef = np.linalg.solve(X[:, used].T @ X[:, used] / 200 + 0.02 * np.eye(len(used)), y @ X[:, used] / 200)
        return np.mean((y - X[:, used] @ coef) ** 2) / 2 + fit.alpha_ * len(used) + 0.01 * coef @ coef

    subsets = [list(each) for size in range(9) for each in itertools.combinations(range(8), size)]
    assert list(fit.get_support(indices=True)) == min(subsets, key=objective)


@given(seed=st.integers(0, 10**6), n=st.integers(5, 30), digits=st.integers(0, 3))
@settings(max_examples=15)
def test_distance_correlations_are_those_of_the_definition_also_with_ties(seed, n, digits):
    X = (3 * np.random.default_rng(seed).standard_normal((n, 4))).round(digits)
    X[:2] = [[0], [9]]

    def centred(x):
        a = np.abs(x[:, None] - x)
        return (a - a.mean(axis=0) - a.mean(axis=1)[:, None] + a.mean()).ravel()

    B, fit = centred(X[:, 0] ** 2), selectors.DistanceCorrelationScreening(size=1).fit(X, X[:, 0] ** 2)
    np.testing.assert_allclose(fit.scores_, [np.corrcoef(centred(x), B)[0, 1] for x in X.T], atol=1e-9)


def test_hsics_kernels_are_the_papers_and_for_two_classes_the_delta_kernel():
    rng, H = np.random.default_rng(0), np.eye(10) - 0.1
    x, labels, blocks = rng.standard_normal(20), 1.0 * (np.arange(20) % 3 == 0), rng.permutation(20).reshape(2, 10)
    products = []
    for rows in blocks:
        same = labels[rows][:, None] == labels[rows]
        K, L = H @ np.exp(-((x[rows][:, None] - x[rows]) ** 2) / 2) @ H, H @ (same / same.sum(axis=0)) @ H
        products.append(np.sum(K * L) / np.linalg.norm(K) / np.linalg.norm(L))
    first, second = hsic_lasso.kernels(np.array([x, scale(labels)]), blocks)
    assert first @ second == pytest.approx(np.mean(products), abs=1e-5)


@given(seed=st.integers(0, 10**6), size=st.integers(1, 12))
@settings(max_examples=30)
def test_hsics_path_ends_at_a_nonnegative_lasso_of_the_size_asked_for(seed, size):
    rng = np.random.default_rng(seed)
    vectors = rng.standard_normal((15, 20)) + rng.standard_normal(20)
    vectors[1], target = vectors[0], rng.standard_normal(20) + vectors[:6].sum(axis=0)
    weights = hsic_lasso.nonnegative_path(vectors, target, size)[0]
    left, used = vectors @ (target - weights @ vectors), weights > 0
    np.testing.assert_allclose(left[used], left.max(), atol=1e-6)
    assert weights.min() >= 0
    assert used.sum() == size or (used.sum() < size and left.max() < 1e-5)


def test_given_the_same_importances_boruta_decides_as_borutapy_does(monkeypatch):
    strengths, X = np.linspace(0.4, 1.8, 20), np.random.default_rng(0).standard_normal((30, 20))

    def importances_by_round():
        rounds = iter(strengths + 0.4 * np.random.default_rng(1).standard_normal((99, 20)))

        def of(columns):
            which = np.abs(np.corrcoef(columns.T, X.T)[: columns.shape[1], -20:]) > 0.999
            return np.where(which.any(axis=1), next(rounds)[which.argmax(axis=1)], 1.0)

        return of

    ours, theirs = importances_by_round(), importances_by_round()
    monkeypatch.setattr(boruta, "forest_importances", lambda columns, *_: ours(columns))
    monkeypatch.setattr(BorutaPy, "_get_imp", lambda self, columns, y: theirs(columns))
    fit, peer = selectors.Boruta(rounds=40, tentative=True), BorutaPy(RandomForestRegressor(), max_iter=41)
    fit.fit(X, X[:, 0]), peer.fit(X, X[:, 0])
    assert 5 < peer.support_.sum() < 15
    np.testing.assert_array_equal(fit.support_, peer.support_ | peer.support_weak_)


@pytest.mark.parametrize("family", [GAUSSIAN, BINOMIAL])
def test_a_columns_importance_is_the_mean_gain_of_its_stumps(family):
    X, y = regression(80, 5) if family is GAUSSIAN else two_classes(n=200, p=5)[:2]
    boosting = GradientBoostingRegressor if family is GAUSSIAN else GradientBoostingClassifier
    model = boosting(n_estimators=12, learning_rate=0.3, max_depth=1, min_samples_leaf=4).fit(X := X.round(1), y)
    gains = [[] for _ in range(5)]
    for (stump,) in model.estimators_:
        gains[stump.tree_.feature[0]].append(stump.tree_.impurity * stump.tree_.n_node_samples @ [1, -1, -1])
    means = np.array([np.mean(each or 0) for each in gains])
    found = importances.stump_gains(X, y, family, 12, 1.0, np.random.default_rng(0))
    np.testing.assert_allclose(found, means / means.sum())


@given(seed=st.integers(0, 10**6), n=st.integers(2, 130), digits=st.integers(0, 2), depth=st.integers(1, 2))
@settings(max_examples=30)
def test_a_tree_gains_what_scikit_learns_does_with_ties_and_weights(seed, n, digits, depth):
    rng = np.random.default_rng(seed)
    X, y, weights = rng.standard_normal((n, 4)).round(digits), rng.standard_normal(n), 1.0 * rng.integers(3, size=n)
    X[:, 3], weights[0] = 7, 1
    tree = DecisionTreeRegressor(max_depth=depth).fit(X, y, sample_weight=weights)
    fall = weights @ ((y - np.average(y, weights=weights)) ** 2 - (y - tree.predict(X)) ** 2)
    (gains,) = importances.grow(splits.sorted_columns(X), y, weights[None], depth, 4, rng)
    assert gains.sum() == pytest.approx(fall, abs=1e-9)
    assert gains[3] == 0


def test_a_forests_importances_are_scikit_learns_but_for_chance():
    data = nonlinear(np.random.default_rng(0), n=100, p=9)
    theirs = RandomForestRegressor(400, max_depth=5, max_features=1 / 3, random_state=0).fit(data.X, data.y)
    errors = np.std([each.feature_importances_ for each in theirs.estimators_], axis=0) / 400**0.5
    ours = importances.forest_importances(data.X, data.y, 4000, 5, np.random.default_rng(0))
    assert np.all(np.abs(ours - theirs.feature_importances_) < 4 * errors)


def test_the_cubic_efp_score_is_the_bound_over_the_integral():
    frequencies, alphas, q = (
        np.tile([0.9, *[0.0] * 199], (3, 1)) * [[1], [0.9], [0.8]],
        np.array([4.0, 2, 1]),
        [0.9, 0.81],
    )
    bound = sum(x**2 / 200 + 3 * 9 * x**4 / 200**3 + 72 * x**6 / 200**5 for x in q) / 100
    assert ipss.efp_scores(frequencies, alphas, 10, 1.0, 3)[0] == pytest.approx(bound / (0.8**3 + 0.62**3))


NONLINEAR = [
    selectors.IPSS(learner="boosting", pairs=4, stumps=10, q=0.5, family="auto"),
    selectors.Boruta(trees=15, rounds=12),
    selectors.HSICLasso(size=2),
    selectors.DistanceCorrelationScreening(size=2),
]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("selector", NONLINEAR, ids=lambda each: type(each).__name__)
def test_they_find_and_predict_effects_that_no_line_shows(selector, family):
    data = nonlinear(np.random.default_rng(0), n=300, p=12, k=2, shape="bumps", snr=8, family=family)
    selector.set_params(**dict.fromkeys({"random_state"} & set(selector.get_params()), 0)).fit(data.X, data.y)
    X, y = data.test
    assert selector.support_[data.truth].all()
    predicted = selector.predict(X) if family == "gaussian" else selector.predict_proba(X)[:, 1]
    assert np.mean((predicted - y) ** 2) < 0.6 * y.var()


@pytest.mark.slow
def test_all_has_the_slow_selector_only_where_every_dgp_asks_for_it():
    for dgps, is_in in {"nonlinear": True, "linear": False, "linear,nonlinear": False}.items():
        plan = Plan.of(Study.of(selectors="all", dgps=dgps))
        assert ("boruta" in [each.label for each in plan.selectors]) == is_in


def test_susies_bayes_factors_for_two_classes_are_near_the_integrals():
    X, y, _ = two_classes(p=4, k=1, amplitude=0.5, rho=0.9)
    offset, grid = 0.3 * X[:, 3], np.linspace(-2, 2, 161)
    effect = susie.effect_beside(Problem(X, y, BINOMIAL), offset, np.zeros((4, 2)))
    evidence = []
    for x in X.T:
        losses = BINOMIAL.loss(offset + grid[60:101, None, None] * 2 + grid[:, None] * x, y).sum(axis=2).min(axis=0)
        evidence.append(np.exp(200 - losses) * stats.norm.pdf(grid, scale=effect.prior_variance**0.5))
    np.testing.assert_allclose(effect.alpha, np.sum(evidence, axis=1) / np.sum(evidence), atol=0.02)
    np.testing.assert_allclose(effect.coef, evidence @ grid / np.sum(evidence), atol=0.02)


def test_susie_on_two_classes_has_a_set_for_each_effect_and_none_for_noise():
    X, y, truth = two_classes(n=600, p=40)
    fit = selectors.SuSiE(family="auto").fit(X, y)
    assert sorted(map(list, fit.credible_sets_)) == [[j] for j in np.flatnonzero(truth)]
    assert not fit.fit(X, np.random.default_rng(0).permutation(y)).credible_sets_


def test_bh_on_two_classes_takes_walds_tests_and_the_debiased_lasso_comes_near_them():
    X, y, _ = two_classes(n=3000, amplitude=0.3)
    wald = sm.Logit(y, sm.add_constant(X)).fit(disp=False)
    fit = selectors.BenjaminiHochberg(family="binomial", random_state=0).fit(X, y)
    np.testing.assert_allclose(fit.p_values_, wald.pvalues[1:], atol=1e-4)
    fit.set_params(test="debiased", nodewise=1e-4).fit(X, y)
    np.testing.assert_allclose(fit.scores_, np.abs(wald.tvalues[1:]), rtol=0.05, atol=0.1)


def test_classes_that_separate_have_no_wald_test():
    X = two_classes(p=3)[0]
    assert statistics.likelihood_tests(Problem(X, 1.0 * (X[:, 0] > 0), BINOMIAL)) is None
    assert selectors.BenjaminiHochberg(family="binomial", random_state=0).fit(X, X[:, 0] > 0).support_[0]


def test_a_mirror_statistic_for_two_classes_joins_the_halves_wald_statistics():
    X, y, _ = two_classes(n=800, p=5)
    first = np.isin(np.arange(800), np.random.default_rng(0).spawn(1)[0].permutation(800)[:400])
    a, b = (sm.Logit(y[rows], sm.add_constant(X[rows])).fit(disp=False).tvalues[1:] for rows in (first, ~first))
    fit = selectors.DataSplitting(splits=1, family="binomial", random_state=0).fit(X, y)
    np.testing.assert_allclose(fit.scores_, np.sign(a * b) * (np.abs(a) + np.abs(b)), atol=0.01)


@pytest.mark.parametrize("shape", [{}, {"n": 80, "p": 200, "amplitude": 3}])
def test_logistic_slope_is_sortedl1s(shape):
    X, y, _ = two_classes(**shape)
    peer = Slope(alpha=y.std() / np.sqrt(len(y)), q=0.1, loss="logistic", tol=1e-10).fit(X, y)
    fit = selectors.SLOPE(family="binomial").fit(X, y)
    assert fit.support_.any()
    np.testing.assert_allclose(fit.coef_, np.ravel(peer.coef_), atol=1e-4)


def test_logistic_frequencies_are_those_of_scikit_learns_fits():
    X, y, _ = two_classes(n=120)
    weights, alphas = 1.0 * (np.random.default_rng(0).random((3, 120)) < 0.5), np.array([0.1, 0.05, 0.02])

    def holds(rows, alpha):
        model = LogisticRegression(C=1 / (alpha * rows.sum()), l1_ratio=1, solver="saga", tol=1e-8, max_iter=10**5)
        return model.fit(X[rows], y[rows]).coef_[0] != 0

    expected = [np.mean([holds(rows > 0, alpha) for rows in weights], axis=0) for alpha in alphas]
    np.testing.assert_array_equal(
        frequencies_on_grid(Problem(X, y, BINOMIAL), weights, alphas, lambda _: False), expected
    )


def test_a_single_case_makes_nothing_stable():
    X = two_classes(n=100, p=20)[0]
    assert not selectors.IPSS(family="binomial", random_state=0).fit(X, np.arange(100) == 0).support_.any()


def test_susie_says_when_diffuse_effects_alone_select_noise():
    rng = np.random.default_rng(2)
    X, y = rng.normal(size=(200, 10)), rng.normal(size=200)
    assert "only from diffuse effects" in selectors.SuSiE().fit(X, y).note_
    assert "diffuse" not in selectors.SuSiE(effects=4).fit(X, y + X[:, :3].sum(axis=1)).note_
