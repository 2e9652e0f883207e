"""The model layer: each family's mathematics, and that the host and the selectors ask it."""

import ast
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import harness
import harness_selectors
from harness.model import BINOMIAL, FAMILIES, GAUSSIAN, Family
from harness_selectors import Lasso
from tests.conftest import ROOT
from tests.host.support import all_fits

pytestmark = pytest.mark.usefixtures("forked_workers")

TOY = Path(__file__).with_name("toy_family.py")
ORACLES = {"gaussian": sm.families.Gaussian(), "binomial": sm.families.Binomial()}
_NAMES_ONE = re.compile(r"(^|\W)(family|GAUSSIAN|BINOMIAL)(\.name)?$|^'binomial'$")
every_family = pytest.mark.parametrize("family", [GAUSSIAN, BINOMIAL], ids=lambda family: family.name)


def sample(family, seed, n=200):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 3)) * [1, 10, 0.1] + [0, 50, 0]
    predictor = (X - X.mean(axis=0)) @ [1, 0.05, 0] + 0.4
    return X, predictor, family.draw(rng, predictor)


@every_family
@given(seed=st.integers(0, 999))
def test_the_gradient_and_the_curvature_are_the_losss_derivatives(family, seed):
    (_, predictor, y), step = sample(family, seed, 20), 1e-4
    below, at, above = (family.loss(predictor + shift, y) for shift in (-step, 0, step))
    np.testing.assert_allclose(family.gradient(predictor, y), (above - below) / (2 * step), atol=1e-7)
    np.testing.assert_allclose(family.curvature(predictor), (above - 2 * at + below) / step**2, atol=1e-5)
    np.testing.assert_allclose(family.link(family.mean(predictor)), predictor, atol=1e-9)


def test_the_deviances_are_scikit_learns():
    _, predictor, y = sample(BINOMIAL, 0)
    assert GAUSSIAN.deviance(predictor, y).mean() == pytest.approx(mean_squared_error(y, predictor))
    assert BINOMIAL.deviance(predictor, y).mean() == pytest.approx(2 * log_loss(y, 1 / (1 + np.exp(-predictor))))


@every_family
def test_a_familys_own_fit_and_the_general_one_are_statsmodels(family):
    X, predictor, y = sample(family, 1)
    expected = sm.GLM(y, sm.add_constant(X), ORACLES[family.name]).fit()
    for fit in (family.fit(X, y, 1e-9), Family._maximise_likelihood(family, X, y, 1e-9)):
        np.testing.assert_allclose(fit.at(X), sm.add_constant(X) @ expected.params, atol=5e-3)
    alone = sm.GLM(y, np.ones(len(y)), ORACLES[family.name], offset=predictor).fit().params[0]
    assert [family.best_intercept(predictor, y), Family.best_intercept(family, predictor, y)] == pytest.approx(
        [alone] * 2
    )


@every_family
def test_both_ways_to_draw_have_the_familys_mean_and_variance(family):
    rng, predictor = np.random.default_rng(0), np.full(200_000, 0.7)
    for y in (family.draw(rng, predictor), family.response_at(predictor, rng.standard_normal(len(predictor)))):
        expected = family.mean(predictor)[0], family.curvature(predictor)[0]
        assert (y.mean(), y.var()) == pytest.approx(expected, abs=0.01)


@pytest.fixture
def toy():
    yield str(TOY)
    FAMILIES.pop("toy-counts", None)


def test_a_family_in_one_short_file_is_drawn_split_stored_and_scored(toy, tmp_path, cli, plugin):
    assert len(TOY.read_text().splitlines()) < 80
    study = {"selectors": f"{toy}::top_two,{toy}::slopes,sis", "dgps": f"{toy}::counts", "replicates": 2}
    harness.run(**study, out=tmp_path / "run", report=False)
    fits = harness.load(tmp_path / "run").fits.query("replicate == 1").set_index("selector")
    assert fits["status"].tolist() == ["ok", "ok", "skipped"]
    assert fits.loc["sis", "message"] == "has no version for a toy count response"
    assert fits["tpr"].tolist()[:2] == [1, 1]

    cli("replay", "run", "--selector", "toy_family.py::top_two", "--replicate", 1, "--save", "draw.npz")
    with np.load(tmp_path / "draw.npz") as draw:
        X, y, X_test, y_test, true = draw["X"], draw["y"], draw["X_test"], draw["y_test"], draw["coef"] != 0
    assert (len(y), len(y_test), y.max() > 3) == (240, 60, True)
    assert abs(np.sum(y_test == 0) - np.sum(y == 0) / 4) <= 1.25
    refit = sm.GLM(y, sm.add_constant(X[:, true]), sm.families.Poisson()).fit()
    expected = mean_poisson_deviance(y_test, refit.predict(sm.add_constant(X_test[:, true])))
    assert fits.loc["toy_family.py::top_two", "test_error"] == pytest.approx(expected, rel=1e-3)
    assert fits.loc["toy_family.py::slopes", "test_error"] == pytest.approx(expected, rel=0.2)

    later = plugin("""
        @harness.hookimpl
        def harness_metrics():
            return {"zeros": harness.Metric(lambda outcome: np.sum(outcome.data.test[1] == 0), None)}
    """)
    rescored = harness.run(**study, plugins=[later], out=tmp_path / "run", report=False).fits
    assert (rescored["zeros"][1], all_fits(tmp_path / "run")) == (np.sum(y_test == 0), 6)
    refused = harness.run(f"{toy}::top_two", f"{toy}::counts:negative=true", replicates=1).fits
    assert "whole numbers from 0" in refused["message"][0]


