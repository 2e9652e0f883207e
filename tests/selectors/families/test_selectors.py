"""Every selector on every family: it finds strong signals, or declines with the reason."""

import contextlib
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.preprocessing import scale
from sksurv.util import Surv

import harness_selectors
from harness import Decline
from harness.model import COX
from harness_selectors import ABESS, MCP, SCAD, Knockoff, Lasso, Slab, Solar, StabilitySelection
from harness_selectors.general import GeneralSelector
from harness_selectors.solvers.problem import Problem
from tests.responses import FAMILIES, NEW_FAMILIES, drawn

QUICK = {"bootstraps": 4, "subsamples": 6, "folds": 3, "random_state": 0, "delta": 0.5, "plus": False}
EVERY = [getattr(harness_selectors, name) for name in harness_selectors.__all__]
GENERAL = [each for each in EVERY if issubclass(each, GeneralSelector)]
EXTRAS = ("sample_weight", "offset", "covariates")


def quick(selector, family, **more):
    made = selector()
    wanted = QUICK | {"family": family, "sigma": "auto" if selector.__name__ == "PLSS" else None}
    wanted |= {"q": 4} if selector is StabilitySelection else {}
    return made.set_params(**{name: value for name, value in wanted.items() if name in made.get_params()} | more)


@pytest.mark.parametrize("selector", GENERAL, ids=lambda each: each.__name__)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_general_selector_finds_strong_signals_beside_weights_an_offset_and_covariates(selector, family):
    for extras in [EXTRAS, ()][: 1 + (family in NEW_FAMILIES)] if family in selector.families else ():
        X, y, extra = drawn(family, n=320, p=50, extras=extras, strength=0.8)
        fit = quick(selector, family).fit(X, y, **extra)
        assert fit.support_[:3].all()
        is_marginal = selector.__name__ == "SureIndependenceScreening"  # and the true effects all but cancel
        assert is_marginal or set(np.argsort(-fit.scores_, kind="stable")[:3]) == {0, 1, 2}
        assert fit.coef_.shape == (3, 50)[family != "multinomial" :]
        assert hasattr(fit, "covariate_coef_") == bool(extras)


@pytest.mark.parametrize("selector", [each for each in EVERY if each not in GENERAL], ids=lambda each: each.__name__)
def test_any_other_declines_them(selector):
    X, y, extra = drawn("gaussian", extras=EXTRAS)
    for name, word in zip(EXTRAS, ("weights", "offset", "covariates"), strict=True):
        with pytest.raises(Decline, match=f"takes no {word}"):
            selector().fit(X, y, **{name: extra[name]})
    with pytest.raises(Decline, match=r"no version for a survival response|y has 2 columns"):
        selector().fit(*drawn("cox")[:2])


@pytest.mark.parametrize("selector", [Lasso, MCP, SCAD, ABESS, StabilitySelection, Knockoff], ids=lambda s: s.__name__)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_group_form_selects_whole_terms(selector, family):
    X, y, _ = drawn(family, n=300, p=36, strength=0.8)
    terms = np.arange(36) % 12  # not side by side
    support = quick(selector, family).fit(X, y, terms=terms).support_.reshape(3, 12)
    assert (support == support[0]).all()
    assert support[0, :3].all()


@pytest.mark.parametrize(
    "selector", [each for each in GENERAL if each.__name__ != "SureIndependenceScreening"], ids=lambda s: s.__name__
)
def test_a_column_that_only_resembles_a_covariate_is_not_ranked_first(selector):
    rng = np.random.default_rng(0)
    X, age = rng.standard_normal((300, 20)), rng.standard_normal(300)
    X[:, 5] = age + 0.5 * X[:, 5]
    y = COX.draw(rng, 2 * age + 0.7 * X[:, 9])
    assert quick(selector, "cox").fit(X, y).coef_[5] * X[:, 5].std() > 0.5
    adjusted = quick(selector, "cox").fit(X, y, covariates=age)
    assert (adjusted.support_[9], abs(adjusted.coef_[5]) < 0.25) == (True, True)
    assert adjusted.covariate_coef_ == pytest.approx([2], abs=0.5)


