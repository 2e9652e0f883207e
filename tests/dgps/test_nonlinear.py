import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.datasets import make_friedman1

import harness
from harness_dgps.general import nonlinear
from harness_dgps.league import nonlinear_setting
from harness_dgps.shapes import signal_of

SHAPES = ["friedman", "smooth", "interactions", "thresholds", "bumps"]


def test_friedmans_function_is_scikit_learns():
    U, y = make_friedman1(50, 5, random_state=0)
    np.testing.assert_allclose(signal_of("friedman", special.ndtri(U)), y, atol=0.05)


@settings(max_examples=40)
@given(
    shape=st.sampled_from(SHAPES),
    k=st.integers(2, 12),
    dgp=st.sampled_from([nonlinear, nonlinear_setting]),
    design=st.sampled_from(["independent", "block", "genotype"]),
)
def test_just_the_true_variables_move_the_signal_and_the_snr_is_as_asked(shape, k, dgp, design):
    data = dgp(np.random.default_rng(k), n=1000, p=20, k=k, shape=shape, snr=2.0, design=design)
    signal = data.nonlinear_signal(data.X)
    moves = [
        not np.allclose(data.nonlinear_signal(np.where(own, data.X[::-1], data.X)), signal) for own in np.eye(20) > 0
    ]
    assert moves == list(data.truth)
    assert sum(moves) == k
    assert signal.var() / np.var(data.y - signal) == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("shape", ["interactions", "bumps"])
def test_no_column_is_correlated_with_an_even_signal(shape):
    data = nonlinear(np.random.default_rng(0), n=20_000, p=6, shape=shape)
    assert np.abs(np.corrcoef(data.y, data.X.T)[0, 1:]).max() < 0.04


@pytest.mark.usefixtures("forked_workers")
def test_a_run_has_no_irrepresentable_value_and_no_metric_of_coefficients():
    fits = harness.run("lasso,dcor:size=3", "nonlinear:k=3:shape=bumps,nonlinear:k=0", replicates=2, report=False).fits
    assert (fits["status"] == "ok").all()
    assert (
        fits.reindex(columns=["irrepresentable", "l2_error", "relative_error", "relative_risk"]).isna().all(axis=None)
    )
    errors = fits[fits["tpr"].notna()].groupby("selector")["test_error"].mean()
    assert errors["dcor:size=3"] < 0.5 * errors["lasso"]


def test_one_variable_cannot_interact():
    with pytest.raises(harness.UsageError, match="an interaction needs two"):
        harness.run("lasso", "nonlinear:k=1:shape=interactions", report=False)
