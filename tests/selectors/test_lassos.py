"""The lasso, its ways of tuning, and the rivals built on it, each against scikit-learn."""

import itertools

import numpy as np
import pytest
from sklearn import linear_model as sk
from sklearn.feature_selection import SelectKBest, f_regression

import harness_selectors as ours
from harness import Decline
from harness_selectors.solvers.folds import random_folds
from tests.problems import classification, fold_pairs, least_squares, regression

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def folds(n, count=10):
    return fold_pairs(random_folds(np.ones(n), count, np.random.default_rng(0)))


def lasso_cv(X, y):
    return sk.LassoLarsCV(cv=folds(len(y)), max_iter=10_000, max_n_alphas=10**6).fit(X, y)


def with_validation(selector, X, y, n):
    """Fitted on the first n rows, standardised among themselves, and tuned on the rest."""
    X, y = (X - X[:n].mean(axis=0)) / X[:n].std(axis=0), y - y[:n].mean()
    return selector.fit(X[:n], y[:n], X[n:], y[n:]), X[:n], y[:n], X[n:], y[n:]


@pytest.mark.parametrize(("n", "p"), [(100, 30), (60, 150)])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("early_stop", [True, False])
def test_cross_validation_is_lasso_lars_cv(n, p, seed, early_stop):
    X, y = regression(n, p, seed=seed)
    expected, fitted = lasso_cv(X, y), ours.Lasso(early_stop=early_stop, random_state=0).fit(X, y)
    assert fitted.alpha_ == pytest.approx(expected.alpha_)
    np.testing.assert_allclose(fitted.coef_, expected.coef_, atol=1e-8)


def test_a_grid_is_lasso_cv():
    X, y = regression(100, 30)
    expected = sk.LassoCV(cv=folds(100), tol=1e-10).fit(X, y)
    np.testing.assert_allclose(ours.Lasso(grid=100, random_state=0).fit(X, y).coef_, expected.coef_, atol=1e-6)


def test_the_logistic_lasso_chooses_the_penalty_that_scikit_learn_does():
    X, y = classification(120, 8)
    alphas = np.abs(X.T @ (y - y.mean())).max() / 120 * np.logspace(0, -2, 12)

    def deviance(alpha, train, test):
        model = sk.LogisticRegression(l1_ratio=1, C=1 / (len(train) * alpha), solver="saga", tol=1e-7, max_iter=10_000)
        return (
            -model.fit(X[train], y[train]).predict_log_proba(X[test])[np.arange(len(test)), y[test].astype(int)].mean()
        )

    best = alphas[np.argmin([np.mean([deviance(alpha, *pair) for pair in folds(120, 4)]) for alpha in alphas])]
    assert ours.Lasso(grid=12, min_ratio=0.01, folds=4, random_state=0).fit(X, y).alpha_ == pytest.approx(best)


def test_a_validation_set_picks_the_best_breakpoint():
    fitted, X, y, X_val, y_val = with_validation(ours.Lasso(tune="validation"), *regression(120, 30), 80)
    coefs = sk.lars_path(X, y, method="lasso")[2].T
    np.testing.assert_allclose(
        fitted.coef_, min(coefs, key=lambda coef: np.sum((y_val - X_val @ coef) ** 2)), atol=1e-8
    )
    with pytest.raises(Decline, match="validation set"):
        ours.Lasso(tune="validation").fit(X, y)


@pytest.mark.parametrize(("tune", "penalty"), [("bic", np.log(100)), ("sic", np.log(12) * np.log(np.log(100)))])
def test_information_criteria(tune, penalty):
    X, y = regression(100, 12, noise=2)
    coefs = sk.lars_path(X, y, method="lasso")[2].T
    best = min(coefs, key=lambda coef: 100 * np.log(np.mean((y - X @ coef) ** 2)) + penalty * np.sum(abs(coef) > 1e-12))
    np.testing.assert_allclose(ours.Lasso(tune=tune).fit(X, y).coef_, best, atol=1e-8)


def test_escv_is_lim_and_yus_criterion():
    X, y = regression(100, 30)
    by_cv = sk.LassoCV(cv=folds(100), tol=1e-10).fit(X, y)

    def instability(alpha):
        fits = np.array([X @ sk.LassoLars(alpha).fit(X[train], y[train]).coef_ for train, _ in folds(100)])
        return np.mean(np.sum((fits - fits.mean(axis=0)) ** 2, axis=1)) / np.sum(fits.mean(axis=0) ** 2)

    best = min(by_cv.alphas_[1:][by_cv.alphas_[1:] >= by_cv.alpha_], key=instability)
    assert ours.Lasso(tune="escv", random_state=0).fit(X, y).alpha_ == pytest.approx(best)


