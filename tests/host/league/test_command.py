import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.execution import fitting
from harness.output.league import text, words
from harness.output.league.files import write_league
from harness.planning.suite import Suite
from harness.workflows.league import reference
from harness.workflows.league.plans import plan_of
from harness.workflows.league.running import LeagueOptions, play, work_for
from tests.conftest import ROOT
from tests.host.league.support import shipped
from tests.host.support import needs_latex

pytestmark = pytest.mark.usefixtures("forked_workers")

MINE = """
def top(X, y, k=2): return np.abs(y @ X).argsort()[-k:]
def order(X, y): return {"scores": np.abs(y @ X)}
def picky(X, y):
    assert len(y) > 60
    return [0]
def for_classes(X, y): return [0]
for_classes.families = ["binomial"]
"""


@pytest.fixture
def small(tmp_path):
    return shipped(tmp_path)


@pytest.mark.slow
def test_newcomers_enter_a_rival_ties_with_itself_and_the_league_resumes(cli, tmp_path, plugin):
    plugin(MINE, "mine.py")
    newcomers = "et-lasso,mine.py::picky:label==<b>x,mine.py::order,mine.py::for_classes"
    command = "league", "--selectors", newcomers, "--replicates", 2, "--format", "json"
    assert json.loads(cli(*command, "--dry-run").stdout)["fits_to_do"] == 5 * 96 * 2
    assert not (tmp_path / "reports").exists()
    done = cli(*command, status=1)
    found = json.loads(done.stdout)
    standings = {row.pop("selector"): row for row in found["standings"]}
    ranks = [row["recovery_rank"] for row in standings.values()]
    assert (ranks[:-1], ranks[-1], standings["mine.py::order"]["ranking_rank"] > 0) == (sorted(ranks[:-1]), None, True)
    for question in ("power", "recovery", "prediction", "ranking"):
        assert standings["et-lasso (yours)"][f"{question}_score"] == standings["et-lasso"][f"{question}_default_score"]
    assert [standings["mine.py::order"][name] for name in ("fdr", "holds_fdr")] == [None, None]
    assert standings["=<b>x"]["unanswered"] == pytest.approx(1 / 8)
    assert (found["not_entered"], [each["power_score"] for each in found["anchors"]]) == (
        ["mine.py::for_classes"],
        [0, 1],
    )
    assert "harness replay reports/league/newcomers" in done.stderr
    folder = tmp_path / "reports/league"
    assert "=&lt;b&gt;x" in (page := (folder / "report.html").read_text())
    assert "<b>x" not in page
    assert "The usual reason: AssertionError" in page
    assert "'=<b>x" in (folder / "standings.csv").read_text()
    assert len(list(folder.glob("figures/*.pdf"))) == 5
    again = cli(*command, "--no-report", status=1)
    assert (again.stdout, "768 fits are already in" in again.stderr) == (done.stdout, True)


@pytest.mark.parametrize(
    ("name", "league"), [("continuous-07", {}), ("binary-practice-12", {"track": "binary", "practice": True})]
)
def test_a_settings_name_gives_a_run_the_leagues_own_draws(name, league):
    fits = harness.run("sis", name, replicates=3, jobs=1).fits
    own = reference.shipped_fits(Suite.installed(**league)).query("selector == 'sis' and dgp == @name")[:3]
    assert set(fits["dgp"]) == {name}
    np.testing.assert_allclose(fits["test_error"], own["test_error"], rtol=1e-6)


def test_a_method_that_is_plainly_better_leads_in_every_output_and_a_plainly_worse_one_is_last(small, tmp_path):
    def least(X, y):
        return np.abs(y @ X).argsort()[:2]

    league = play(small, LeagueOptions(out=tmp_path / "out", selectors=[least], replicates=8))[0]
    for question, contest in league.contests.items():
        order = contest.standings.index
        assert (order[0] == "abess" or question == "ranking", order[-1] == "least" or question == "power") == (
            True,
            True,
        )
    assert all("? abess" in line for line in list(words.leaders(league))[:3])
    assert "At selecting just the true variables, abess did best" in words.paragraph(league)
    rows = json.loads(text.league_text(league, "json"))["standings"]
    assert [(row["selector"], row["recovery_rank"], row["recovery_entry"]) for row in rows] == [
        ("abess", 1, "abess"),
        ("sis", 2, "sis:size=8"),
        ("least", 3, "least"),
    ]
    table = text.league_text(league, "markdown").split("### ")[2].splitlines()[4:9]
    assert [line.split(" | ")[1] for line in table if "(" not in line.split(" | ")[1]] == [
        "abess",
        "sis:size=8",
        "**least**",
    ]


