import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import harness
from benchmarks.calibration.league import coverage
from harness.analysis.league import League
from harness.analysis.regret import Contest
from harness.analysis.scorecard import QUESTIONS, Scorecard
from harness.execution import fitting
from harness.execution.answers import outcome_of
from harness.output.league import text
from harness.planning.plan import Plan
from harness.planning.seeds import selector_seed
from harness.planning.suite import Setting, Suite
from harness.workflows.league import reference
from harness.workflows.league.running import LeagueOptions, play
from harness.workflows.run import run_plan
from harness_selectors import harness_selectors
from tests.conftest import ROOT

SUITE = Suite.installed()
NAMES, SETTINGS = ["a", "b", "c", "new"], ["easy", "hard", "null"]


def made_up_fits(seed=0, replicates=12):
    rng, cells = np.random.default_rng(seed), pd.MultiIndex.from_product([NAMES, SETTINGS, range(replicates)])
    fits = cells.to_frame(index=False, name=reference.CELL).assign(status="ok", seconds=1.0, nominal_fdr=np.nan)
    true, skill = (
        np.where(fits["dgp"] == "null", 0, 10),
        fits["selector"].map(dict(zip(NAMES, (1, 2, 3, 2), strict=True))),
    )
    tp = rng.binomial(true, 0.3 * skill)
    return fits.assign(tp=tp, fn=true - tp, fp=rng.poisson(0.25 * skill), test_error=1 + rng.exponential(1 / skill))


def card_of(fits):
    return Scorecard.of(fits, NAMES, SETTINGS, 3)


def test_scores_regrets_and_ranks_are_those_of_a_plain_reading():
    fits = made_up_fits()
    fits.loc[[40, 41, 100], "status"] = "skipped", "error", "timeout"
    ok, size = fits["status"] == "ok", fits["tp"] + fits["fp"]
    lowest = fits["test_error"].where(ok & (fits["selector"] != "new")).groupby([fits["dgp"], fits["replicate"]])
    each = {
        "tpr": (fits["tp"] / 10).mask(fits["dgp"] == "null", 1) * ok,
        "fdr": (fits["fp"] / size).fillna(0).where(ok, 1),
        "recovery": (2 * fits["tp"] / (size + fits["tp"] + fits["fn"])).fillna(1) * ok,
        "prediction": lowest.transform("min") / fits["test_error"] * ok,
    }
    means = pd.DataFrame(each).groupby([fits["selector"], fits["dgp"]]).mean()
    means["power"] = means["tpr"] * np.interp(means["fdr"], [0.1, 0.2], [1, 0])
    assert means["fdr"].between(0.1, 0.2, "neither").any()
    for question in QUESTIONS:
        scores, table = means[question].unstack(), Contest(card_of(fits), question).standings.loc[NAMES]
        np.testing.assert_allclose(table["regret"], (scores.iloc[:3].max() - scores).mean(axis=1), atol=1e-9)
        np.testing.assert_allclose(table["mean_rank"], scores.rank(ascending=False).mean(axis=1))
        assert table["rank"].tolist() == scores.mean(axis=1).rank(ascending=False, method="min").tolist()


@settings(max_examples=25)
@given(st.integers(0, 99), st.sets(st.integers(0, 35), min_size=1), st.sampled_from(["skipped", "crash", "absent"]))
def test_giving_no_answer_never_helps_and_changes_no_rivals_regret(seed, cells, status):
    fits, rows = made_up_fits(seed), [108 + cell for cell in cells]
    fewer = (
        fits.drop(rows)
        if status == "absent"
        else fits.assign(status=fits["status"].mask(fits.index.isin(rows), status))
    )
    for question in QUESTIONS:
        before, after = (Contest(card_of(each), question, 2).standings.loc[NAMES] for each in (fits, fewer))
        assert all(after.loc["new", name] >= before.loc["new", name] for name in ("regret", "rank", "mean_rank"))
        assert after["regret"].iloc[:3].equals(before["regret"].iloc[:3])


def test_settings_that_share_their_draws_are_no_more_evidence_than_one():
    one = made_up_fits(replicates=40).query("dgp == 'easy'")
    card = Scorecard.of(pd.concat([one.assign(dgp=name) for name in SETTINGS]), NAMES, SETTINGS, 3)
    row, gaps = Contest(card, "recovery").standings.loc["a"], card.f1[2, 0] - card.f1[0, 0]
    np.testing.assert_allclose(
        row[["regret_low", "regret_high"]], stats.ttest_1samp(gaps, 0).confidence_interval(), atol=0.005
    )


@pytest.mark.parametrize("question", QUESTIONS)
def test_intervals_and_ranks_hold_the_truth(question):
    shares = coverage(card_of(made_up_fits(replicates=300)), question, 25, 60)
    assert min(shares["ranks"], shares["regret"], shares["mean_rank"]) > 0.88


