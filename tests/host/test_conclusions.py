"""What `select` concludes, against statsmodels and known truths. The error rates are in the calibration report."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from harness import Dataset
from harness.analysis.inference.averaging import Averaged, step_up
from harness.analysis.inference.conclusion import conclude
from harness.analysis.inference.fitting import Fits
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from harness.workflows.select.concluding import sampler_for_conclusions

N = 400


def columns(seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(N, 5)), columns=list("abcde"))
    return rng, frame.assign(kg=rng.normal(70, 12, N), dose=rng.choice(["low", "medium", "high"], N, p=[0.5, 0.3, 0.2]))


def concluded(frame, **flags):
    return conclude(read_table(TableOptions(data=frame, target="y", **flags), False), sampler_for_conclusions(0))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_effects_are_in_the_files_units_with_a_factors_levels_in_order(family):
    rng, frame = columns()
    known = (
        pd.DataFrame({"kg": frame["kg"], "medium": frame["dose"] == "medium", "high": frame["dose"] == "high"}) * 1.0
    )
    predictor, flags = (known - known.mean()) @ [-0.08, 1, 2] + frame["a"] / 2, {"adjust": ["a"], "family": family}
    design = known.assign(a=frame["a"])
    if family == "cox":
        frame["y"], frame["died"], flags["event"] = (
            rng.exponential(np.exp(-predictor)),
            1 * (rng.random(N) < 0.8),
            "died",
        )
        expected = np.exp(sm.PHReg(frame["y"], design, frame["died"]).fit().params)
    else:
        draws = {"gaussian": 50 * rng.normal(predictor), "binomial": 1 * (rng.random(N) < special.expit(predictor))}
        frame["y"] = draws.get(family, rng.poisson(np.exp(predictor)))
        fit = sm.GLM(frame["y"], design.assign(one=1), getattr(sm.families, family.title())()).fit().params.to_numpy()
        expected = fit if family == "gaussian" else np.exp(fit)
    found = concluded(frame, **flags)
    assert sorted(found.supported) == ["dose", "kg"]
    effects = sorted(found.effects, key=lambda each: each.variable != "kg")
    assert [(each.level, each.reference) for each in effects] == [(None, None), ("medium", "low"), ("high", "low")]
    np.testing.assert_allclose([each.estimate for each in effects], expected[:3], rtol=0.04)
    assert all(each.low < each.estimate < each.high for each in effects)


def test_several_classes_have_odds_against_the_first():
    rng, frame = columns()
    frame["y"] = np.array(list("pqr"))[np.argmax(np.outer(frame["a"], [0, 1, -1]) + rng.gumbel(size=(N, 3)), axis=1)]
    found, expected = concluded(frame), sm.MNLogit(frame["y"], sm.add_constant(frame["a"])).fit(disp=0).params.loc["a"]
    assert [(each.variable, each.outcome) for each in found.effects] == [("a", "q against p"), ("a", "r against p")]
    np.testing.assert_allclose([each.estimate for each in found.effects], np.exp(expected), rtol=0.04)


def test_the_variance_is_the_larger_of_the_models_and_the_sandwichs():
    rng = np.random.default_rng(0)
    X, groups = rng.normal(size=(N, 2)), np.arange(N) // 4
    for spread, kind in ((np.abs(X[:, 0]), "HC2"), (1 / (0.5 + np.abs(X[:, 0])), "nonrobust")):
        y = X[:, 0] + spread * rng.normal(size=N)
        expected = sm.OLS(y, sm.add_constant(X)).fit(cov_type=kind).cov_params()[1, 1]
        assert Fits(Dataset(X, y)).estimate((0, 1), (0,)).covariance[0, 0] == pytest.approx(expected)
    y = rng.normal(size=N)
    expected = sm.OLS(y[groups], sm.add_constant(X[groups])).fit().cov_params()[1, 1]
    assert Fits(Dataset(X[groups], y[groups], groups=groups)).estimate((0, 1), (0,)).covariance[0, 0] > 3 * expected


@settings(max_examples=6)
@given(mean=st.floats(0, 5), level=st.sampled_from([0.01, 1e-4]))
def test_an_interval_covers_given_that_its_variable_passed(mean, level):
    law, cut, quantiles = stats.t(50), stats.t.isf(level / 2, 50), (np.arange(60) + 0.5) / 60
    below, above = law.cdf(-cut - mean), law.sf(cut - mean)
    mass = quantiles * (below + above)
    passed = mean + np.where(mass < below, law.ppf(mass), law.isf(below + above - mass))
    ends = np.array([Averaged(np.array([z]), np.eye(1), 50, 1).intervals(level, 1)[0] for z in passed])
    assert np.mean((ends[:, 0] <= mean) & (mean <= ends[:, 1])) >= 0.93


@given(st.lists(st.floats(1e-9, 0.05), max_size=8))
def test_the_level_is_benjamini_and_hochbergs(p_values):
    expected = stats.false_discovery_control(p_values + [1.0] * (12 - len(p_values)))[: len(p_values)] <= 0.05
    assert [each <= step_up(p_values, 12) for each in p_values] == expected.tolist()


def test_near_copies_are_a_set_with_one_effect_and_noise_supports_nothing():
    rng, frame = columns()
    frame["lb"], noise = (2.2046 * frame["kg"]).round(1), rng.normal(size=N)
    found = concluded(frame.assign(y=frame["kg"] / 10 + noise))
    assert (found.supported, [sorted(each) for each in found.alike]) == ([], [["kg", "lb"]])
    assert [sorted([each.variable, *each.near_copies]) for each in found.effects] == [["kg", "lb"]]
    assert concluded(frame.assign(y=noise))[:4] == ([], [], [], [])


def test_a_proxy_does_not_inherit_what_an_imputed_variable_loses():
    rng, frame = columns()
    frame["y"], frame["b"] = 2 * frame["a"] + rng.normal(size=N), frame["a"] + frame["b"] / 2
    found = concluded(frame.assign(a=frame["a"].mask(rng.random(N) < 0.35)))
    assert found.supported == ["a"]
    assert found.effects[0].low < 2 < found.effects[0].high


def test_a_label_that_separates_the_classes_is_supported_and_one_wild_row_is_not():
    rng, frame = columns()
    frame["flag"] = 1 * (np.arange(N) % 12 == 0)
    assert concluded(frame.assign(y=frame["flag"] | (rng.random(N) < 0.2))).supported == ["flag"]
    once = 1.0 * (np.arange(N) == 7)
    assert concluded(frame.assign(once=once, y=rng.normal(size=N) + 7 * once)).supported == []


def test_nothing_is_supported_on_rows_in_order_of_time():
    found = concluded(columns()[1][list("abcde")].cumsum().rename(columns={"a": "y"}))
    assert (found.supported, found.is_withheld) == ([], True)
    assert found.doubtful


def test_gaps_in_a_factor_do_not_hand_its_effect_to_a_proxy():
    rng, frame = columns()
    dose = frame["dose"].map({"low": 0, "medium": 1, "high": 2})
    frame["y"], frame["a"] = 2 * dose + rng.normal(size=N), frame["a"] + dose
    found = concluded(frame.assign(dose=frame["dose"].mask(rng.random(N) < 0.2)))
    assert found.supported == ["dose"]
    assert [each.estimate for each in found.effects] == pytest.approx([2, 4], abs=0.25)


def test_a_long_tailed_columns_odds_ratio_is_not_shrunk():
    rng, frame = columns()
    frame["a"] = np.exp(1.8 * frame["a"])
    frame["y"] = 1 * (rng.random(N) < special.expit(frame["a"] - 2))
    expected = sm.GLM(frame["y"], frame[["a"]].assign(one=1), sm.families.Binomial()).fit().params["a"]
    assert np.log(concluded(frame).effects[0].estimate) == pytest.approx(expected, rel=0.03)


def test_a_level_with_only_events_is_marked_and_has_the_profile_likelihoods_end():
    rng, frame = columns()
    frame["shock"] = 1 * (np.arange(N) % 10 == 0)
    frame["y"] = 1 * (rng.random(N) < 0.4) | frame["shock"]
    (effect,) = concluded(frame[["a", "shock", "y"]]).effects
    at_the_end = sm.GLM(
        frame["y"], np.ones(N), sm.families.Binomial(), offset=np.log(effect.low) * frame["shock"]
    ).fit()
    rest = sm.GLM(frame["y"][frame["shock"] == 0], np.ones(360), sm.families.Binomial()).fit()
    assert effect.is_separated
    assert at_the_end.deviance - rest.deviance == pytest.approx(stats.chi2.isf(0.05, 1), abs=0.5)


def test_unequal_weights_count_for_fewer_rows():
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=(60, 1)), rng.lognormal(0, 1.2, 60)
    fits = (Fits(Dataset(X, rng.normal(size=60), weights=weights)).estimate((0,), (0,)) for _ in range(400))
    assert (
        np.mean([abs(coef[0]) > stats.t.isf(0.025, df) * variance[0, 0] ** 0.5 for coef, variance, df in fits]) < 0.06
    )
