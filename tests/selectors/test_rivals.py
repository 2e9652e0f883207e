"""Today's rivals against their oracles. T-Rex's and IPSS's packages are too heavy for that: `make peers` has them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from sklearn.linear_model import Lasso, LinearRegression, lasso_path
from sklearn.preprocessing import scale
from statsmodels.stats.multitest import multipletests

import harness_selectors as selectors
from benchmarks.peers import oracles
from harness import Decline
from harness.model import BINOMIAL
from harness_dgps.general import linear
from harness_selectors import ipss, knockoff, t_rex, unilasso
from harness_selectors.error_rates import step_up
from harness_selectors.solvers.descent.path import Descent
from harness_selectors.solvers.descent.penalties import NONNEGATIVE_L1, Penalty
from harness_selectors.solvers.dummies.path import entries_among_dummies
from harness_selectors.solvers.grid_paths import frequencies_on_grid
from harness_selectors.solvers.problem import Problem
from harness_selectors.solvers.single_effects import best_shrinkage, posterior
from tests.conftest import ROOT
from tests.problems import classification, plain_flash, regression

SHARED = ROOT.parent / "shared"


def draw(seed, **parameters):
    data = linear(np.random.default_rng(seed), **{"rho": 0.5, "snr": 3, "n_test": 0} | parameters)
    return scale(data.X), scale(data.y), data.truth


def test_susie_is_pysusie_unless_its_search_misses_a_weak_effect():
    shapes = [{"n": 80, "p": 30, "k": 4}, {"n": 60, "p": 150, "k": 3, "rho": 0.9}, {"k": 0, "snr": None}]
    pairs = [
        (selectors.SuSiE().fit(X, y), oracles.PySusie().fit(X, y).fitted_)
        for X, y, _ in (draw(seed, **shape) for seed in range(2) for shape in shapes)
    ]
    differing = [(ours, theirs) for ours, theirs in pairs if np.abs(ours.scores_ - theirs.pip).max() > 2e-3]
    assert len(differing) <= 1
    assert all(ours.scores_.sum() > theirs.pip.sum() for ours, theirs in differing)


@given(st.integers(0, 10**6), st.integers(1, 200), st.floats(0, 6))
def test_the_prior_variance_is_the_best_of_a_fine_grid(seed, p, signal):
    z2 = (np.random.default_rng(seed).normal(size=p) + signal * (np.arange(p) == 0)) ** 2
    grid = np.linspace(0, 1, 300)[:-1]
    log_factors = np.log1p(-grid) / 2 + special.logsumexp(np.outer(grid, z2) / 2, axis=1) - np.log(p)
    assert posterior(z2, best_shrinkage(z2, 0))[1] > log_factors.max() - 1e-3


@pytest.mark.skipif(not (SHARED / "published/susie_n3_pip.csv").exists(), reason="needs susieR's published output")
def test_susie_gives_its_authors_answer_on_their_genotypes():
    table = pd.read_csv(SHARED / "data/n3finemapping.csv.gz")
    fitted = selectors.SuSiE().fit(table.drop(columns="y"), table["y"])
    np.testing.assert_allclose(fitted.scores_, pd.read_csv(SHARED / "published/susie_n3_pip.csv")["pip"], atol=1e-5)
    single, pair, large = sorted(((each + 1).tolist() for each in fitted.credible_sets_), key=len)
    assert (single, pair, len(large), 403 in large) == ([653], [773, 777], 27, True)
    assert fitted.residual_variance_ == pytest.approx(6.414737, abs=1e-5)


def test_susies_set_for_a_level_is_the_largest_that_holds_it():
    fitted = selectors.SuSiE(q=0.3).fit(*draw(1, n=60, p=40, k=5, rho=0.9)[:2])
    means = np.cumsum(np.sort(1 - fitted.scores_)) / np.arange(1, 41)
    assert means[fitted.get_support().sum() - 1] <= 0.3 < means[fitted.get_support().sum()]


def test_susie_says_when_copies_share_an_effect_or_the_effects_run_out():
    X, y, truth = draw(0, n=200, p=50, k=1, snr=20)
    fitted = selectors.SuSiE().fit(np.column_stack([X, X[:, truth], X[:, truth]]), y)
    assert (fitted.support_.any(), "In 1 of 1 credible sets" in fitted.note_) == (False, True)
    for k, is_told in ((0, False), (3, False), (20, True)):
        notes = [selectors.SuSiE().fit(*draw(seed, n=200, p=50, k=k, snr=20)[:2]).note_ for seed in range(10)]
        assert np.mean([("raise effects" in note) == is_told for note in notes]) >= 0.8


def test_ipss_says_why_it_finds_nothing_among_few_columns():
    fitted = selectors.IPSS(random_state=0).fit(*draw(0, n=200, p=5, k=3, snr=20)[:2])
    assert (fitted.support_.any(), "so few columns" in fitted.note_) == (False, True)


def test_mds_is_its_plain_reading():
    X, y, _ = draw(0, n=160, p=40, k=15, snr=6)
    ours, plain = selectors.DataSplitting(splits=4, random_state=1).fit(X, y), oracles.PlainMDS(4, 1).fit(X, y)
    np.testing.assert_allclose(ours.scores_, plain.rates_)
    assert ours.get_support().sum() == plain.get_support().sum() > 10


@given(st.lists(st.sampled_from([0, 1e-4, 0.004, 0.01, 0.03, 0.07, 0.5, 1]), min_size=1, max_size=30))
def test_the_step_up_rule_is_statsmodels(p_values):
    assert step_up(np.array(p_values), 0.0999).tolist() == multipletests(p_values, 0.0999, "fdr_bh")[0].tolist()


def test_least_squares_p_values_are_statsmodels():
    X, y, _ = draw(0, n=90, p=30, k=8)
    expected = oracles.Statsmodels().fit(X, y).p_values_
    for rule in ("bh", "by"):
        fitted = selectors.BenjaminiHochberg(rule=rule).fit(X, y)
        np.testing.assert_allclose(fitted.p_values_, expected, rtol=1e-6)
        assert fitted.get_support().tolist() == multipletests(expected, 0.1, f"fdr_{rule}")[0].tolist()
    with pytest.raises(Decline, match="linearly independent"):
        selectors.BenjaminiHochberg(test="least-squares").fit(np.c_[X, X[:, 0] + X[:, 1]], y)


def test_the_debiased_lasso_is_its_plain_reading():
    X, y, _ = draw(0, n=50, p=60, k=3)
    beta = selectors.Lasso(tune="1se", random_state=0).fit(X, y).coef_
    residual, expected = y - X @ beta, []
    sigma = np.sqrt(residual @ residual / (49 - np.count_nonzero(beta)))
    for j, x in enumerate(X.T):
        others = np.delete(X, j, axis=1)
        z = x - Lasso(0.25, tol=1e-12).fit(others, x).predict(others)
        expected.append(abs(beta[j] + z @ residual / (z @ x)) / (sigma * np.linalg.norm(z) / abs(z @ x)))
    fitted = selectors.BenjaminiHochberg(nodewise=0.25, random_state=0).fit(X, y)
    np.testing.assert_allclose(fitted.scores_, expected, atol=1e-7)


@pytest.mark.parametrize("shape", [{"n": 120, "p": 40, "k": 8}, {"n": 70, "p": 200, "k": 4, "rho": 0.8}])
def test_slope_is_sortedl1s(shape):
    X, y, _ = draw(2, **shape)
    oracle = oracles.SortedL1()
    oracle.tolerance = 1e-12
    np.testing.assert_allclose(selectors.SLOPE().fit(X, y).coef_, oracle.fit(X, y).coef_, atol=1e-5)
    assert np.count_nonzero(oracle.coef_) >= shape["k"]


def test_slope_holds_its_fdr_on_orthogonal_columns_and_says_so_only_there():
    rng = np.random.default_rng(0)
    X = np.linalg.qr(scale(rng.normal(size=(60, 40))))[0]
    fits = [selectors.SLOPE(q=0.2, sigma=1).fit(X, X[:, :8] @ np.full(8, 5) + rng.normal(size=60)) for _ in range(400)]
    fdp = [each.support_[8:].sum() / max(1, each.support_.sum()) for each in fits]
    assert 0.1 < np.mean(fdp) < 0.2 * 32 / 40 + 2.6 * stats.sem(fdp)
    assert (fits[0].note_, "not assured" in selectors.SLOPE().fit(*regression(60, 9)).note_) == ("", True)


@pytest.mark.parametrize("shape", [{"n": 90, "p": 20, "k": 5}, {"n": 50, "p": 120, "k": 4}])
def test_unilasso_is_its_plain_reading(shape):
    X, y, _ = draw(0, **shape)
    plain = oracles.PlainUniLasso(3)
    plain.tolerance = 1e-12
    fitted = selectors.UniLasso(early_stop=False, random_state=3).fit(X, y)
    np.testing.assert_allclose(fitted.coef_, plain.fit(X, y).coef_, atol=1e-4)
    assert (fitted.coef_ * (y @ X) >= 0).all()


def test_unilassos_fits_leave_each_row_out():
    X, y = regression(12, 2, k=2)
    expected = [
        [LinearRegression().fit(np.delete(x, i)[:, None], np.delete(y, i)).predict([[x[i]]])[0] for x in X.T]
        for i in range(12)
    ]
    np.testing.assert_allclose(unilasso.univariate_fits(Problem(X, y)).left_out, expected)


def test_the_nonnegative_logistic_lasso_is_scipys():
    X, y = classification(80, 6)
    *_, fit = Descent(Problem(X, y, BINOMIAL), np.ones(80), Penalty(NONNEGATIVE_L1)).path(np.array([0.1, 0.03, 0.01]))

    def objective(point):
        predictor = X @ point[1:] + point[0]
        return np.mean(np.logaddexp(0, predictor) - y * predictor) + 0.01 * point[1:].sum()

    best = optimize.minimize(objective, np.zeros(7), bounds=[(None, None)] + [(0, None)] * 6, tol=1e-13).x
    np.testing.assert_allclose([fit.intercept, *fit.coef], best, atol=1e-4)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(8, 40), st.integers(3, 30))
def test_the_race_is_lar_among_the_real_columns(seed, n, p):
    X, y = regression(n, p, seed=seed)
    order = entries_among_dummies(X.T.copy(), y, 0, 1, np.random.default_rng(seed), np.full((5, p), np.nan))
    assert len(order) == min(p, n - 2)
    assert order.tolist() == [active for active, _ in plain_flash(X, y, [0] * len(order))][-1]


def test_dummies_that_are_drawn_as_needed_race_as_whole_ones_do():
    (X, y), rng = regression(14, 6, noise=4), np.random.default_rng(0)

    def whole():
        return [active for active, _ in plain_flash(np.c_[X, scale(rng.normal(size=(14, 6)))], y, [0] * 7)][-1]

    shared = np.full((3, 6), np.nan)
    lazy, plain = (
        [entries_among_dummies(X.T.copy(), y, 6, 6, rng, shared)[:7] for _ in range(4000)],
        [whole() for _ in range(700)],
    )
    for step in (0, 1, 3, 5):
        counts = np.array(
            [np.bincount([min(each[step], 6) for each in orders], minlength=7) for orders in (lazy, plain)]
        )
        assert stats.chi2_contingency(counts[:, counts.sum(axis=0) > 30]).pvalue > 0.002


def test_t_rexs_estimate_by_hand():
    shares = np.array([[1, 0.6, 0.2, 0], [1, 0.9, 0.4, 0.1]])
    deflation = 1 - (4 - 1.8) / 8 / 1.6, 1 - (4 - 2.4) / 7 / 0.3
    kept = np.array([deflation[0], 0.6 * deflation[0] + 0.3 * deflation[1]])
    np.testing.assert_allclose(t_rex.estimated_fdp(shares, 8, np.array([0.5, 0.9])), [1 - kept.mean(), 1 - kept[0]])


def test_ipsss_frequencies_are_those_of_scikit_learns_paths():
    (X, y), alphas = regression(60, 15), np.geomspace(4, 0.01, 9)
    weights = 1.0 * (np.random.default_rng(0).random((6, 60)) < 0.5)
    halves = ((X[rows > 0], y[rows > 0]) for rows in weights)
    paths = [lasso_path(A - A.mean(axis=0), b - b.mean(), alphas=alphas, tol=1e-12)[1].T != 0 for A, b in halves]
    np.testing.assert_array_equal(
        frequencies_on_grid(Problem(X, y), weights, alphas, lambda _: False), np.mean(paths, axis=0)
    )
    np.testing.assert_allclose(ipss.q_values(np.array([0.5, 0.1, 0.3, 0.3, np.inf])), [0.125, 0.1, 0.1, 0.1, np.inf])


def test_e_values_by_hand():
    W = np.array([9.0, 8, 7, 6, 5, -4, 3, 0, -1, -2])
    np.testing.assert_array_equal(knockoff.e_values(W, 0.25), 10.0 * (W >= 5))
    np.testing.assert_array_equal(knockoff.e_values(W, 0.19), 10.0 * (W >= 5))  # it stops where 6 can no longer be had
    np.testing.assert_array_equal(knockoff.e_values(W, 0.1), 10 * (W > 0) / 4)


@pytest.mark.parametrize(
    "selector",
    [
        selectors.DataSplitting(q=0.2, splits=5),
        selectors.BenjaminiHochberg(q=0.2),
        selectors.TRex(q=0.2),
        selectors.IPSS(q=0.2, pairs=10),
        selectors.Knockoff(q=0.2, repeats=3),
    ],
    ids=repr,
)
def test_the_fdr_is_held_with_some_power(selector):
    draws = [draw(seed, n=130, p=40, k=14, rho=0, snr=6) for seed in range(25)]
    picks = [(selector.set_params(random_state=1).fit(X, y).get_support(), truth) for X, y, truth in draws]
    fdp = [(chosen & ~truth).sum() / max(1, chosen.sum()) for chosen, truth in picks]
    assert np.mean(fdp) < 0.2 + 2 * stats.sem(fdp)
    assert np.mean([chosen[truth].mean() for chosen, truth in picks]) > 0.3


def test_t_rex_doubts_its_rate_on_correlated_columns_only():
    notes = [
        selectors.TRex(q=0.2, random_state=0).fit(*draw(0, n=130, p=40, k=8, rho=rho)[:2]).note_ for rho in (0, 0.5)
    ]
    assert ["not assured" in note for note in notes] == [False, True]