def test_survival_times_come_in_any_of_their_forms():
    X, y, _ = drawn("cox")
    expected = Lasso(family="cox", random_state=0).fit(X, y).coef_
    for form in (y.tolist(), Surv.from_arrays(y[:, 1] == 1, y[:, 0]), y.astype(int)):
        np.testing.assert_array_equal(Lasso(random_state=0).fit(X, form).coef_, expected)


def test_the_held_out_linear_predictor_takes_a_smaller_penalty_on_average():
    alphas = [
        [
            Lasso(cox_cv=way, grid=40, random_state=0).fit(*drawn("cox", 80, 100, seed)[:2]).alpha_
            for way in ("vvh", "linear_predictor")
        ]
        for seed in range(8)
    ]
    assert np.mean(np.log(alphas) @ [1, -1]) > 0.02


def test_folds_keep_the_share_of_events():
    X, y, _ = drawn("cox")
    y[:, 1] = np.arange(len(y)) < 10
    assert (Problem(X, y, COX).folds(10, np.random.default_rng(0)).held_out @ y[:, 1] == 1).all()


@pytest.mark.parametrize(
    ("family", "spoil", "reason"),
    [
        ("cox", lambda y: y * [-1, 1], "above zero"),
        ("cox", lambda y: y - [1, 0], "above zero"),
        ("cox", lambda y: y * [1, 0], "no events"),
        ("cox", lambda y: y * [1, 2], "1 for an event"),
        ("cox", lambda y: y[:, 0], "two columns"),
        ("poisson", lambda y: y - 1, "cannot be negative"),
        ("multinomial", lambda y: np.arange(len(y)), "up to 50 classes"),
    ],
)
def test_a_bad_response_is_named(family, spoil, reason):
    X, y, _ = drawn(family)
    with pytest.raises(ValueError, match=reason):
        Lasso(family=family).fit(X, spoil(y))


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ({"sample_weight": -np.ones(120)}, "cannot be negative"),
        ({"sample_weight": np.zeros(120)}, "is zero"),
        ({"offset": np.ones(7)}, "must have shape"),
        ({"covariates": np.full((120, 2), np.nan)}, "NaN"),
        ({"covariates": [["a"]] * 120}, "must be numbers"),
        ({"terms": [1, 2]}, "a label for each column"),
    ],
)
def test_bad_extras_are_named(extra, reason):
    with pytest.raises(ValueError, match=reason):
        Lasso(family="poisson").fit(*drawn("poisson")[:2], **extra)


def test_a_few_whole_numbers_are_still_a_quantity_with_a_warning(recwarn):
    X, y, _ = drawn("multinomial")
    stated = Lasso(family="gaussian", random_state=0).fit(X, y)
    assert not recwarn
    with pytest.warns(UserWarning, match='family="multinomial"'):
        np.testing.assert_array_equal(Lasso(random_state=0).fit(X, y).coef_, stated.coef_)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_slab_takes_whole_terms_with_its_draws_in_the_original_units(family):
    X, y, _ = drawn(family, n=400, p=36, strength=0.8)
    fit = Slab(q=0.05, random_state=0).fit(X, y, terms=np.arange(36) % 12)
    assert np.flatnonzero(fit.support_).tolist() == [0, 1, 2, 12, 13, 14, 24, 25, 26]
    assert [each.tolist() for each in fit.credible_sets_] == [[0, 12, 24], [1, 13, 25], [2, 14, 26]]
    np.testing.assert_allclose(fit.coef_draws_.mean(axis=0) * X.std(axis=0), fit.coef_ * X.std(axis=0), atol=0.03)
    refit = Lasso(tune="unpenalised").fit(X[:, fit.support_], y).coef_
    np.testing.assert_allclose(fit.coef_[:3], refit[:3], rtol=0.15)


