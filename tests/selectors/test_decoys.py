"""ET-Lasso and knockoffs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize
from scipy.special import expit
from sklearn.covariance import ledoit_wolf

from benchmarks.peers.plugin import PlainETLasso
from harness import Decline
from harness.model import BINOMIAL
from harness_dgps.general import linear, logistic
from harness_selectors import ETLasso, Knockoff
from harness_selectors.knockoff import knockoff_threshold
from harness_selectors.solvers.descent.path import Descent
from harness_selectors.solvers.knockoffs import construction as knockoffs
from harness_selectors.solvers.knockoffs.shrinkage import Moments, ledoit_wolf_shrinkage
from harness_selectors.solvers.problem import Problem
from tests.problems import classification, regression


@pytest.mark.parametrize("seed", range(12))
def test_et_lasso_is_the_lasso_path_of_the_augmented_design(seed):
    X, y = regression(80, 150, k=seed % 6, rho=0.25 * (seed % 3), noise=1 + seed % 4, seed=seed)
    expected = PlainETLasso(random_state=seed).fit(X, y).get_support()
    assert np.array_equal(ETLasso(random_state=seed).fit(X, y).get_support(), expected)


@pytest.mark.parametrize("seed", range(3))
def test_logistic_et_lasso_keeps_what_is_active_when_the_first_decoy_reaches_the_penalty(seed):
    X, y = classification(200, 20, k=4, seed=seed)
    permuted = X[np.random.default_rng(seed).permutation(200)]
    descent, entered = Descent(Problem(X, y, BINOMIAL), np.ones(200)), np.zeros(20, dtype=bool)
    for alpha in np.geomspace(0.5, 0.001, 3000):
        fit = descent.solve(np.full(20, alpha))
        if np.abs(permuted.T @ (y - expit(X @ fit.coef + fit.intercept))).max() / 200 >= alpha:
            break
        entered |= fit.coef != 0
    assert np.array_equal(ETLasso(stages=1, random_state=seed).fit(X, y).get_support(), entered)


@pytest.mark.parametrize(
    ("dgp", "shape", "options"),
    [
        (linear, {"n": 200, "p": 60}, {}),
        (linear, {"n": 120, "p": 200, "amplitude": 1.0}, {}),
        (linear, {"n": 200, "p": 60}, {"statistic": "signed-max", "s": "mvr"}),
        (linear, {"n": 200, "p": 60}, {"construction": "fixed"}),
        (linear, {"n": 200, "p": 60}, {"construction": "fixed", "s": "mvr", "statistic": "signed-max"}),
        (logistic, {"n": 400, "p": 40, "amplitude": 1.0}, {"statistic": "signed-max"}),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
@pytest.mark.slow
def test_knockoffs_hold_their_fdr_and_have_power(dgp, shape, options):
    rates = []
    for seed in range(60):
        data = dgp(np.random.default_rng(seed), **{"k": 15, "rho": 0.3, "amplitude": 0.5} | shape)
        support = Knockoff(q=0.2, random_state=1000 + seed, **options).fit(data.X, data.y).get_support()
        rates.append([support[data.coef != 0].mean(), support[data.coef == 0].sum() / max(1, support.sum())])
    tpr, fdp = np.transpose(rates)
    assert fdp.mean() <= 0.2 + 2.5 * fdp.std() / np.sqrt(60)
    assert tpr.mean() > 0.5


@pytest.mark.parametrize("separation", ["equicorrelated", "mvr"])
def test_fixed_knockoffs_match_the_gram_matrix(separation):
    X, _ = regression(50, 12, rho=0.6)
    copies = knockoffs.fixed_knockoffs(X, separation)(np.random.default_rng(0))
    gap = X.T @ X - X.T @ copies
    np.testing.assert_allclose(copies.T @ copies, X.T @ X, atol=1e-8)
    np.testing.assert_allclose(gap, np.diag(np.diag(gap)), atol=1e-8)
    np.testing.assert_allclose(copies.mean(axis=0), 0, atol=1e-8)
    assert np.diag(gap).min() > 1


@pytest.mark.parametrize(("n", "p"), [(60, 20), (20, 60)])
def test_gaussian_knockoffs_are_the_textbook_formula_on_the_ledoit_wolf_covariance(n, p):
    X, _ = regression(n, p, rho=0.4)
    covariance = ledoit_wolf(X)[0]
    s, precision = min(1, 2 * linalg.eigvalsh(covariance)[0]), linalg.inv(covariance)
    values, vectors = linalg.eigh(2 * s * np.eye(p) - s**2 * precision)
    noise = np.random.default_rng(0).standard_normal((n, p)) @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    shrinkage = np.full(p, ledoit_wolf_shrinkage(Moments(X)))
    copies = knockoffs.gaussian_knockoffs(Moments(X), shrinkage, "equicorrelated")(np.random.default_rng(0))
    np.testing.assert_allclose(copies, X - s * X @ precision + noise, atol=1e-6)


def test_mvr_is_the_minimum_that_a_general_optimiser_finds():
    covariance = linalg.toeplitz(0.6 ** np.arange(6))

    def loss(s):
        values = linalg.eigvalsh(2 * covariance - np.diag(s))
        return np.sum(1 / values) + np.sum(1 / s) if min(*values, *s) > 0 else 1e6

    expected = optimize.minimize(
        loss, np.full(6, 0.25), method="Nelder-Mead", options={"xatol": 1e-6, "maxiter": 9000}
    ).x
    np.testing.assert_allclose(
        knockoffs.mvr_separation(covariance, linalg.eigvalsh(covariance)[0]), expected, atol=5e-3
    )


@given(st.lists(st.integers(-4, 9), max_size=40), st.sampled_from([0.1, 0.25, 0.5]), st.booleans())
def test_the_threshold_is_equation_2_15(W, q, plus):
    valid = [t for t in map(abs, W) if t and (plus + sum(w <= -t for w in W)) / max(1, sum(w >= t for w in W)) <= q]
    assert knockoff_threshold(np.array(W, dtype=float), q, plus) == min(valid, default=np.inf)


def test_knockoffs_say_why_they_select_nothing_or_decline():
    X, y = regression(60, 40)
    assert "1/q = 10" in Knockoff(random_state=0).fit(X, y).note_
    with pytest.raises(Decline, match="n > 2p"):
        Knockoff(construction="fixed").fit(X, y)


def test_data_simulated_from_the_selectors_own_seed_do_not_become_their_knockoffs():
    X = np.random.default_rng(0).standard_normal((200, 40))
    assert Knockoff(random_state=0).fit(X, X[:, :15].sum(axis=1)).get_support()[:15].all()
