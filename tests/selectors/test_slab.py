"""slab against enumeration, quadrature and its own prior."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, special
from sklearn.preprocessing import scale

from benchmarks.calibration import slab as calibration
from benchmarks.calibration.enumeration import SPREADS, enumerated_probabilities
from harness_selectors import Slab, slab
from harness_selectors.solvers.sampling import chains, prior
from tests.problems import classification, regression


def correlated(seed, n, p, rho, effects):
    rng = np.random.default_rng(seed)
    X = np.sqrt(rho) * rng.standard_normal((n, 1)) + np.sqrt(1 - rho) * rng.standard_normal((n, p))
    return X, X[:, : len(effects)] @ effects + rng.standard_normal(n)


@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([9, 30, 200]),
    p=st.integers(1, 8),
    rho=st.sampled_from([0, 0.6, 0.95]),
    size=st.sampled_from([0, 0.3, 1]),
)
def test_its_probabilities_are_those_of_enumeration(seed, n, p, rho, size):
    X, y = correlated(seed, n, p, rho, np.array([size, -size, size])[:p])
    found = Slab(noise="gaussian", random_state=0).fit(X, y).scores_
    np.testing.assert_allclose(found, enumerated_probabilities(X, y), atol=0.02)


def test_sweeping_over_random_blocks_of_columns_leaves_the_posterior_as_it_is(monkeypatch):
    for name, value in {"NARROW": 0, "_BLOCK": 3, "_BLOCK_FOR_EACH_EFFECT": 0, "_SWEEPS_ON_A_BLOCK": 10}.items():
        monkeypatch.setattr(chains, name, value)
    X, y = correlated(0, 9, 10, 0.3, [2, -1])
    found = Slab(noise="gaussian", random_state=0).fit(X, y).scores_
    np.testing.assert_allclose(found, enumerated_probabilities(X, y), atol=0.03)


def effect_prior(effects, sigma):
    """The density of one effect in a model of one, with τ and the shape integrated on a grid."""
    taus, spreads = sigma * np.exp(np.arange(-7, 7, 0.1))[:, None], np.array(SPREADS)[:, None, None]
    weights = 0.2 * (taus / sigma) ** 2 / (1 + (taus / sigma) ** 2) ** 2
    z = (np.array([effects, -effects])[:, None, None] / taus - np.sqrt(1 - spreads**2)) / spreads
    return np.sum(weights * np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * spreads * taus), axis=2).mean(axis=(0, 1))


def test_on_two_classes_it_gives_the_posterior_of_logistic_regression():
    rng = np.random.default_rng(3)
    x, grid = scale(rng.standard_normal(40)), np.arange(-3.99, 4, 0.02)
    y = 0.7 * x - 0.5 + rng.logistic(size=40) > 0
    likelihood = special.expit((grid[:, None, None] + grid[:, None] * x) * (2 * y - 1)).prod(axis=2).sum(axis=0)
    with_it = likelihood * effect_prior(grid, prior.LOGISTIC_SIGMA) * 0.02 / 2
    without = special.expit(grid[:, None] * (2 * y - 1)).prod(axis=1).sum()
    fit, total = Slab(random_state=0).fit(x[:, None], y), with_it.sum() + without
    assert 0.2 < with_it.sum() / total < 0.9
    assert (fit.scores_[0], fit.coef_[0]) == pytest.approx((with_it.sum() / total, with_it @ grid / total), abs=0.02)


def test_the_noise_of_two_classes_is_logistic():
    x, share = np.linspace(-12, 12, 999), prior.LOGISTIC_NOISE.shares[0]
    mixture = (1 - share) * special.ndtr(x / prior.LOGISTIC_SIGMA) + share * special.ndtr(x / 2 / prior.LOGISTIC_SIGMA)
    np.testing.assert_allclose(mixture, special.expit(x), atol=0.003)


@pytest.mark.slow
def test_on_draws_from_its_prior_it_is_calibrated_and_covers():
    found = [calibration.tallies(calibration.Case(50, 150, 0.7), seed) for seed in range(200)]
    for claim in found[0]:
        ratio, error = calibration._ratio(np.array([each[claim] for each in found]))
        assert abs(ratio) < 0.02 + 3 * error if claim[0].isdigit() else ratio > 0.93 - 3 * error, claim


def test_a_few_wild_rows_hide_nothing_unless_the_noise_is_said_to_be_normal():
    X, y = correlated(1, 100, 200, 0.2, [1, -1, 1])
    y[:3] += [300, -80, 40]
    assert list(Slab(random_state=0).fit(X, y).get_support(indices=True)) == [0, 1, 2]
    assert not Slab(noise="gaussian", random_state=0).fit(X, y).support_[:3].any()


def test_copies_share_a_probability_and_a_credible_set_and_the_note_says_why_none_is_selected():
    X, y = correlated(2, 100, 400, 0, [2, 1.5])
    X[:, [200, 399]], X[:, 7] = X[:, [0]], 5
    fit = Slab(tolerance=0.02, random_state=0).fit(X, y)
    assert sorted(map(list, fit.credible_sets_)) == [[0, 200, 399], [1]]
    assert fit.scores_[[0, 200, 399]] == pytest.approx(1 / 3, abs=0.08)
    assert "1 of 2 credible sets" in fit.note_


def test_intervals_and_draws_are_in_the_original_units():
    X, y = correlated(3, 300, 20, 0.3, [1, -2])
    X, X[:, 5] = X * 100 + 7, 1
    fit = Slab(random_state=0).fit(X, 3 * y + 50)
    design = np.column_stack([np.ones(300), X[:, :2]])
    coef, (squares,), *_ = np.linalg.lstsq(design, 3 * y + 50)
    errors = np.sqrt(squares / 297 * np.diag(np.linalg.inv(design.T @ design)))[1:, None]
    assert (fit.intervals_[:2] - coef[1:, None]) / errors == pytest.approx(np.tile([-1.96, 1.96], (2, 1)), abs=0.5)
    np.testing.assert_allclose(fit.coef_draws_.mean(axis=0), fit.coef_, atol=1e-4)
    assert fit.intercept_draws_.mean() == pytest.approx(fit.intercept_, abs=0.01)
    assert not fit.intervals_[5].any()


def test_chains_that_disagree_say_so():
    X, y = correlated(4, 40, 300, 0.5, [1] * 6)
    assert "The chains disagree after 20 sweeps" in Slab(tolerance=0.01, max_sweeps=20, random_state=0).fit(X, y).note_
    assert (fit := Slab(random_state=0).fit(X, y)).standard_error_ <= 0.1
    assert "disagree" not in fit.note_


@given(seed=st.integers(0, 10**6), share=st.floats(0, 1))
@settings(max_examples=30)
def test_the_f1_rule_takes_the_best_of_the_top_sets(seed, share):
    rng = np.random.default_rng(seed)
    draws = rng.random((30, 6)) < share * rng.random(6)
    order = np.argsort(-draws.mean(axis=0), kind="stable")

    def expected(chosen):
        return np.mean([2 * sum(row & chosen) / total if (total := sum(row) + sum(chosen)) else 1 for row in draws])

    best = max(expected(np.isin(range(6), order[:size])) for size in range(7))
    assert expected(slab.best_expected_f1(draws.mean(axis=0), sparse.csr_array(1.0 * draws))) == pytest.approx(best)


def test_it_selects_by_one_rule_and_a_level_is_its_promise():
    X, y = correlated(5, 60, 30, 0.3, [0.5] * 6)
    fit = Slab(q=0.2, random_state=0).fit(X, y)
    means = np.cumsum(1 - np.sort(fit.scores_)[::-1]) / np.arange(1, 31)
    assert (fit.nominal_fdr, fit.support_.sum()) == (0.2, np.sum(means <= 0.2))
    with pytest.raises(ValueError, match="not both"):
        Slab(q=0.1, rule="f1").fit(X, y)


def test_its_class_probabilities_are_averaged_over_the_draws():
    X, y = classification(80, 10)
    fit = Slab(max_sweeps=100, random_state=0).fit(X, y)
    each = special.expit(X @ fit.coef_draws_.toarray().T + fit.intercept_draws_)
    np.testing.assert_allclose(fit.predict_proba(np.tile(X, (4, 1)))[:80, 1], each.mean(axis=1))
    assert not hasattr(fit.fit(X, X[:, 0]), "predict_proba")


def test_a_wide_table_takes_little_more_memory_than_one_copy_of_it():
    X, y = correlated(6, 100, 20_000, 0, [2, -2, 2])
    Slab(max_sweeps=1).fit(X[:, :200], y)
    tracemalloc.start()
    fit = Slab(random_state=0).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(fit.get_support(indices=True)) == [0, 1, 2]
    assert peak < 2 * X.nbytes


@pytest.mark.parametrize("tied", [lambda y: np.maximum(y, 1), lambda y: np.round(np.exp(y / 2 - 1.5))])
def test_a_response_that_is_mostly_one_value_is_not_taken_for_outliers_around_it(tied):
    X, y = correlated(7, 400, 20, 0, [1, 1, 1])
    assert Slab(random_state=0).fit(X, tied(y)).support_[:3].all()


@pytest.mark.parametrize(("wild", "effect"), [(1e4, 1), (1e5, 1), (0, 1e4)])
def test_what_dwarfs_the_rest_of_y_hides_no_effect(wild, effect):
    X, y = correlated(8, 100, 150, 0, [effect, 1, 1])
    y[0] += wild
    fit = Slab(random_state=0).fit(X, y)
    assert list(fit.get_support(indices=True)) == [0, 1, 2]
    assert np.ptp(fit.intervals_[1]) < 0.6


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), n=st.sampled_from([30, 2000]), blur=st.sampled_from([0, 1e-9, 1e-5]))
def test_an_exact_response_on_copies_is_fitted_exactly(seed, n, blur):
    X = correlated(seed, n, 40, 0.5, [])[0]
    X[:, 20:23] = X[:, [0, 0, 1]] + blur * X[:, 23:26]
    y = X[:, :3] @ [1, -2, 3]
    fit = Slab(random_state=seed).fit(X, y)
    np.testing.assert_allclose(X @ fit.coef_ + fit.intercept_, y, atol=1e-3)
    assert fit.scores_[2] > 0.99 > 0.1 > fit.scores_[3:20].max()


def test_the_way_to_the_posterior_leaves_no_trace_in_the_probabilities():
    """With no column in the model, every one of these looks certain."""
    fit = Slab(random_state=0).fit(*correlated(9, 250, 8000, 0.5, [1] * 15))
    assert fit.scores_.sum() == pytest.approx(15, abs=1.5)


def test_chains_that_were_cut_too_short_to_disagree_say_so():
    X, y = regression(60, 40, k=1, rho=0)
    assert "agree by luck" in Slab(max_sweeps=1, tolerance=0.25, random_state=0).fit(X, y + 5 * X[:, 0]).note_
