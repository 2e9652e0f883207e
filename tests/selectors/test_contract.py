"""What holds for every built-in selector."""

import doctest
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import harness
import harness_selectors
import harness_selectors as selectors
from harness import Decline
from harness.testing import check_selector
from harness_selectors import solar
from tests.problems import classification, regression

FEWER = {
    "Bolasso": {"bootstraps": 8},
    "PLSS": {"sigma": "auto"},
    "DataSplitting": {"splits": 1, "q": 0.4},
    "IPSS": {"pairs": 5},
    "Boruta": {"trees": 3, "rounds": 9},
    "HSICLasso": {"block": 60},
    "Slab": {"max_sweeps": 300, "chains": 2},
}
DEFAULTS = [getattr(selectors, name)(**FEWER.get(name, {})) for name in selectors.__all__]
VARIANTS = [
    selectors.Solar(solver="cd", ranks="authors", holdout=True),
    selectors.Bolasso(bootstraps=4, solver="cd", grouped=True, threshold="S"),
    selectors.StabilitySelection(pairs=True, weakness=0.5, subsamples=20),
    selectors.StabilitySelection(assumption="r-concave", subsamples=20),
    selectors.Knockoff(construction="fixed", statistic="difference", plus=False),
    selectors.Knockoff(s="mvr", statistic="signed-max", plus=False),
    selectors.Knockoff(repeats=2, q=0.6),
    selectors.DataSplitting(splits=3, q=0.4),
    selectors.SLOPE(sequence="gaussian"),
    selectors.BenjaminiHochberg(test="debiased", rule="by"),
    selectors.FLASH(variant="block", max_break=4),
    selectors.Lasso(tune="escv"),
    selectors.Lasso(tune="bic"),
    selectors.MCP(tune="sic"),
    selectors.AdaptiveLasso(initial="ridge"),
    selectors.AdaptiveLasso(tune="1se", family="auto"),
    selectors.Lasso(tune="escv-local", rule="strong"),
    selectors.ForwardSelection(by="rss", tune="bic"),
    selectors.SureIndependenceScreening(iterations=3, family="auto"),
    *(selectors.Solar(variant=name, subsamples=3, family="auto") for name in ("adaptive", "elastic-net", "fused")),
    *(selectors.ABESS(family="auto"), selectors.PLSS(sigma="auto", family="auto"), selectors.SCAD(family="auto")),
]


BY_CHANCE = {
    f"check_sample_weight_equivalence_on_{kind}_data": "A weighted row stays in one fold, and its copies do not."
    for kind in ("dense", "sparse")
}


def seeded(selector, **settings):
    return clone(selector).set_params(**settings, **{"random_state": 0} if hasattr(selector, "random_state") else {})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("selector", DEFAULTS, ids=repr)
@pytest.mark.slow
def test_scikit_learns_estimator_checks(selector):
    check_estimator(
        seeded(selector, **{"folds": 3} if hasattr(selector, "folds") else {}),
        on_skip=None,
        expected_failed_checks=BY_CHANCE,
    )


@pytest.mark.parametrize("selector", DEFAULTS, ids=repr)
@pytest.mark.slow
def test_the_harness_contract(selector):
    check_selector(selector)


@pytest.mark.parametrize("selector", DEFAULTS + VARIANTS, ids=repr)
def test_units_change_no_selection_and_coefficients_come_back_in_them(selector):
    X, y = regression(90, 15)
    units = np.logspace(-6, 6, 15)
    first = seeded(selector).fit(X, y)
    for unit in (1e-8, 1e8):
        second = seeded(selector).fit((X + 3) * units, (y - 2) * unit)
        assert np.array_equal(first.get_support(), second.get_support())
        predicted = (X + 3) * units @ second.coef_ + second.intercept_
        np.testing.assert_allclose(predicted / unit + 2, X @ first.coef_ + first.intercept_, atol=1e-4)


@pytest.mark.parametrize("selector", DEFAULTS + VARIANTS, ids=repr)
@settings(max_examples=12)
@given(n=st.integers(4, 25), p=st.sampled_from([1, 3, 30]), seed=st.integers(0, 10**6), binary=st.booleans())
def test_tiny_tables_of_zeros_and_ones_give_a_finite_answer_or_a_reason(selector, n, p, seed, binary):
    rng = np.random.default_rng(seed)
    X = 1.0 * (rng.random((n, p)) < 0.3)
    try:
        fitted = seeded(selector).fit(X, rng.integers(2 if binary else 4, size=n))
    except Decline as reason:
        assert str(reason)
        return
    assert np.isfinite([*fitted.coef_, *fitted.scores_, fitted.intercept_]).all()
    assert not fitted.get_support()[np.ptp(X, axis=0) == 0].any()


@pytest.mark.parametrize("selector", [each for each in DEFAULTS if hasattr(each, "n_jobs")], ids=repr)
def test_threads_change_nothing(selector):
    X, y = regression(60, 40)
    assert np.array_equal(seeded(selector, n_jobs=3).fit(X, y).scores_, seeded(selector).fit(X, y).scores_)


@pytest.mark.parametrize("selector", [each for each in DEFAULTS if "binomial" in each.families], ids=repr)
def test_two_classes_of_text_rank_the_true_variables_first(selector):
    X, y = classification(500, 30)
    fitted = seeded(selector, family="auto").fit(X, np.where(y == 1, "yes", "no"))
    assert fitted.scores_[1:3].min() >= fitted.scores_[3:].max()
    assert fitted.coef_[2] >= 0 >= fitted.coef_[1]


def test_a_pipeline_keeps_the_column_names():
    X, y = regression(100, 6, k=2, noise=0.2)
    model = make_pipeline(selectors.BSolar(random_state=0), LinearRegression()).fit(
        pd.DataFrame(X, columns=list("abcdef")), y
    )
    assert list(model[0].get_feature_names_out()) == ["a", "b"]


def test_an_impossible_parameter_is_refused_by_fit():
    with pytest.raises(ValueError, match="subsamples must be a whole number at least 2"):
        selectors.Solar(subsamples=1).fit(*regression(20, 3))


def test_an_estimator_pickled_without_a_later_parameter_keeps_its_old_form():
    old = selectors.PLSS(noise="refit")
    del old.penalty
    assert repr(clone(pickle.loads(pickle.dumps(old)))) == "PLSS(penalty='sigma')"


def test_the_docstring_example():
    assert doctest.testmod(solar) == (0, 4)


def test_the_protocol_takes_every_selector_and_refuses_what_cannot_select():
    assert all(isinstance(getattr(harness_selectors, name)(), harness.Selector) for name in harness_selectors.__all__)
    assert not isinstance(LinearRegression(), harness.Selector)