def test_slabs_probabilities_for_terms_are_those_of_an_enumeration():
    rng, n = np.random.default_rng(1), 40
    X = rng.standard_normal((n, 6)) + 0.5 * rng.standard_normal((n, 1))
    y, terms = scale(0.35 * X[:, 0] + 0.3 * X[:, 4] + rng.standard_normal(n)), np.array([0, 0, 0, 1, 2, 2])
    bases = [np.linalg.qr(scale(X[:, terms == term]))[0] for term in range(3)]
    models, weights = np.array(list(itertools.product([0, 1], repeat=3))), np.zeros(8)
    for (place, model), ratio in itertools.product(enumerate(models), np.geomspace(1e-4, 1e4, 200)):  # τ² / σ²
        size, snr = model.sum(), max(model.sum(), 1) * ratio
        covariance = np.eye(n) + sum(
            is_in * ratio * n / Q.shape[1] * Q @ Q.T for is_in, Q in zip(model, bases, strict=True)
        )
        evidence = np.linalg.det(covariance) ** -0.5 * (y @ np.linalg.solve(covariance, y)) ** (-(n - 1) / 2)
        weights[place] += evidence * snr / (1 + snr) ** 2 / (size + 1) / math.comb(3, size)
    fit = Slab(noise="gaussian", tolerance=0.005, random_state=0).fit(X, y, terms=terms)
    np.testing.assert_allclose(fit.scores_, (weights @ models / weights.sum())[terms], atol=0.015)


def test_a_few_events_get_a_note_and_a_validation_set_with_none_is_declined():
    X, y, _ = drawn("cox")
    y[:, 1] = np.arange(len(y)) < 3
    assert "too few" in Lasso(random_state=0).fit(X, y).note_
    with pytest.raises(Decline, match="no events"):
        Lasso(tune="validation").fit(X[:80], y[:80], X[80:], y[80:])


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=60)
@given(
    selector=st.sampled_from(GENERAL),
    n=st.integers(4, 14),
    p=st.integers(1, 6),
    seed=st.integers(0, 9999),
    extras=st.sets(st.sampled_from([*EXTRAS, "terms", "groups"])),
)
@pytest.mark.slow
def test_tiny_tables_of_small_whole_numbers_give_a_finite_answer_or_a_reason(family, selector, n, p, seed, extras):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(0, 2, (n, p)) * 1.0, rng.integers(0, 2 if family == "binomial" else 3, n) * 1.0
    y = np.column_stack([1 + y, rng.random(n) < 0.5]) if family == "cox" else y
    made = {"sample_weight": np.append(1, rng.integers(0, 3, n - 1)), "offset": rng.integers(0, 2, n)}
    made |= {"covariates": X[:, :1] * [1, 0], "terms": np.arange(p) // 2, "groups": np.arange(n) // 2}
    with contextlib.suppress(Decline):
        fit = quick(selector, family).fit(X, y, **{name: made[name] for name in extras})
        assert np.isfinite([*fit.coef_.flat, *np.ravel(fit.intercept_), *fit.scores_]).all()


@pytest.mark.parametrize("selector", [Lasso, ABESS, Solar, Knockoff])
def test_counts_of_tied_events_go_through_folds_and_a_validation_set(selector):
    X, y, _ = drawn("cox", n=300)
    counts, fit = 1 + np.arange(200) % 3, selector(family="cox")
    fit.set_params(**{"random_state": 0} if "random_state" in fit.get_params() else {})
    for held_out in ((), (X[200:], y[200:])):
        counted = fit.fit(X[:200], y[:200], *held_out, sample_weight=counts).scores_
        weighted = fit.fit(X[:200], y[:200], *held_out, sample_weight=counts * 1.01).scores_
        assert counted.argmax() == weighted.argmax()
