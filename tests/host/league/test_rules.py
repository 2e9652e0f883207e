"""The scores and their intervals, on fits that are made up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.calibration.league import over_seeds, with_twins
from harness.analysis.league.league import League, best_entries
from harness.analysis.league.rules import EMPTY, ORACLE, TRUE_MODEL
from harness.analysis.league.scorecard import CELL, RANKED
from harness.output.league import words
from harness.planning.suite import Suite
from harness.planning.tracks import Setting

NAMES = ["a", "b", "c", "new"]
SKILL = dict(zip(NAMES, (1, 2, 3, 2), strict=True))


def made_up_fits(seed=0, replicates=12, count=6):
    """The last setting has no signal."""
    rng = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product([[*NAMES, EMPTY, ORACLE, TRUE_MODEL], range(count), range(replicates)])
    fits = cells.to_frame(index=False, name=CELL).assign(
        status="ok", message="", seconds=1.0, nominal_fdr=np.nan, only_ranks=False
    )
    true, skill = np.where(fits["dgp"] == count - 1, 0, 10), fits["selector"].map(SKILL).fillna(1)
    tp = rng.binomial(true, 0.3 * skill * rng.uniform(0.3, 1, count)[fits["dgp"]])
    counts = {"tp": tp, "fn": true - tp, "fp": rng.poisson(0.3 * skill), RANKED: tp / 10}
    return fits.assign(**counts, test_error=1 + rng.exponential(1 / skill), dgp=fits["dgp"].astype(str))


def league_of(fits, edition=2):
    own = dict.fromkeys(fits["dgp"], Setting("", "", ["any"]))
    suite = replace(
        Suite.installed(edition=edition), rivals={each: [each] for each in "abc"}, yardstick="a", settings=own
    )
    return League(suite, fits, entered=["new"])


@pytest.mark.parametrize("edition", [1, 2])
def test_scores_regrets_and_ranks_are_those_of_a_plain_reading(edition):
    fits = made_up_fits()
    fits.loc[[40, 41, 100], "status"] = "skipped", "error", "timeout"
    ok, size, draw = fits["status"] == "ok", fits["tp"] + fits["fp"], [fits["dgp"], fits["replicate"]]
    standard = fits["selector"].isin([TRUE_MODEL] if edition == 2 else NAMES[:3])
    each = {
        "tpr": (fits["tp"] / 10).mask(fits["dgp"] == "5", 1) * ok * ((fits["fp"] <= fits["tp"]) | (edition == 1)),
        "fdr": (fits["fp"] / size).fillna(0).where(ok, 1),
        "recovery": (2 * fits["tp"] / (size + fits["tp"] + fits["fn"])).fillna(1) * ok,
        "prediction": fits["test_error"].where(ok & standard).groupby(draw).transform("min") / fits["test_error"] * ok,
        "ranking": fits[RANKED] * ok,
    }
    assert each["prediction"].max() > 1
    each["prediction"] = each["prediction"].clip(upper=1 if edition == 2 else None)
    means = pd.DataFrame(each).groupby([fits["selector"], fits["dgp"]]).mean().loc[NAMES]
    credit = 1 - np.interp(means["fdr"], [0.1, 0.25 if edition == 2 else 0.2], [0, 1]) ** edition
    means["power"] = means["tpr"] * credit
    assert means["fdr"].between(0.1, 0.2, "neither").any()
    for question, contest in league_of(fits, edition).contests.items():
        scores, table = means[question].unstack(), contest.standings.loc[NAMES]
        scores = scores.drop(columns="5") if edition == 2 and question in ("power", "ranking") else scores
        np.testing.assert_allclose(table["regret"], (scores.iloc[:3].max() - scores).mean(axis=1), atol=1e-9)
        np.testing.assert_allclose(table["mean_rank"], scores.round(10).rank(ascending=False).mean(axis=1))
        assert table["rank"].tolist() == scores.mean(axis=1).rank(ascending=False, method="min").tolist()
        if edition == 2:
            ends = stats.ttest_1samp(scores.iloc[:3].max() - scores.iloc[0], 0).confidence_interval()
            np.testing.assert_allclose(table.loc["a", ["regret_low", "regret_high"]], ends, atol=1e-8)


@settings(max_examples=15)
@given(st.integers(0, 99), st.sets(st.integers(0, 70), min_size=1), st.sampled_from(["skipped", "crash", "absent"]))
def test_giving_no_answer_never_helps_and_changes_no_rivals_regret(seed, cells, status):
    fits, rows = made_up_fits(seed), [216 + cell for cell in cells]
    fewer = (
        fits.drop(rows)
        if status == "absent"
        else fits.assign(status=fits["status"].mask(fits.index.isin(rows), status))
    )
    for all_of_them, some in zip(league_of(fits).contests.values(), league_of(fewer).contests.values(), strict=True):
        before, after = (each.standings.loc[NAMES] for each in (all_of_them, some))
        assert all(after.loc["new", name] >= before.loc["new", name] for name in ("regret", "rank", "mean_rank"))
        assert after["regret"].iloc[:3].equals(before["regret"].iloc[:3])


def test_in_edition_1_settings_that_share_their_draws_are_no_more_evidence_than_one():
    one = made_up_fits(replicates=40).query("dgp == '0'")
    league = league_of(pd.concat([one.assign(dgp=name) for name in "xyz"]), edition=1)
    row, gaps = league.contests["recovery"].standings.loc["a"], league.card.f1[2, 0] - league.card.f1[0, 0]
    np.testing.assert_allclose(
        row[["regret_low", "regret_high"]], stats.ttest_1samp(gaps, 0).confidence_interval(), atol=0.005
    )


@pytest.mark.parametrize("draws", [2, 7])
def test_in_edition_1_a_few_draws_that_agree_by_chance_prove_nothing(draws):
    fits = made_up_fits(replicates=1)
    league = league_of(pd.concat([fits.assign(replicate=each) for each in range(draws)]), edition=1)
    table = league.contests["recovery"].standings
    assert set(zip(table["rank_low"], table["rank_high"], strict=True)) == {(1, 4)}


def test_intervals_and_leaders_hold_the_truth_and_narrower_ones_would_not(monkeypatch):
    contests = [league_of(made_up_fits(seed, 4, 40)).contests["power"] for seed in range(12)]
    for found in (over_seeds(contests), with_twins(contests, 60)):
        assert (min(found[name] for name in ("score", "regret", "ranks")) > 0.88, found["overturned"] <= 0.05) == (
            True,
            True,
        )
    monkeypatch.setattr("harness.analysis.league.contest.ALPHA", 0.9)
    assert with_twins(contests, 20)["regret"] < 0.5


def test_a_score_of_0_on_every_setting_is_not_taken_for_exact():
    row = league_of(made_up_fits(count=40).assign(fp=99)).contests["power"].standings.loc["new"]
    assert row["score"] == row["score_low"] == 0 < row["score_high"] < 0.1


def test_a_method_exactly_at_its_level_loses_little_and_one_at_twice_that_most():
    fits, rng = made_up_fits(replicates=16, count=96), np.random.default_rng(1)
    for name, level in (("a", 0.0), ("b", 0.1), ("c", 0.22)):
        own = (fits["selector"] == name) & (fits["dgp"] != "95")
        false = rng.binomial(6, level, own.sum())
        fits.loc[own, ["tp", "fp", "fn"]] = np.column_stack([6 - false, false, 4 + false])
    league = league_of(fits)
    kept = league.contests["power"].standings["score"] / league.cells["tpr"].groupby(level=0).mean()
    assert (kept["a"], kept["b"] > 0.96, kept["c"] < 0.45) == (pytest.approx(1), True, True)
    at_level, above = league.facts.loc[["b", "c"], "fdr_too_high"]
    assert (at_level <= stats.binom.ppf(0.99, 96, 0.025), above > 48) == (True, True)


def test_only_a_method_that_holds_its_fdr_is_said_to():
    fits = made_up_fits(replicates=50).assign(nominal_fdr=0.1)
    is_new = fits["selector"] == "new"
    fits.loc[is_new, ["fp", "seconds"]] = 0, 3.0
    assert "It holds an FDR of 0.1" in " ".join(words.remarks(league_of(fits), "new"))
    fits.loc[is_new & (fits["dgp"] == "1"), "fp"] = 3
    league = league_of(fits)
    said = " ".join(words.remarks(league, "new"))
    assert league.facts.loc["new", "fdr"] < 0.1
    assert ("holds" in said, "breaks that promise on 1 setting:" in said, "3 times as long as a" in said) == (
        False,
        True,
        True,
    )


def test_a_rival_enters_its_best_practice_form_for_each_question_beside_its_default():
    fits = made_up_fits(count=30)
    fits.loc[fits["selector"] == "a", "test_error"] = 0.5
    suite = replace(league_of(fits).suite, rivals={"one": ["a", "c"], "two": ["b"]})
    entries = best_entries(suite, fits)
    assert (entries["recovery"], entries["prediction"]) == ({"one": "c", "two": "b"}, {"one": "a", "two": "b"})
    league = League(suite, fits, entries)
    assert league.contests["recovery"].standings.loc["one", "score"] > league.score_of("a", "recovery").mean + 0.2


def test_neither_silence_nor_a_promise_made_only_when_safe_cleans_a_record():
    fits = made_up_fits(replicates=40)
    is_new = fits["selector"] == "new"
    fits.loc[is_new, "fp"] = 4
    fits.loc[is_new & (fits["dgp"] == "0") & (fits["replicate"] == 0), "nominal_fdr"] = 0.1
    honest = league_of(fits).facts.loc["new"]
    hiding = league_of(fits.assign(status=fits["status"].mask(is_new & (fits["replicate"] > 0), "skipped"))).facts.loc[
        "new"
    ]
    assert honest["broken_promises"] == honest["fdr_too_high"] == 6
    assert (hiding["fdr"] > honest["fdr"], hiding["fdr_too_high"]) == (True, 6)


def test_a_few_draws_earn_no_clean_record():
    fits = made_up_fits(replicates=2, count=40).assign(nominal_fdr=0.1)
    assert not league_of(fits.assign(fp=0)).facts["holds_fdr"].any()
    said = " ".join(words.remarks(league_of(fits.assign(fp=fits["replicate"] * 5)), "new"))
    assert "clearly breaks that promise on average" in said
