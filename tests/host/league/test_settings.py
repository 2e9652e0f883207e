"""The generator, the anchors and the shipped results."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression, Ridge

import harness
from harness.analysis.league.anchors import anchor_fits
from harness.analysis.league.league import best_entries
from harness.analysis.league.scorecard import CELL, RANKED
from harness.execution import fitting
from harness.execution.answers import outcome_of
from harness.metrics.ranking import power_at
from harness.output.league import words
from harness.output.league.text import league_text
from harness.planning.seeds import selector_seed
from harness.planning.suite import Suite
from harness.workflows.league import reference
from harness.workflows.league.plans import plan_of
from harness.workflows.league.running import LeagueOptions, entered_configurations, play
from harness_dgps.league import setting
from harness_selectors import harness_selectors
from tests.conftest import ROOT

TRACKS = ("continuous", "binary", "nonlinear", "survival", "counts")


def factors_of(suite):
    rows = [dict(part.split("=") for part in each.dgp.split(":")[1:]) for each in suite.settings.values()]
    return pd.DataFrame(rows).astype({"n": int, "p": int, "k": int, "snr": float})


@pytest.mark.parametrize("seed", [0, 1, 2**40])
def test_settings_are_balanced_and_a_shape_tells_nothing_of_the_rest(seed):
    own = factors_of(Suite.installed(seed=seed))
    assert (len(own), (own["k"] == 0).sum(), own["k"].max() > 55) == (96, 6, True)
    assert (set(own["design"].value_counts()), set(own["noise"].value_counts())) == ({12}, {24})
    by_shape = own.groupby(["n", "p"])
    assert by_shape["k"].min().max() <= 1 < 40 <= by_shape["k"].max().min()
    assert stats.kruskal(*(each["snr"].dropna() for _, each in by_shape)).pvalue > 0.9
    others = {each.dgp for each in Suite.installed(practice=True).settings.values()}
    assert not others & {each.dgp for each in Suite.installed(seed=seed).settings.values()}


@pytest.mark.parametrize(
    "design", ["independent", "ar1", "equicorrelated", "block", "factor", "genotype", "digits", "breast-cancer"]
)
def test_a_draw_has_its_snr_and_gives_nothing_away(design):
    given = {"n": 300, "p": 40, "k": 6, "snr": 3, "design": design, "rho": 0.6 * (design != "independent")}
    draws = [
        setting(np.random.default_rng(seed), **given, effects="trailing", placement="clustered") for seed in range(40)
    ]
    assert np.mean([np.var(each.X @ each.coef) / each.noise_variance for each in draws]) == pytest.approx(3, rel=0.06)
    assert np.mean([np.var(each.y - each.X @ each.coef) / each.noise_variance for each in draws]) == pytest.approx(
        1, rel=0.05
    )
    truths, units = np.array([each.truth for each in draws]), [each.noise_variance for each in draws]
    assert (truths[:, 1:] & truths[:, :-1]).sum() / len(draws) < 1.3  # 0.75 at random, and 4 if the clusters showed
    assert (max(units) / min(units) > 100, draws[0].covariance, draws[0].validation) == (True, None, None)


def test_two_classes_have_their_share():
    data = setting(np.random.default_rng(0), n=5000, p=10, k=3, snr=4, family="binomial", share=0.2)
    assert (data.y.mean(), np.var(data.X @ data.coef)) == (
        pytest.approx(0.2, abs=0.02),
        pytest.approx(4 * np.pi**2 / 3, rel=0.06),
    )


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_oracle_predicts_as_scikit_learns_ridge_does(family):
    data = setting(np.random.default_rng(3), n=50, p=80, k=45, snr=9, family=family)
    (X, y), true = data.test, data.truth
    penalty = (data.noise_variance or 1) / np.mean(data.coef[true] ** 2)
    if family == "gaussian":
        error = np.mean((Ridge(penalty).fit(data.X[:, true], data.y).predict(X[:, true]) - y) ** 2)
    else:
        chances = LogisticRegression(C=1 / penalty, tol=1e-10).fit(data.X[:, true], data.y).predict_proba(X[:, true])
        error = -2 * np.log(chances[np.arange(len(y)), y.astype(int)]).mean()
    empty, oracle, model = (each["test_error"] for each in anchor_fits(data))
    assert model < oracle == pytest.approx(error, rel=1e-5)
    assert oracle < empty


@pytest.mark.parametrize("seed", range(20))
def test_ranked_power_is_that_of_the_best_cut_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    data = setting(rng, n=5, p=60, k=25, effects="trailing")
    scores = rng.normal(2.0 * data.truth + 3 * ((data.coef != 0) & ~data.truth))
    outcome = harness.Outcome(
        data=data, support=scores > 9, coef=None, intercept=None, scores=scores, tp=0, fp=0, fn=25
    )
    cuts = [((data.truth & (scores >= cut)).sum(), ((data.coef == 0) & (scores >= cut)).sum()) for cut in scores]
    assert power_at(0.1, outcome) == max([0, *(tp for tp, fp in cuts if 9 * fp <= tp)]) / 25


def test_a_weak_effect_outside_the_true_set_is_neither_a_find_nor_a_false_one():
    def dgp(rng):
        return harness.Dataset(
            rng.standard_normal((20, 8)), rng.standard_normal(20), [2, 2, 0.1, 0.1, 0, 0, 0, 0], support=[0, 1]
        )

    def method(X, y):
        return {"selected": [0, 2, 3, 4], "scores": [5, 4, 9, 8, 3, 2, 1, 0]}

    fit = harness.run(method, dgp, replicates=1, jobs=1).fits.iloc[0]
    expected = {
        "n_selected": 4,
        "tp": 1,
        "fp": 1,
        "fn": 1,
        "fdp": 0.5,
        "precision": 0.5,
        "tnr": 0.75,
        "f1": 0.5,
        "best_f1": 1,
        "pauc": 1,
    }
    assert fit[list(expected)].to_dict() == expected


@pytest.mark.parametrize("track", TRACKS)
def test_the_shipped_results_are_whole_and_their_entries_are_from_practice(track):
    suite, practice = Suite.installed(track), Suite.installed(track, practice=True)
    for each, entries in ((suite, entered_configurations(suite)), (practice, sum(suite.rivals.values(), []))):  # noqa: RUF017
        fits = reference.shipped_fits(each)
        assert set(fits["status"]) <= {"ok", "skipped"}
        assert not fits.duplicated(CELL).any()
        assert set(fits["selector"].value_counts()[entries]) == {len(each.settings) * each.replicates}
    assert best_entries(practice, fits) == reference.shipped_entries(suite)["entries"]
    assert sum(file.stat().st_size for file in suite.folder.parent.rglob("*.*")) < 10e6
    assert harness_selectors().keys() - {name for each in TRACKS for name in Suite.installed(each).rivals} == {
        "best-subset"
    }


@pytest.mark.parametrize("track", [TRACKS[0], *(pytest.param(each, marks=pytest.mark.slow) for each in TRACKS[1:])])
def test_a_sample_of_the_shipped_results_is_what_the_code_gives(track):
    """If this fails, run `make league`. If that refits nothing, the host has changed: delete the `entries.json`."""
    suite = Suite.installed(track)
    plan, fits = (
        plan_of(suite, selectors=entered_configurations(suite)),
        reference.shipped_fits(suite).dropna(subset="seconds"),
    )
    reference.confirm_first_draws(suite, plan)
    quick = fits[fits["seconds"] <= fits.groupby("selector")["seconds"].transform("quantile", 0.2).clip(lower=0.02)]
    selectors, dgps = ({each.label: each for each in entries} for entries in (plan.selectors, plan.dgps))
    # Rounding breaks the ties among a forest's splits, and another processor rounds otherwise. About half of
    # Boruta's fits so prove nothing, and it takes more of them.
    has_forests = track == "nonlinear"
    for fit in quick.groupby("selector").sample(20 if has_forests else 3, random_state=0).itertuples():
        entry, dgp = selectors[fit.selector], dgps[fit.dgp]
        data, seed = fitting.draw(dgp, 0, fit.replicate), selector_seed(0, dgp.seed_key, fit.replicate, entry.seed_key)
        scores = sampled_scores(entry, data, seed, plan)
        shipped = {
            name: pytest.approx(getattr(fit, name), 0.01 if has_forests and name == "test_error" else 1e-5, nan_ok=True)
            for name in scores
        }
        assert scores == shipped or rounding_decides(entry, data, seed, plan), (fit, scores)


@pytest.mark.parametrize("track", TRACKS)
def test_the_shipped_anchors_are_what_the_code_gives(track):
    suite = Suite.installed(track)
    fits = reference.shipped_fits(suite).set_index(CELL)
    for dgp in plan_of(suite, selectors="lasso").dgps[:3]:
        for anchor in anchor_fits(fitting.draw(dgp, 0, 1)):
            fit = fits.loc[anchor.pop("selector"), dgp.label, 1]
            assert anchor.pop("status") == fit["status"]
            assert anchor == pytest.approx(fit[list(anchor)].to_dict(), 0.01 if track == "nonlinear" else 1e-5)


def sampled_scores(entry, data, seed, plan):
    scores = fitting.score(outcome_of(fitting.Fitter(entry).fit(data, seed)[0], data), plan.metrics)
    return {name: scores.get(name, np.nan) for name in ("tp", "fp", "fn", "test_error", RANKED)}


def rounding_decides(entry, data, seed, plan):
    """Whether the last digits of the data change the scores, as another processor's rounding then may."""
    rng, own, part = np.random.default_rng(0), sampled_scores(entry, data, seed, plan), "X"
    if data.nonlinear_signal:  # trees see only the order of X, and a forest's error always moves
        part = "y"
        del own["test_error"]
    values = getattr(data, part)
    nudged = (np.nextafter(values, rng.choice([-np.inf, np.inf], values.shape)) for _ in range(20))
    others = (sampled_scores(entry, replace(data, **{part: each}), seed, plan) for each in nudged)
    return any({name: each[name] for name in own} != pytest.approx(own, 1e-5, nan_ok=True) for each in others)


