import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import lars_path, orthogonal_mp

from harness_selectors.solvers.lasso import lasso_at
from harness_selectors.solvers.least_angle.homotopy import Rule, Stop
from harness_selectors.solvers.least_angle.paths import LAR, LASSO, entry_order, least_angle_path
from harness_selectors.solvers.least_angle.sample import weighted_sample
from harness_selectors.solvers.problem import Problem
from tests.problems import plain_flash, regression


def assert_optimal(X, y, weights, path, tolerance=1e-7):
    """The lasso's optimality conditions, at every breakpoint and halfway between them."""
    share = weights / weights.sum()
    X, y = X - share @ X, y - share @ y
    unit = np.sqrt(share @ y**2) + 1e-300
    assert path.alphas[-1] <= tolerance * unit
    for alpha in np.concatenate([path.alphas, (path.alphas[1:] + path.alphas[:-1]) / 2]):
        coef = path.coef_at(alpha)
        gradient = X.T @ (share * (y - X @ coef))
        assert np.abs(gradient).max() <= alpha + tolerance * unit
        assert np.abs(gradient - alpha * np.sign(coef))[coef != 0].max(initial=0) <= tolerance * unit


@pytest.mark.parametrize("paths", [0, 1000], ids=["columns on entry", "whole Gram"])
@pytest.mark.parametrize(("n", "p"), [(100, 20), (60, 40), (30, 90), (100, 100), (150, 500)])
def test_the_lasso_path_is_scikit_learns(n, p, paths):
    X, y = regression(n, p)
    alphas, _, coefs = lars_path(X, y, method="lasso", max_iter=10_000)
    path = least_angle_path(weighted_sample(X, y, paths=paths))
    np.testing.assert_allclose(path.alphas, alphas, atol=1e-8)
    np.testing.assert_allclose([path.dense(row) for row in path.coefs], coefs.T, atol=1e-8)


def test_lar_is_scikit_learns_while_no_coefficient_changes_sign():
    X, y = regression(200, 12, rho=0)
    _, order, coefs = lars_path(X, y, method="lar")
    path = least_angle_path(weighted_sample(X, y), LAR)
    assert list(path.variables) == list(order)
    np.testing.assert_allclose([path.dense(row) for row in path.coefs], coefs.T, atol=1e-8)


@pytest.mark.parametrize("delta", [0, 0.25, 0.6, 1])
def test_lar_and_flash_follow_the_papers_algorithm(delta):
    X, y = regression(40, 60, rho=0.6)
    path = least_angle_path(weighted_sample(X, y), Rule(drops=False, delta=float(delta)))
    for step, (active, beta) in enumerate(plain_flash(X, y, [delta] * 30), 1):
        assert list(path.variables[:step]) == active
        np.testing.assert_allclose(path.dense(path.coefs[step]), beta, atol=1e-8)


def test_block_flash_takes_its_one_forward_step_at_the_break_point():
    X, y = regression(60, 30, k=6, rho=0.5)
    path = least_angle_path(weighted_sample(X, y), Rule(drops=False, break_point=4))
    for step, (_, beta) in enumerate(plain_flash(X, y, [0, 0, 0, 1] + [0] * 10), 1):
        np.testing.assert_allclose(path.dense(path.coefs[step]), beta, atol=1e-8)


def test_after_the_break_point_block_flash_is_a_lasso_that_spares_the_first_variables():
    X, y = regression(40, 80, k=6, rho=0.6)
    path = least_angle_path(weighted_sample(X, y), Rule(break_point=3))
    free = X[:, path.variables[:3]]
    others = np.setdiff1d(np.arange(80), path.variables[:3])
    rest, left = (each - free @ np.linalg.lstsq(free, each)[0] for each in (X[:, others], y))
    expected = lars_path(rest, left, method="lasso", max_iter=45)[2].T
    ours = np.array([path.dense(row)[others] for row in path.coefs[3 : 3 + len(expected)]])
    assert ((expected[:-1] != 0) & (expected[1:] == 0)).any(), "the case should have a zero crossing"
    np.testing.assert_allclose(ours, expected, atol=1e-7)


def test_flash_at_one_is_orthogonal_matching_pursuit():
    X, y = regression(50, 80, rho=0.6)
    expected = orthogonal_mp(X / np.sqrt(50), y, n_nonzero_coefs=30, return_path=True).T / np.sqrt(50)
    path = least_angle_path(weighted_sample(X, y), Rule(delta=1.0), Stop(steps=30))
    np.testing.assert_allclose([path.dense(row) for row in path.coefs[1:]], expected, atol=1e-8)


def test_flash_near_zero_is_the_lasso_with_its_zero_crossings():
    X, y = regression(30, 60, rho=0.6)
    expected = lars_path(X, y, method="lasso", max_iter=35)[2].T
    path = least_angle_path(weighted_sample(X, y), Rule(delta=1e-10), Stop(steps=35))
    assert ((expected[:-1] != 0) & (expected[1:] == 0)).any(), "the case should have a zero crossing"
    np.testing.assert_allclose([path.dense(row) for row in path.coefs], expected, atol=1e-6)