def two_values(rng, family="gaussian", low=0):
    X = rng.standard_normal((300, 4))
    y = np.where(3 * X[:, 0] + rng.logistic(size=300) > 0, 1.0, low)
    return harness.Dataset(X[:150], y[:150], support=[0], test=(X[150:], y[150:]), family=family)


@pytest.mark.parametrize("low", [0, -1])
def test_two_values_of_a_gaussian_dgp_are_fitted_and_scored_as_numbers_with_advice(low):
    auto = [name for name in harness_selectors.__all__ if getattr(getattr(harness_selectors, name)(), "family", 0)]
    assert len(auto) == 14
    few = {"Bolasso": {"bootstraps": 4}, "Knockoff": {"q": 0.9}, "Boruta": {"trees": 5, "rounds": 9}}
    selectors = [getattr(harness_selectors, name)(**few.get(name, {})) for name in auto]
    fits = harness.run(selectors, {"name": two_values, "low": low}, replicates=1).fits
    assert (fits["test_error"] < 0.3 * (1 - low) ** 2).all()
    assert fits["warnings"].str.contains('state family="binomial"').all()


def returns_its_lasso(X, y):
    return Lasso(random_state=0).fit(X, y)


@pytest.mark.parametrize(
    ("family", "selector", "most"),
    [
        ("gaussian", Lasso(family="binomial"), 0.2),
        ("gaussian", returns_its_lasso, 0.2),
        ("gaussian", make_pipeline(StandardScaler(), Lasso(family="binomial")), 0.2),
        ("gaussian", SelectFromModel(Lasso(family="binomial"), threshold=1e-9), 0.2),
        ("binomial", RFE(Lasso(family="gaussian"), n_features_to_select=2), 0.95),
        ("binomial", Lasso(family="gaussian"), 0.95),
    ],
)
@pytest.mark.slow
def test_coefficients_of_another_family_are_never_scored_as_the_draws(family, selector, most):
    fit = harness.run([selector], {"name": two_values, "family": family}, replicates=1).fits.iloc[0]
    assert (fit["status"], fit["tpr"], fit["test_error_refit"]) == ("ok", 1, True)
    assert fit["test_error"] < most


@pytest.mark.parametrize("wrap", [partial(make_pipeline, StandardScaler()), partial(SelectFromModel, threshold=1e-9)])
@pytest.mark.slow
def test_a_wrapped_selector_does_not_guess_the_family(wrap):
    guessing, told = wrap(Lasso(random_state=0)), wrap(Lasso(family="gaussian", random_state=0))
    fits = harness.run([guessing, told], two_values, replicates=1).fits
    assert fits["test_error"][0] == fits["test_error"][1] < 0.2
    assert not fits["test_error_refit"].any()


def test_a_draw_with_one_class_gets_the_empty_model():
    lasso = Lasso()
    lasso.use_family("binomial")
    lasso.fit(np.random.default_rng(0).standard_normal((20, 3)), np.ones(20))
    assert (lasso.get_support().any(), lasso.intercept_ > 15) == (False, True)


def asks_the_family(condition):
    """By a trait, by comparing it or its name, or by whether a table's target has classes."""
    for node in ast.walk(condition):
        if isinstance(node, ast.Attribute) and node.attr in ("is_least_squares", "has_classes", "binary"):
            return True
        if isinstance(node, ast.Compare) and any(
            map(_NAMES_ONE.search, map(ast.unparse, [node.left, *node.comparators]))
        ):
            return True
    return ast.unparse(condition) in ("classes", "binary")


def family_tests():
    """Each condition in the product that turns on the kind of response, outside the families' own files."""
    for file in sorted([*ROOT.glob("harness/**/*.py"), *ROOT.glob("plugins/harness_*/**/*.py")]):
        if {"model", "losses"} & set(file.relative_to(ROOT).parts):
            continue
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            for test in [node.test] if isinstance(node, ast.If | ast.IfExp | ast.While) else getattr(node, "ifs", []):
                if asks_the_family(test):
                    yield f"{file.relative_to(ROOT)}: {ast.unparse(test)}"


def test_few_lines_outside_the_model_ask_which_family_it_is():
    assert len(asking := list(family_tests())) <= 15, "\n".join(asking)