def test_every_form_of_the_standings_says_that_slab_is_ours(tmp_path):
    league = play(Suite.installed("nonlinear"), LeagueOptions(out=tmp_path))[0]
    for text in (
        words.paragraph(league),
        *(league_text(league, form) for form in ("table", "markdown", "latex", "json")),
    ):
        assert "own entry, and was developed with the generator" in " ".join(text.split())


def test_edition_1_still_makes_its_draws():
    suite = Suite.installed(edition=1)
    plan = plan_of(suite, selectors="sis")
    reference.confirm_first_draws(suite, plan)
    for dgp in plan.dgps:
        assert np.mean([fitting.draw(dgp, 0, replicate).truth for replicate in range(12)], axis=0).max() < 1, dgp.label


def test_the_readmes_leaders_and_the_report_are_those_of_the_shipped_results(tmp_path):
    readme, report = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "reports/league.md"))
    stated = [row.split(" | ") for row in re.findall(r"^\| in .*?\? \| (.*) \|$", readme, re.M)]
    for place, track in enumerate(TRACKS):
        league = play(Suite.installed(track), LeagueOptions(out=tmp_path))[0]
        assert league_text(league, "markdown") in report
        for row, contest in zip(stated, league.contests.values(), strict=True):
            first, *level = contest.leaders()
            assert row[place] == f"`{first}`" + f" ({len(level)})" * bool(level)