@st.composite
def irregular_problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, p = draw(st.integers(2, 40)), draw(st.sampled_from([1, 2, 5, 12, 40, 300]))
    kind = draw(st.sampled_from(["gaussian", "binary", "sparse", "signs", "low rank"]))
    X = {
        "gaussian": lambda: rng.normal(size=(n, p)),
        "binary": lambda: 1.0 * (rng.random((n, p)) < 0.5),
        "sparse": lambda: 1.0 * (rng.random((n, p)) < 0.1),
        "signs": lambda: rng.choice([-1.0, 0, 1], (n, p)),
        "low rank": lambda: rng.normal(size=(n, 3)) @ rng.normal(size=(3, p)),
    }[kind]()
    if draw(st.booleans()):
        X[:, rng.integers(p, size=p // 2)] = X[:, rng.integers(p, size=p // 2)] * rng.choice([-1, 1], p // 2)
    if draw(st.booleans()):
        X[:, rng.integers(p)] = 0.7
    y = X[:, :3].sum(axis=1) + draw(st.sampled_from([0, 1])) * rng.integers(-1, 2, n)  # whole numbers make exact ties
    weights = np.bincount(rng.integers(n, size=n), minlength=n) * 1.0 if draw(st.booleans()) else np.ones(n)
    return X, y * draw(st.sampled_from([1e-8, 1, 1e8])), weights, draw(st.sampled_from([0, 1000]))


@settings(max_examples=600)
@given(irregular_problems())
def test_irregular_problems_meet_the_optimality_conditions(problem):
    X, y, weights, paths = problem
    path = least_angle_path(weighted_sample(X, y, weights, paths=paths))
    if np.ptp(y[weights > 0]) <= 1e-12 * np.abs(y).max():
        assert not path.coefs.any()
    else:
        assert_optimal(X, y, weights, path)


@settings(max_examples=400)
@given(irregular_problems(), st.sampled_from([0.25, 0.5, 0.75, 1.0]), st.integers(0, 4))
def test_every_flash_path_ends_at_least_squares(problem, delta, break_point):
    X, y, weights, paths = problem
    rule = Rule(break_point=break_point) if break_point else Rule(delta=delta)
    path = least_angle_path(weighted_sample(X, y, weights, paths=paths), rule)
    share = weights / weights.sum()
    residual = y - X @ path.dense(path.coefs[-1])
    assert np.abs(X.T @ (share * (residual - share @ residual))).max() <= 1e-6 * np.abs(y).max()


@pytest.mark.parametrize("delta", [0.25, 0.5, 0.75])
def test_flash_gets_past_bounds_that_have_shrunk_below_rounding(delta):
    for seed in range(5):
        X, y = regression(100, 100, k=10, rho=0, seed=seed)
        path = least_angle_path(weighted_sample(X, y), Rule(delta=delta))
        np.testing.assert_allclose(X @ path.dense(path.coefs[-1]), y, atol=1e-6)


def test_nearly_collinear_columns_meet_the_optimality_conditions():
    walk = np.random.default_rng(0).normal(size=400).cumsum().cumsum()
    X = np.column_stack([walk[60 - lag : -lag] for lag in range(1, 60)])
    X, y = (X - X.mean(axis=0)) / X.std(axis=0), walk[60:] - walk[60:].mean()
    assert_optimal(X, y, np.ones(len(y)), least_angle_path(weighted_sample(X, y)), tolerance=1e-6)


@pytest.mark.parametrize("paths", [0, 1000])
def test_weights_are_repeated_rows_and_a_fold_is_rows_removed(paths):
    X, y = regression(50, 30)
    rng = np.random.default_rng(1)
    counts = rng.integers(0, 4, 50)
    removed = rng.binomial(counts, 0.2)
    rows = np.repeat(np.arange(50), counts - removed)
    expected = lars_path(X[rows] - X[rows].mean(axis=0), y[rows] - y[rows].mean(), method="lasso")[2].T
    path = least_angle_path(weighted_sample(X, y, counts * 1.0, paths=paths), held_out=removed * 1.0)
    np.testing.assert_allclose([path.dense(row) for row in path.coefs], expected, atol=1e-8)


def test_stopping_rules_give_the_start_of_the_whole_path():
    X, y = regression(60, 40)
    sample = weighted_sample(X, y)
    whole, entries = least_angle_path(sample), entry_order(sample)
    assert list(entry_order(sample, LASSO, Stop(entered=7)).order) == list(entries.order[:7])
    stopped = least_angle_path(sample, LASSO, Stop(alpha=0.1))
    assert stopped.alphas[-1] <= 0.1 < stopped.alphas[-2]
    np.testing.assert_allclose(stopped.coef_at(0.1), whole.coef_at(0.1))


def test_a_working_set_gives_the_whole_problems_lasso():
    X, y = regression(60, 3000, k=8, rho=0.5)
    expected = least_angle_path(weighted_sample(X, y)).coef_at(0.05)
    np.testing.assert_allclose(lasso_at(Problem(X, y), 0.05).coef, expected, atol=1e-8)


def test_a_very_wide_path_needs_memory_in_proportion_to_x():
    X, y = regression(40, 100_000)
    tracemalloc.start()
    path = least_angle_path(weighted_sample(X, y))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.count_nonzero(path.coefs[-1]) == 39
    assert peak < 8 * X.nbytes
