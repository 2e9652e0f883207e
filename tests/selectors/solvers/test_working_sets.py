"""Paths on working sets, held to the path on all columns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import lars_path
from sklearn.preprocessing import scale

import harness_selectors
from harness_selectors.solvers.least_angle import advancing
from harness_selectors.solvers.least_angle.homotopy import Rule, Stop
from harness_selectors.solvers.least_angle.paths import LAR, LASSO, entry_orders, least_angle_path
from harness_selectors.solvers.least_angle.sample import weighted_sample
from harness_selectors.solvers.least_angle.wide.sample import WideSample
from tests.problems import regression

RULES = [LASSO, LAR, Rule(delta=0.25), Rule(delta=0.75), Rule(delta=1.0), Rule(break_point=3)]


def correlated(rng, X, y):
    return np.cumsum(X, axis=1) if rng.random() < 0.5 else 0.2 * X + rng.normal(size=(len(X), 1))


def duplicated(rng, X, y):
    return X[:, rng.integers(X.shape[1] // 4, size=X.shape[1])] * rng.choice([-1, 1], X.shape[1])


def hidden(rng, X, y):
    """Columns with no correlation with y, which explain what the best ones leave of it."""
    X[:, :2] += y[:, None]
    for j in range(2, 8):
        column = X[:, j % 2] + 0.1 * X[:, -j]
        X[:, -j] = column - y * (column @ y) / (y @ y)
    return X


def crowded(rng, X, y):
    """Every column starts almost level with the best, so a working set is a poor guess."""
    X -= X.mean(axis=0)
    return scale(X - np.outer(y, y @ X) / (y @ y)) + np.outer(y / y.std(), 1 + 1e-4 * rng.random(X.shape[1]))


def rare(rng, X, y):
    """Some are constant on the training rows, and some are then copies."""
    return 1.0 * (X > 1.5)


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, p = draw(st.integers(12, 50)), draw(st.integers(40, 300))
    y = rng.normal(size=n)
    y -= y.mean()
    X = scale(draw(st.sampled_from([correlated, duplicated, hidden, crowded, rare]))(rng, rng.normal(size=(n, p)), y))
    weights = draw(st.sampled_from([np.ones(n), 1.0 * rng.integers(3, size=n) + (np.arange(n) < 6)]))
    held_out = weights * (np.arange(n) % 7 == 0) * draw(st.booleans())
    return X, y, weights, held_out, draw(st.sampled_from([None, rng.choice([0.0, 0.3, 1.0, 2.0], p)]))


@settings(max_examples=500)
@given(problems(), st.sampled_from(RULES), st.sampled_from([1, 4, 30]))
def test_a_working_set_gives_the_path_on_all_columns(problem, rule, candidates):
    X, y, weights, held_out, factors = problem
    # The last steps towards interpolation are decided by rounding, on either path.
    stop = Stop(steps=int(0.7 * np.count_nonzero(weights - held_out)))
    full = least_angle_path(weighted_sample(X, y, weights), rule, stop, held_out=held_out, scale=factors)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(advancing, "candidates_among", lambda p: candidates)
        wide = least_angle_path(WideSample(X.T.copy(), y, weights), rule, stop, held_out=held_out, scale=factors)
    assert wide.variables.tolist() == full.variables.tolist()
    np.testing.assert_allclose(wide.alphas, full.alphas, atol=1e-8)
    np.testing.assert_allclose(wide.coefs, full.coefs, rtol=1e-6, atol=1e-7)


def test_a_whole_wide_path_is_scikit_learns():
    X, y = regression(60, 1500)
    alphas, _, coefs = lars_path(X, y, method="lasso", max_iter=10_000)
    path = least_angle_path(WideSample(X.T.copy(), y, np.ones(60)))
    np.testing.assert_allclose(path.alphas, alphas, atol=1e-8)
    np.testing.assert_allclose([path.dense(row) for row in path.coefs], coefs.T, atol=1e-7)


def test_paths_that_share_their_passes_keep_their_own_orders():
    X, y = regression(40, 1000, rho=0.6)
    held_out = 1.0 * (np.random.default_rng(0).random((30, 40)) < 0.3)
    both = weighted_sample(X, y), WideSample(X.T.copy(), y, np.ones(40))
    full, wide = (entry_orders(sample, held_out, LAR, rescale=True) for sample in both)
    assert [order.tolist() for order in wide] == [order.tolist() for order in full]


def test_large_batches_of_gram_columns_give_scikit_learns_path():
    X, y = regression(700, 1500, k=20, noise=5)
    alphas, _, coefs = lars_path(X, y, method="lasso", max_iter=150)
    path = least_angle_path(weighted_sample(X, y, paths=100), stop=Stop(steps=150))
    np.testing.assert_allclose(path.alphas, alphas, atol=1e-8)
    np.testing.assert_allclose(path.dense(path.coefs[-1]), coefs[:, -1], atol=1e-8)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Lasso", {}),
        ("Lasso", {"tune": "escv"}),
        ("Lasso", {"tune": "bic"}),
        ("Lasso", {"early_stop": False}),
        ("AdaptiveLasso", {}),
        ("RelaxedLasso", {}),
        ("FLASH", {}),
        ("FLASH", {"variant": "block", "max_break": 7}),
        ("Solar", {"holdout": True}),
        ("BSolar", {"subsamples": 2, "n_jobs": 2}),
        ("Bolasso", {"bootstraps": 4, "threshold": 0.5}),
        ("StabilitySelection", {"weakness": 0.5, "subsamples": 30}),
        ("Knockoff", {"q": 0.4}),
        ("Knockoff", {"statistic": "signed-max"}),
        ("PLSS", {"sigma": "auto"}),
    ],
    ids=str,
)
def test_every_selector_answers_alike_on_working_sets(name, parameters, monkeypatch):
    X, y = regression(50, 1000, k=4, rho=0.4)
    X[:, 500:520] = X[:, :20]
    selector = getattr(harness_selectors, name)(random_state=0, **parameters)
    assert advancing.is_wide(*X.shape)
    monkeypatch.setattr(advancing, "_JUMPS_FROM", 0)
    wide = clone(selector).fit(X, y)
    monkeypatch.setattr(advancing, "_WIDE_FROM", np.inf)
    full = clone(selector).fit(X, y)
    assert np.array_equal(wide.support_, full.support_)
    np.testing.assert_allclose(wide.scores_, full.scores_, atol=1e-7)