@pytest.mark.parametrize("initial", ["lasso", "ridge"])
def test_the_adaptive_lasso_is_the_lasso_on_weighted_columns(initial):
    X, y = regression(100, 20)
    first = lasso_cv(X, y) if initial == "lasso" else sk.RidgeCV(100 * np.logspace(-4, 2, 40)).fit(X, y)
    used = first.coef_ != 0
    weights = np.abs(first.coef_[used])
    fitted = ours.AdaptiveLasso(initial=initial, random_state=0).fit(X, y)
    np.testing.assert_allclose(fitted.coef_[used], lasso_cv(X[:, used] * weights, y).coef_ * weights, atol=1e-6)
    assert not fitted.coef_[~used].any()


@pytest.mark.parametrize("selector", [ours.RelaxedLasso(), ours.FLASH(delta=0)], ids=repr)
def test_relaxation_tries_the_way_from_each_breakpoint_to_least_squares(selector):
    fitted, X, y, X_val, y_val = with_validation(selector, *regression(120, 20), 80)
    coefs, candidates = sk.lars_path(X, y, method="lasso")[2].T, []
    for start, end in itertools.pairwise(coefs):
        active, unshrunk = np.flatnonzero(start + end), np.zeros(20)
        unshrunk[active] = least_squares(X, y, active)[0][:-1]
        candidates += [end + share * (unshrunk - end) for share in np.linspace(0, 1, 11)]
    np.testing.assert_allclose(fitted.coef_, min(candidates, key=lambda c: np.sum((y_val - X_val @ c) ** 2)), atol=1e-8)


@pytest.mark.parametrize(
    "selector", [ours.ForwardSelection(random_state=0), ours.FLASH(delta=1, random_state=0)], ids=repr
)
def test_forward_selection_is_cross_validated_matching_pursuit(selector):
    X, y = regression(100, 30, k=6, noise=3)
    expected = sk.OrthogonalMatchingPursuitCV(cv=folds(100), max_iter=30).fit(X, y)
    np.testing.assert_allclose(selector.fit(X, y).coef_, expected.coef_, atol=1e-8)


def test_flash_takes_the_best_of_its_deltas_on_the_validation_set():
    def error(delta):
        fitted, _, _, X_val, y_val = with_validation(ours.FLASH(delta=delta), *regression(75, 100, k=8, noise=3), 50)
        return np.mean((y_val - X_val @ fitted.coef_) ** 2)

    assert error(None) == pytest.approx(min(map(error, (0, 0.25, 0.5, 0.75, 1))))


def test_the_thresholded_and_gauss_lassos_prune_scikit_learns_lasso():
    X, y = regression(100, 40)
    lasso = lasso_cv(X, y)
    screened = np.flatnonzero(lasso.coef_)
    sigma = np.sqrt(np.sum((y - lasso.predict(X)) ** 2) / (99 - len(screened)))
    expected = np.abs(lasso.coef_) > 0.3 * sigma * np.sqrt(2 * np.log(40) / 100)
    assert np.array_equal(ours.ThresholdedLasso(threshold=0.3, random_state=0).fit(X, y).get_support(), expected)
    largest = screened[np.argsort(-np.abs(least_squares(X, y, screened)[0][:-1]))[:5]]
    assert set(ours.GaussLasso(size=5, random_state=0).fit(X, y).get_support(indices=True)) == set(largest)
    assert list(ours.GaussLasso(random_state=0).fit(X, y).get_support(indices=True)[:3]) == [0, 1, 2]


def test_the_elastic_net_is_elastic_net_cv():
    X, y = regression(100, 30)
    expected = sk.ElasticNetCV(cv=folds(100), tol=1e-10).fit(X, y / y.std()).coef_ * y.std()
    np.testing.assert_allclose(ours.ElasticNet(random_state=0).fit(X, y).coef_, expected, atol=1e-3)


@pytest.mark.parametrize("selector", [ours.SCAD(tune="sic"), ours.MCP(tune="sic")], ids=repr)
def test_nonconvex_penalties_give_the_oracle_fit_on_strong_signals(selector):
    X, y = regression(300, 100)
    np.testing.assert_allclose(selector.fit(X, y).coef_[:3], least_squares(X, y, range(3))[0][:3], atol=0.01)


def test_screening_is_select_k_best():
    X, y = regression(60, 100)
    expected = SelectKBest(f_regression, k=int(60 / np.log(60))).fit(X, y).get_support()
    assert np.array_equal(ours.SureIndependenceScreening().fit(X, y).get_support(), expected)