@pytest.mark.slow
def test_a_colleagues_entry_needs_no_code_and_a_second_entry_shows_its_change(small, tmp_path, plugin):
    path, theirs = plugin(MINE), LeagueOptions(out=tmp_path / "ann")
    first = play(small, replace(theirs, selectors=[f"{path}::top"]))[0]
    path.write_text(path.read_text().replace("[-k:]", "[-k - 6:]"))
    second = play(small, replace(theirs, selectors=[f"{path}::top"]))[0]
    scores = [each.contests["recovery"].standings.loc["plugin.py::top", "score"] for each in (first, second)]
    assert not first.changes("plugin.py::top")
    assert second.changes("plugin.py::top")["recovery"].mean == pytest.approx(scores[1] - scores[0])
    assert "paired change from its last entry" in text.league_text(second, "table")
    path.unlink()
    mine = LeagueOptions(out=tmp_path / "out", colleagues=[theirs.out, theirs.out])
    table = play(small, mine)[0].contests["recovery"].standings
    assert table.loc[["plugin.py::top", "plugin.py::top (ann)"], "score"].tolist() == [scores[1]] * 2
    other = {name: each._replace(dgp=f"{each.dgp}:rho=0.5") for name, each in small.settings.items()}
    for suite, change, cause in (
        (small, {"colleagues": [tmp_path]}, "holds no finished entry"),
        (small, {"replicates": 4}, "add --replicates 3"),
        (replace(small, settings=other), {"refit": True}, "saw other draws"),
    ):
        with pytest.raises(harness.UsageError, match=cause):
            play(suite, replace(mine, **change))


@pytest.mark.slow
def test_rounding_is_forgiven_and_other_draws_are_refused(small, tmp_path):
    request, file = LeagueOptions(out=tmp_path / "out", selectors=["abess"]), small.folder / reference.DRAWS
    assert work_for(small, request)[:2] == (15, 15)
    draws = pd.read_csv(file).assign(draw="other")
    draws.assign(checksum=draws["checksum"] + 1e-9).to_csv(file, index=False)
    paired = play(small, request)[0]
    assert work_for(small, request)[:3] == (15, 0, 0)
    draws.loc[5, "checksum"] += 1e-4
    draws.to_csv(file, index=False)
    with pytest.raises(harness.UsageError, match=r"draw 2 of the setting k2 .* --refit"):
        play(small, request)
    np.testing.assert_array_equal(play(small, replace(request, refit=True))[0].card.error, paired.card.error)


def test_one_changed_number_changes_the_checksum():
    data = fitting.draw(plan_of(Suite.installed(), selectors="sis").dgps[1], 0, 0)
    X = data.X.copy()
    X[50, 500] += 1e-3
    assert abs(reference.checksum(replace(data, X=X)) - reference.checksum(data)) > 1e-7
    assert abs(reference.checksum(replace(data, X=data.X * (1 + 1e-14))) - reference.checksum(data)) < 1e-10


@pytest.mark.slow
@needs_latex
def test_the_latex_tables_and_figures_compile_and_name_the_edition(tmp_path):
    league = play(Suite.installed(), LeagueOptions(out=tmp_path))[0]
    write_league(league, tmp_path, report=True)
    tables = text.league_text(league, "latex")
    assert tables.count("League 2, continuous track") == tables.count("ran with selection-harness") == 4
    assert "Continued" not in tables
    figure = r"\includegraphics[width=\linewidth]{figures/league-time.pdf}"
    opening = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{opening}\n{tables}\n\\noindent{figure}\\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, text=True, input=""
    )
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout


@pytest.mark.slow
def test_on_dask_the_standings_are_the_same(small, tmp_path):
    here, there = (
        play(small, LeagueOptions(out=tmp_path / name, selectors=["lasso"], running={"backend": name}))[0]
        for name in ("local", "dask")
    )
    np.testing.assert_array_equal(here.card.error, there.card.error)


@pytest.mark.slow
def test_bad_input_is_refused_before_any_work(cli, tmp_path, plugin):
    own = plugin("@harness.hookimpl\ndef harness_dgps():\n    return {'wang': 'harness_dgps.wang:wang'}")
    shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "run")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/scores.csv").write_text("mine")
    for flags, cause in (
        (("--plugin", own), "with --selectors"),
        (("--selectors", "sis", "--plugin", own, "--edition", 1), "a DGP named wang"),
        (("--out", "run"), "another command"),
        (("--out", "notes"), "would be lost"),
        (("--seed", -1), "seed"),
        (("--track", "bianry"), "binary"),
        (("--practice", "--seed", 3), "not both"),
        (("--edition", 3), "editions 1 to 2"),
        (("--edition", 1, "--track", "binary"), "no tracks"),
        (("--with", "notes"), "holds no finished entry"),
    ):
        assert cause in cli("league", *flags, status=2).stderr
    assert not (tmp_path / "reports").exists()
