import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.linear_model import lars_path
from sklearn.preprocessing import scale

from harness_selectors import BSolar, Solar
from harness_selectors.solar import hold_out_average
from harness_selectors.solvers.folds import random_folds
from harness_selectors.solvers.problem import Problem
from tests.problems import least_squares, plain_flash, regression


def lar_order(X, y):
    *_, (order, _) = plain_flash(X, y, [0] * min(len(y) - 1, X.shape[1]))
    return order


def lasso_order(X, y):
    nonzero = lars_path(X, y - y.mean(), method="lasso")[2] != 0
    return np.argsort(nonzero.argmax(axis=1), kind="stable")


def plain_solar(X, y, rows, rng, ranks="text", order_of=lar_order):
    """Algorithms 1 and 2, line by line. Only the random splits are drawn as the product draws them."""
    p = X.shape[1]
    validation, training = np.split(rng.permutation(rows), [round(0.2 * len(rows))])
    q = np.zeros(p)
    for fold in random_folds(np.isin(np.arange(len(y)), training) * 1.0, 10, rng):
        subsample = [i for i in training if not fold[i]]
        p_tilde = min(len(subsample), p) if ranks == "text" else p
        for stage, j in enumerate(order_of(scale(X[subsample]), y[subsample]), 1):
            q[j] += (p_tilde + 1 - stage) / p_tilde / 10
    errors = {}
    for c in np.linspace(1, 0, 51) if ranks == "text" else np.arange(q.max(), 0.1, -0.02):
        Q = tuple(np.flatnonzero(q >= c - 1e-9))
        if len(Q) < len(training):
            coef = least_squares(X[training], y[training], Q)[0]
            errors[Q] = np.mean((y[validation] - X[validation][:, Q] @ coef[:-1] - coef[-1]) ** 2)
    return list(min(errors, key=errors.get)), q


@pytest.mark.parametrize("ranks", ["text", "authors"])
@pytest.mark.parametrize(("n", "p"), [(80, 20), (50, 50), (40, 120)])
@pytest.mark.parametrize("seed", range(3))
def test_solar_is_algorithms_1_and_2(n, p, ranks, seed):
    X, y = regression(n, p, k=5, rho=0.5, seed=seed)
    chosen, q = plain_solar(X, y, np.arange(n), np.random.default_rng(seed), ranks)
    fitted = Solar(ranks=ranks, random_state=seed).fit(X, y)
    np.testing.assert_allclose(fitted.scores_, q, atol=1e-12)
    assert list(fitted.get_support(indices=True)) == chosen
    np.testing.assert_allclose([*fitted.coef_[chosen], fitted.intercept_], least_squares(X, y, chosen)[0], atol=1e-8)


def test_coordinate_descent_ranks_as_the_exact_lasso_path_does():
    X, y = regression(120, 12, k=5, noise=4)
    _, q = plain_solar(X, y, np.arange(120), np.random.default_rng(0), order_of=lasso_order)
    np.testing.assert_allclose(Solar(solver="cd", random_state=0).fit(X, y).scores_, q, atol=0.03)


def test_bsolar_is_a_vote_of_solar_on_nine_tenths_of_the_rows():
    X, y = regression(60, 30, k=5, rho=0.5)
    picks = [plain_solar(X, y, rng.permutation(60)[:54], rng)[0] for rng in np.random.default_rng(0).spawn(10)]
    votes = np.bincount(np.concatenate(picks), minlength=30)
    for threshold, least in (("H", 10), ("S", 9), (0.3, 3)):
        assert np.array_equal(BSolar(threshold=threshold, random_state=0).fit(X, y).get_support(), votes >= least)


@pytest.mark.parametrize(("size", "folds"), [(6, 2), (24, 3)])
def test_the_hold_out_average_is_that_of_statsmodels_t_tests(size, folds):
    X, y = regression(40, 30)
    t, p = hold_out_average(Problem(X, y), np.arange(30) < size, np.random.default_rng(0))
    kept = random_folds(np.ones(40), folds, np.random.default_rng(0)) == 0
    fits = [sm.OLS(y[rows], sm.add_constant(X[rows, :size])).fit() for rows in kept]
    np.testing.assert_allclose(t[:size], np.mean([fit.tvalues[1:] for fit in fits], axis=0), atol=1e-6)
    np.testing.assert_allclose(p[:size], np.mean([fit.pvalues[1:] for fit in fits], axis=0), atol=1e-8)
    assert np.isnan(p[size:]).all()


def test_the_hold_out_keeps_those_of_solars_variables_that_pass():
    X, y = regression(100, 100, k=5, rho=0.5, seed=1)
    plain, tested = (Solar(holdout=holdout, random_state=0).fit(X, y) for holdout in (False, True))
    assert np.array_equal(~np.isnan(tested.p_values_), plain.get_support())
    assert np.array_equal(tested.p_values_ < 0.05, tested.get_support())