@pytest.mark.parametrize("draws", [2, 7])
def test_a_few_draws_that_agree_by_chance_prove_nothing(draws):
    fits = made_up_fits(replicates=1)
    table = Contest(card_of(pd.concat([fits.assign(replicate=each) for each in range(draws)])), "recovery").standings
    assert set(zip(table["rank_low"], table["rank_high"], strict=True)) == {(1, 4)}


def test_a_promise_is_broken_only_where_the_fdr_is_clearly_above_it():
    fits = made_up_fits(replicates=50).assign(nominal_fdr=0.1)
    fits.loc[(fits["selector"] == "new") & (fits["dgp"] == "hard"), "fp"] = 6
    fits.loc[fits["selector"] == "new", "seconds"] = 3.0
    league = league_of(fits)
    assert league.cells.loc["new", "is_broken"].tolist() == [False, True, True]
    said = " ".join(text.remarks(league, "new"))
    assert "breaks that promise on 2 settings" in said
    assert "3 times as long as a" in said


def league_of(fits):
    suite = replace(SUITE, rivals=NAMES[:3], yardstick="a", settings=dict.fromkeys(SETTINGS, Setting("", "", [])))
    return League(suite, fits, ["new"], 0, True)


@pytest.mark.parametrize("replicates", [3, 5, 12, 50])
def test_the_words_name_every_win_and_do_not_pass_off_little_evidence_as_a_tie(replicates):
    league = league_of(made_up_fits(replicates=replicates))
    for question, said in zip(QUESTIONS, text.remarks(league, "new"), strict=False):
        scores = league.contests[question].scores
        is_lower = scores[3] < scores[:3].max(axis=0)
        assert ("some rival is" in said) == is_lower.any()
        wins = said.partition("No rival's score is higher")[2]
        assert not is_lower.any() or [name in wins for name in SETTINGS] == list(~is_lower & (scores[3] > 0))
        assert replicates > 5 or "is clearly ahead" not in said
    assert ("so few" in text.heading(league).lower()) == (replicates < 20)


def test_no_setting_favours_a_place_among_the_columns():
    for dgp in Plan.of(SUITE.study(selectors="sis")).dgps:
        shares = np.mean([fitting.draw(dgp, SUITE.seed, replicate).truth for replicate in range(12)], axis=0)
        assert shares.max() < 1, dgp.label


def test_the_shipped_results_are_whole_and_small():
    fits = reference.shipped_fits(SUITE)
    cells = pd.MultiIndex.from_product([SUITE.rivals, SUITE.settings, range(SUITE.replicates)])
    assert sorted(fits.set_index(reference.CELL).index) == sorted(cells)
    assert set(fits["status"]) == {"ok", "skipped"}
    assert sum(file.stat().st_size for file in SUITE.folder.iterdir()) < 5e6
    assert harness_selectors().keys() - {name.partition(":")[0] for name in SUITE.rivals} == {"best-subset"}


def test_a_sample_of_the_shipped_results_is_what_the_code_gives():
    """If this fails, a rival or a setting has changed: run `make league`."""
    plan, fits = Plan.of(SUITE.study()), reference.shipped_fits(SUITE).query("status == 'ok'")
    reference.confirm_first_draws(SUITE, plan)
    quick = fits[fits["seconds"] <= fits.groupby("selector")["seconds"].transform("quantile", 0.1).clip(lower=0.08)]
    sample = pd.concat([quick.groupby(by).sample(count, random_state=0) for by, count in (("selector", 3), ("dgp", 2))])
    selectors, dgps = ({each.label: each for each in entries} for entries in (plan.selectors, plan.dgps))
    for fit in sample.itertuples():
        entry, dgp = selectors[fit.selector], dgps[fit.dgp]
        data, seed = (
            fitting.draw(dgp, SUITE.seed, fit.replicate),
            selector_seed(SUITE.seed, dgp.seed_key, fit.replicate, entry.seed_key),
        )
        scores = fitting.score(outcome_of(fitting.Fitter(entry).fit(data, seed)[0], data), plan.metrics)
        found = [scores[name] for name in ("tp", "fp", "fn", "test_error")]
        assert found == pytest.approx([fit.tp, fit.fp, fit.fn, fit.test_error], rel=1e-5), fit


def test_the_published_report_is_from_the_shipped_results(cli, tmp_path):
    assert cli("league", "--format", "markdown").stdout.strip() in (ROOT / "reports/league.md").read_text()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("forked_workers")
def test_newcomers_enter_a_rival_ties_with_itself_and_the_league_resumes(cli, tmp_path, plugin):
    plugin("def picky(X, y, family):\n    assert family == 'gaussian'\n    return [0]", "mine.py")
    command = "league", "--selectors", "et-lasso,mine.py::picky:label==<b>x", "--replicates", 2, "--format", "json"
    done = cli(*command, status=1)
    standings = {row.pop("selector"): row for row in json.loads(done.stdout)["standings"]}
    assert [row["recovery_rank"] for row in standings.values()] == sorted(
        row["recovery_rank"] for row in standings.values()
    )
    differing = {name for name, value in standings["et-lasso"].items() if standings["et-lasso (yours)"][name] != value}
    assert differing <= {"newcomer", "relative_time"}
    assert standings["=<b>x"]["unanswered"] == pytest.approx(3 / len(SUITE.settings))
    assert "harness replay reports/league/newcomers" in done.stderr
    folder = tmp_path / "reports/league"
    assert "=&lt;b&gt;x" in (page := (folder / "report.html").read_text())
    assert "<b>x" not in page
    assert "The usual reason: AssertionError" in page
    assert "'=<b>x" in (folder / "standings.csv").read_text()
    again = cli(*command, "--no-report", status=1)
    assert (again.stdout, "124 fits are already in" in again.stderr) == (done.stdout, True)


