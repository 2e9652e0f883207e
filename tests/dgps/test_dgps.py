import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.linalg import toeplitz
from sklearn.datasets import load_diabetes

from harness import Dataset, UsageError
from harness.discovery.registry import Registry
from harness.execution.fitting import draw
from harness.planning.entries import resolve
from harness.testing import check_dgp
from harness.workflows.check import stand_in_table
from harness_dgps import general, harness_dgps, rotated
from harness_dgps.designs import gaussian_design

OF_OTHER_FAMILIES = ("survival", "poisson", "multinomial")  # whose truths are checked in host/test_responses.py
ON_REAL_DESIGNS = {"data", "bundled", "plss-riboflavin"}


def drawn(text, table=None):
    return draw(resolve("DGP", text, Registry(), table)[0], 0, 0)


@pytest.mark.parametrize("name", harness_dgps())
def test_the_harness_contract(name):
    check_dgp(name)


@pytest.mark.parametrize(
    ("design", "rho"),
    [("independent", 0), ("ar1", 0.7), ("ar1", -0.5), ("equicorrelated", 0.5), ("equicorrelated", -0.15)],
)
def test_designs_have_their_covariance_and_form_no_p_by_p_matrix(design, rho):
    expected = toeplitz(rho ** np.arange(6)) if design == "ar1" else rho + (1 - rho) * np.eye(6)
    np.testing.assert_allclose(
        np.cov(gaussian_design(np.random.default_rng(0), 50_000, 6, design, rho).T), expected, atol=0.025
    )
    tracemalloc.start()
    X = gaussian_design(np.random.default_rng(0), 20, 20_000, design, abs(rho))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes


@pytest.mark.parametrize(
    "name", [name for name in harness_dgps() if name not in {*ON_REAL_DESIGNS, "nonlinear", *OF_OTHER_FAMILIES}]
)
def test_the_stated_truth_is_the_regression_of_y_on_x(name):
    """The nonlinear DGP has no coefficients. test_nonlinear.py checks its truth."""
    data = drawn(f"{name}:n=20000:p=25")
    model = sm.Logit if data.family == "binomial" else sm.OLS
    fit = model(data.y, data.X).fit(**{"disp": False} if data.family == "binomial" else {})
    assert np.abs((fit.params - data.coef) / fit.bse).max() < 4.5


@pytest.mark.parametrize("design", ["ar1", "equicorrelated"])
def test_snr_is_the_variance_of_the_signal_over_that_of_the_noise(design):
    data = drawn(f"linear:n=50000:p=12:k=6:rho=0.6:design={design}:snr=2.5")
    signal = data.X @ data.coef
    assert signal.var() / (data.y - signal).var() == pytest.approx(2.5, rel=0.05)


def test_the_papers_stated_correlations():
    confounded, collided = drawn("solar-confounder:n=50000:p=3"), drawn("solar-collider:n=50000:p=2")
    np.testing.assert_allclose(np.corrcoef(confounded.y, confounded.X.T)[0, 1:], [0.7, 0.2, 0.3], atol=0.015)
    assert abs(np.corrcoef(collided.y, collided.X[:, 0])[0, 1]) < 0.015
    np.testing.assert_allclose(np.cov(drawn("plss-irc:n=50000:p=5").X.T)[4], [0.25] * 4 + [1], atol=0.02)
    X = drawn("solar-irc:n=50000:p=6:omega=0.5").X
    assert np.abs(np.linalg.lstsq(X[:, :5], X[:, 5])[0]).sum() == pytest.approx(1, abs=0.04)  # μ(F) = 2ω


