"""Bolasso, stability selection and PLSS."""

import numpy as np
import pytest
from sklearn import linear_model as sk

from benchmarks.peers.plugin import PlainBolasso, PlainStability
from harness import Decline
from harness_dgps.general import linear
from harness_dgps.plss import illustration
from harness_selectors import PLSS, Bolasso, StabilitySelection
from harness_selectors.solvers.folds import random_folds
from tests.problems import regression


@pytest.mark.parametrize("seed", range(3))
def test_bolasso_is_a_loop_of_lasso_lars_cv(seed):
    X, y = regression(80, 12, seed=seed)
    expected = PlainBolasso(bootstraps=10, random_state=seed).fit(X, y).get_support()
    assert np.array_equal(Bolasso(bootstraps=10, threshold="S", random_state=seed).fit(X, y).get_support(), expected)


def test_coordinate_descent_gives_bolasso_nearly_the_same_frequencies():
    X, y = regression(100, 15)
    exact, descent = (Bolasso(bootstraps=40, solver=solver, random_state=0).fit(X, y) for solver in ("lars", "cd"))
    np.testing.assert_allclose(descent.scores_, exact.scores_, atol=0.11)  # its 30 penalties are coarser


def test_grouped_folds_keep_a_rows_copies_together_and_give_smaller_models():
    counts = np.random.default_rng(0).integers(0, 4, 50) * 1.0
    for grouped in (True, False):
        held_out = random_folds(counts, 5, np.random.default_rng(0), grouped=grouped)
        assert np.array_equal(held_out.sum(axis=0), counts)
        assert (np.count_nonzero(held_out, axis=0).max() == 1) == grouped
    X, y = regression(100, 100, k=5, rho=0.5)
    leaky, grouped = (Bolasso(bootstraps=20, grouped=g, random_state=0).fit(X, y).scores_.sum() for g in (False, True))
    assert grouped < 0.8 * leaky


def test_stability_selection_is_a_loop_of_lars_path():
    X, y = regression(80, 120, k=5)
    expected = PlainStability(random_state=0).fit(X, y).get_support()
    fitted = StabilitySelection(random_state=0).fit(X, y)
    assert expected.any()
    assert np.array_equal(fitted.get_support(), expected)
    np.testing.assert_allclose(fitted.stability_path_.sum(axis=1), np.arange(1, fitted.q_ + 1))


@pytest.mark.parametrize("options", [{}, {"pairs": True}, {"weakness": 0.5}], ids=str)
def test_false_selections_stay_within_the_bound(options):
    counts = []
    for seed in range(50):
        data = linear(np.random.default_rng(seed), n=100, p=100, k=3, n_test=0)
        support = (
            StabilitySelection(threshold=0.6, bound=2, random_state=seed, **options).fit(data.X, data.y).get_support()
        )
        counts.append([support[data.coef != 0].sum(), support[data.coef == 0].sum()])
    found, false = np.mean(counts, axis=0)
    assert found > 2.8
    assert false <= 2


def test_complementary_pairs_use_each_row_exactly_once():
    X, y = regression(40, 10)
    X[:, 0], y[0] = np.arange(40) == 0, 1e4  # this variable matters only in the half that has row 0
    assert StabilitySelection(q=1, pairs=True, random_state=0).fit(X, y).scores_[0] == 0.5


def test_the_randomised_lasso_weakens_half_of_the_columns():
    X = np.linalg.qr(regression(2000, 2, k=1)[0])[0]
    # The stronger column comes first unless it alone is weakened, which has probability 1/4.
    scores = StabilitySelection(q=1, weakness=0.5, subsamples=1000, random_state=0).fit(X, X @ [1.4, 1]).scores_
    assert scores[0] == pytest.approx(0.75, abs=0.045)


def test_any_two_of_q_threshold_and_bound_set_the_third():
    X, y = regression(40, 200)
    for given in ({"q": 10, "threshold": 0.75}, {"q": 10, "bound": 1}, {"threshold": 0.75, "bound": 1}):
        fitted = StabilitySelection(subsamples=2, **given).fit(X, y)
        assert (fitted.q_, fitted.threshold_, fitted.bound_) == (10, 0.75, 1)
    with pytest.raises(ValueError, match="at most two"):
        StabilitySelection(q=10, threshold=0.75, bound=1).fit(X, y)
    with pytest.raises(Decline, match="no threshold"):
        StabilitySelection(q=30, bound=1).fit(X, y)


@pytest.mark.parametrize("penalty", [1.0, 0.5, "sigma"])
def test_plss_is_algorithm_1(penalty):
    X, y = regression(100, 700, k=6, noise=3)
    alpha = np.sqrt(2 * np.log(700) / 100)
    coef = sk.LassoLars(alpha).fit(X, y).coef_
    screened, frequency = np.flatnonzero(coef), np.zeros(700)
    reduced = X[:, screened] * np.abs(coef[screened]) / (1 if penalty == "sigma" else penalty * alpha)
    for rng in np.random.default_rng(0).spawn(30):
        half = rng.permutation(100)[50:]
        frequency[screened] += (np.abs(sk.LassoLars(alpha).fit(reduced[half], y[half]).coef_) > 1e-12) / 30
    fitted = PLSS(penalty=penalty, subsamples=30, random_state=0).fit(X, y)
    np.testing.assert_allclose(fitted.scores_, frequency)
    assert np.array_equal(fitted.get_support(), frequency >= 0.6 - 1e-9)


def test_the_scaled_lassos_sigma_is_its_fixed_point():
    X, y = regression(200, 100, noise=2)
    sigma = PLSS(sigma="auto", noise="scaled-lasso", random_state=0).fit(X, y).sigma_
    lasso = sk.LassoLars(sigma * np.sqrt(2 * np.log(100) / 200)).fit(X, y)
    assert np.std(y - lasso.predict(X)) == pytest.approx(sigma, rel=1e-5)


def test_plss_estimates_the_noise_and_has_power_with_more_variables_than_rows():
    found = []
    for seed in range(20):
        data = linear(np.random.default_rng(seed), n=100, p=300, k=8, rho=0.5, snr=4, n_test=0)
        fitted, true = PLSS(sigma="auto", random_state=seed).fit(data.X, data.y), data.coef != 0
        ratio = fitted.sigma_ / np.std(data.y - data.X @ data.coef)
        found.append([ratio, fitted.support_[true].mean(), fitted.support_[~true].sum() / fitted.support_.sum()])
    ratio, tpr, fdr = np.mean(found, axis=0)
    assert ratio == pytest.approx(1, abs=0.15)
    assert tpr >= 0.5
    assert fdr <= 0.1


@pytest.mark.parametrize("sigma", [1.0, "auto"])
def test_plss_leaves_out_the_mimic_of_section_3_3(sigma):
    for seed in range(5):
        data = illustration(np.random.default_rng(seed))
        fitted = PLSS(sigma=sigma, random_state=seed).fit(data.X, data.y)
        assert (list(fitted.get_support(indices=True)), fitted.note_) == ([0, 1, 2, 3], "")


def test_plss_says_why_it_selects_nothing_and_when_sigma_is_too_low():
    X, y = regression(100, 50, noise=3)
    assert "kept nothing" in PLSS(sigma=100, random_state=0).fit(X, y).note_
    assert "none was stable" in PLSS(sigma=3, penalty=100, random_state=0).fit(X, y).note_
    assert "well above sigma = 1" in PLSS(random_state=0).fit(X, y).note_
    assert PLSS(sigma=3, random_state=0).fit(X, y).note_ == ""