@pytest.fixture
def small(tmp_path, forked_workers):
    """A league of two quick rivals, with its own shipped results."""
    dgps = {name: Setting(f"linear:n=40:p=12:k={k}", "", []) for name, k in (("few", 2), ("many", 6))}
    suite = replace(SUITE, folder=tmp_path, rivals=["sis", "abess"], yardstick="sis", settings=dgps, replicates=3)
    reference.write_reference(suite, plan := Plan.of(suite.study()), run_plan(plan))
    return suite


def test_rounding_is_forgiven_and_other_draws_are_refused(small, tmp_path):
    request, file = LeagueOptions(out=tmp_path / "out", selectors=["abess"]), tmp_path / reference.DRAWS
    draws = pd.read_csv(file).assign(draw="other")
    draws.assign(checksum=draws["checksum"] + 1e-9).to_csv(file, index=False)
    paired = play(small, request)[0]
    draws.loc[5, "checksum"] += 1e-4
    draws.to_csv(file, index=False)
    with pytest.raises(harness.UsageError, match=r"draw 2 of the setting many .* --refit"):
        play(small, request)
    refitted, fresh = (play(small, replace(request, **change))[0] for change in ({"refit": True}, {"seed": 1}))
    np.testing.assert_array_equal(refitted.card.accuracy, paired.card.accuracy)
    np.testing.assert_array_equal(fresh.card.f1[1], fresh.card.f1[2])
    assert (fresh.card.accuracy != paired.card.accuracy).any()


def test_one_changed_number_changes_the_checksum():
    data = fitting.draw(Plan.of(SUITE.study(selectors="sis")).dgps[3], 0, 0)
    X = data.X.copy()
    X[50, 500] += 1e-3
    assert abs(reference.checksum(replace(data, X=X)) - reference.checksum(data)) > 1e-7
    assert abs(reference.checksum(replace(data, X=data.X * (1 + 1e-14))) - reference.checksum(data)) < 1e-10


def test_bad_input_is_refused_before_any_work(cli, tmp_path, plugin):
    own = plugin("@harness.hookimpl\ndef harness_dgps():\n    return {'wang': 'harness_dgps.wang:wang'}")
    shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "run")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/scores.csv").write_text("mine")
    for flags, cause in (
        (("--plugin", own), "with --selectors"),
        (("--selectors", "sis", "--plugin", own), "a DGP named wang"),
        (("--out", "run"), "another command"),
        (("--out", "notes"), "would be lost"),
        (("--seed", -1), "seed"),
    ):
        assert cause in cli("league", *flags, status=2).stderr
    assert not (tmp_path / "reports").exists()


@pytest.mark.usefixtures("forked_workers")
def test_a_method_that_is_plainly_better_leads_in_every_output_and_a_plainly_worse_one_is_last(small, tmp_path):
    def least(X, y):
        return np.abs(y @ X).argsort()[:2]

    easy = {"easy": Setting("linear:n=200:p=12:k=2:sigma=0.3", "", [])}
    suite = replace(small, rivals=["sis:size=8", "sis:size=2"], yardstick="sis:size=2", settings=easy)
    league = play(suite, LeagueOptions(out=tmp_path / "out", selectors=[least], replicates=12))[0]
    for question in QUESTIONS:
        order = league.contests[question].standings.index
        assert (order[0], order[-1] == "least" or question == "power") == ("sis:size=2", True)
    assert [line.split("? ")[1].split(",")[0].rstrip(".") for line in text.leaders(league)] == ["sis:size=2"] * 3
    rows = json.loads(text.league_text(league, "json"))["standings"]
    assert [(row["selector"], row["recovery_rank"]) for row in rows] == [
        ("sis:size=2", 1),
        ("sis:size=8", 2),
        ("least", 3),
    ]
    assert "3 in recovery and 3" in text.verdict(league, "least")


def test_the_readmes_leaders_are_those_of_the_shipped_results():
    league = League(SUITE, reference.shipped_fits(SUITE), [], SUITE.seed, True)
    stated = re.findall(
        r"^\| in .*?\? \| `(.*?)`.*? \| `(.*?)`", (ROOT / "README.md").read_text(encoding="utf-8"), re.M
    )
    kinds = [SUITE.traits[name] for name in ("continuous response", "two classes")]
    assert stated == [tuple(each.order(kind).index[0] for kind in kinds) for each in league.contests.values()]
    assert (league.cells.loc["bh", "fdr"] > 0.1 + 1e-9).sum() == 7