def test_flash_has_a_validation_set_of_half_the_rows():
    for name, n in (("flash", 100), ("flash-bernoulli", 400)):
        data = drawn(name)
        assert (len(data.y), len(data.validation[1])) == (n, n // 2)


def test_signals_are_planted_in_the_tables_own_distinct_columns():
    X = np.random.default_rng(0).normal(size=(200, 4))[:, [0, 1, 1, 2, 3, 0]]
    data = drawn("data:k=4:snr=9", Dataset(X, X[:, 0], copy_of=np.array([0, 1, 1, 3, 4, 0])))
    assert np.array_equal(data.X, X)
    assert np.flatnonzero(data.coef).tolist() == [0, 1, 3, 4]
    assert np.var(X @ data.coef) == pytest.approx(9)


def test_the_riboflavin_protocol_plants_among_the_most_associated_columns():
    table = stand_in_table()
    data = drawn("plss-riboflavin:p=200", table)
    strength = np.abs((table.y - table.y.mean()) @ data.X)
    np.testing.assert_allclose(strength, np.sort(np.abs((table.y - table.y.mean()) @ table.X))[::-1][:200])
    assert data.coef[:50].sum() == data.coef.sum() == 10


@pytest.mark.parametrize("name", sorted(harness_dgps().keys() - ON_REAL_DESIGNS))
def test_the_stated_covariance_is_that_of_the_rows(name):
    correlated = ":rho=0.4" if name in ("linear", "logistic", "abess", "plss", "flash", "flash-bernoulli") else ""
    data = drawn(f"{name}:n=40000:p=24{correlated}")
    np.testing.assert_allclose(np.cov(data.X.T), data.covariance(), atol=0.03, rtol=0.03)


@pytest.mark.parametrize("name", ["solar", "solar-irc", "solar-collider", "plss-irc", "abess", "wang"])
def test_test_rows_follow_the_same_model(name):
    data = drawn(f"{name}:n=3000:p=25:n_test=4000")
    errors = [np.mean((y - X @ data.coef) ** 2) for X, y in ((data.X, data.y), data.test)]
    assert (data.X.shape, data.test[0].shape) == ((3000, 25), (4000, 25))
    assert errors[0] == pytest.approx(errors[1], rel=0.15)


def test_wangs_designs_have_their_blocks_and_their_signals():
    chains, blocks = drawn("wang:design=toeplitz:n=4000:p=250:k=4"), drawn("wang:design=pairwise:n=4000:p=50:k=5:snr=9")
    assert np.flatnonzero(chains.coef).tolist() == [49, 56, 149, 156]
    np.testing.assert_allclose(np.corrcoef(chains.X[:, [49, 56, 99, 100]].T)[[0, 2], [1, 3]], [0.95**7, 0], atol=0.04)
    assert np.bincount(np.flatnonzero(blocks.coef) // 10).tolist() == [2, 2, 1]
    np.testing.assert_allclose(np.cov(blocks.X.T), blocks.covariance(), atol=0.07)
    assert np.mean((blocks.X @ blocks.coef) ** 2) / blocks.noise_variance == pytest.approx(9)
    with pytest.raises(UsageError, match="2 to a block of 100, do not fit"):
        drawn("wang:design=toeplitz:k=12")


def test_a_bundled_design_is_the_tables_own_rows_and_tests_on_the_others():
    data, table = drawn("bundled:n=242:snr=3"), load_diabetes().data
    X = np.vstack([data.X, data.test[0]])
    assert X.shape == (442, 64)
    np.testing.assert_allclose(np.sort(X[:, :10], axis=0), np.sort(table / table.std(axis=0), axis=0), atol=1e-9)
    assert np.var(X @ data.coef) == pytest.approx(3)
    with pytest.raises(UsageError, match="442 rows"):
        drawn("bundled:n=243")


@pytest.mark.parametrize("signal", ["constant", "weak"])
def test_a_rotated_draw_is_the_plain_one_with_its_columns_turned(signal):
    settings = {"n": 20, "p": 30, "k": 3, "rho": 0.5, "placement": "first", "signal": signal, "n_validation": 5}
    plain, turned = (dgp(np.random.default_rng(0), **settings) for dgp in (general.linear, rotated.linear))
    step = int(np.argmax(turned.X[0] == plain.X[0, 0]))
    assert step
    for ours, theirs in zip(
        *((d.X, d.test[0], d.validation[0], d.coef, d.truth) for d in (turned, plain)), strict=True
    ):
        np.testing.assert_array_equal(ours, np.roll(theirs, step, axis=-1))
    np.testing.assert_array_equal(turned.covariance(), np.roll(plain.covariance(), step, axis=(0, 1)))
    np.testing.assert_array_equal(turned.y, plain.y)
