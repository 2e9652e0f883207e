import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harness
from harness.analysis.judging import judge
from harness.analysis.published import Cell
from harness.execution.fitting import draw
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness.workflows.check import stand_in_table
from harness.workflows.reproduce.papers import Paper, find_papers
from harness.workflows.reproduce.running import Effort, ReproduceOptions, reproduce_paper
from harness.workflows.reproduce.sources import tables_for
from harness.workflows.reproduce.text import reproduction_markdown
from tests.conftest import ROOT
from tests.host.support import PLUGIN

pytestmark = pytest.mark.usefixtures("forked_workers")


def small_reproduction(folder, **request):
    (folder / "one.toml").write_text(
        f'replicates = 9\nplugins = ["{PLUGIN.as_posix()}"]\nselectors = "top:size=10/3"\ndgps = "toy"'
    )
    (folder / "paper.toml").write_text(
        'title = "Mine"\nown_methods = ["top"]\n[studies]\none = { published = 100, quick = 12 }\n'
        '[causes]\nknown = "A known cause."\ncited = "only cited."\n[claims]\nmore = { text = "It takes more" }'
    )
    (folder / "published.csv").write_text(
        "table,setting,method,study,selector,dgp,metric,published,se,cause,trial_selector,claim\n"
        "T,s,all,one,top:size=10,toy,tpr,1.00,,known,,\n"
        "T,s,all,one,top:size=10,toy,fdp,0.20,,known,,\n"
        "T,s,all,one,top:size=10,toy,selects:5,0.50,,,,\n"
        "T,s,all,one,top:size=10,toy,less:n_selected:top:size=3,>0,,,,more\n"
        "T,s,other,,,,tpr,0.5,,cited,,\n"
        "U,s,all,one,top:size=10,toy,n_selected,3.5,,known,top:size=3,\n"
        "U,t,all,one,top:size=10,toy,n_selected,6,,known,top:size=3,\n"
    )
    return reproduce_paper(Paper.read(folder), ReproduceOptions(Effort(), folder / "out", jobs=1, **request))


def test_each_cell_gets_its_verdict_its_cause_if_a_trial_bears_it_out_and_the_users_column(tmp_path):
    found = small_reproduction(tmp_path, selectors=["top:size=4"], plugins=[str(PLUGIN)])
    markdown = reproduction_markdown([found], "harness reproduce mine").replace("\\", "")
    rows = [line.split(" | ") for line in markdown.splitlines() if line.startswith(("| s |", "| t |"))]
    assert [row[-1].strip(" |").partition(".")[0] for row in rows] == [
        *("agrees", "differs [1]", "differs, cause unknown", "agrees", "not run [2]"),
        *("differs [1]; trial 3", "differs, cause unknown; trial 3"),
    ]
    assert [row[5][:2] for row in rows[-2:]] == ["4."] * 2
    assert "[1] A known cause." in markdown
    assert "2 of 6 (33%)" in markdown
    assert "It takes more | holds: 1 for, 0 against" in markdown


def test_real_tables_are_known_by_their_columns_and_follow_their_protocols(tmp_path):
    rng, papers = np.random.default_rng(0), {paper.name: paper for paper in find_papers("all")}

    def save(name, rows, columns, others):
        frame = pd.DataFrame(rng.normal(20, 5, (rows, len(columns) + others))).add_prefix("v")
        frame = frame.rename(columns={f"v{j}": each for j, each in enumerate(columns)})
        frame.to_csv(tmp_path / name, index=False)
        return frame

    houses, prices = save("a.csv", 200, ["medv", "lstat"], 2), save("b.csv", 700, ["GOOG", "IBM", "AMZN", "WFC"], 0)
    save("c.csv", 20, ["AFFX-BioB-5_at", "1000_at"], 1100)
    save("d.csv", 20, ["Price", "ICSEA"], 3)
    save("e.csv", 20, ["y"], 3)
    (tmp_path / "notes.txt").write_text("no table")
    found = tables_for(list(papers.values()), [str(tmp_path)])
    assert {study: file.stem for (_, study), file in found.items()} == {
        "boston": "a",
        "stocks": "b",
        "table-4": "c",
        "sydney": "d",
    }

    def drawn(paper, name, place=0):
        settings = {"data": found[paper, name], "target": papers[paper].studies[name]["target"]}
        return draw(Plan.of(Study.of(papers[paper].folder / f"{name}.toml", **settings)).dgps[place], 0, 0)

    boston, stock = drawn("flash", "boston"), drawn("et-lasso", "stocks", 1)
    assert [len(each) for each in (boston.y, boston.validation[1], boston.test[1])] == [90, 45, 65]
    row = houses.iloc[np.argmin(np.abs(houses["medv"] - boston.y[0]))].to_numpy()
    np.testing.assert_allclose(boston.X[0, :4], [*row[1:], row[1] * row[2]])
    scaled = (prices["IBM"] - prices["IBM"][:448].min()) / np.ptp(prices["IBM"][:448])
    np.testing.assert_allclose([stock.test[1][-1], *stock.test[0][-1, :2]], scaled[:-4:-1])
    assert (drawn("plss", "table-4").X.shape, drawn("solar", "sydney").X.shape) == ((20, 1000), (20, 4))


def test_the_irrepresentable_value_is_reported_beside_the_results():
    results = harness.run("sis", "plss-irc:p=20:rho=0.3,plss-irc:p=2100:n=3000:rho=0.2,solar:p=2100", replicates=2)
    np.testing.assert_allclose(results.summary["irrepresentable"], [1.2, 0.8, 5 / 6], atol=0.09)
    assert results.summary["irrepresentable"][[0, 2]].tolist() == [1.2, 0.8333]
    assert "value 1.20, from the true covariance: the lasso's condition (below 1) fails." in repr(results)
    assert "from the sample's correlations" in " ".join(repr(results).split())


def test_the_rule_passes_99_in_100_faithful_cells_and_fails_a_shifted_one():
    rng = np.random.default_rng(0)

    def verdict(shift):
        cell = Cell("", "", "", "", "", "", "test_error", f"{rng.normal(size=200).mean():.4f}", "", "")
        return judge(cell, rng.normal(shift, size=100), 200).verdict

    assert 0.975 < np.mean([verdict(0) != "differs" for _ in range(3000)]) < 0.997
    assert np.mean([verdict(0.7) == "differs" for _ in range(200)]) > 0.97


@pytest.mark.parametrize("paper", find_papers("all"), ids=lambda paper: paper.name)
def test_every_published_cell_has_a_run_in_an_ordinary_study_file(paper):
    cells = paper.cells + [cell.trial for cell in paper.cells if cell.trial]
    for name, study in paper.studies.items():
        plan = Plan.of(Study.of(paper.folder / f"{name}.toml"), stand_in_table() if "target" in study else None)
        runs = {(selector.label, dgp.label) for selector in plan.selectors for dgp in plan.dgps}
        assert {(cell.selector, cell.dgp) for cell in cells if cell.study == name} <= runs
    assert {cell.study for cell in cells} - {""} == set(paper.studies)
    assert {cell.claim for cell in cells} - {""} == set(paper.claims)
    assert {cell.cause for cell in paper.cells} - {""} == set(paper.causes)


def verdict_on(published, values, metric="test_error", others=()):
    cell, *rest = (Cell("", "", "", "", "", "", metric, each, "", "") for each in (published, *others))
    return judge(cell, np.array(values, dtype=float), 200, rest).verdict


def test_a_claim_agrees_only_if_its_reverse_would_not():
    rng = np.random.default_rng(0)
    for shift, expected in ((1, ("agrees", "differs")), (0.01, ("inconclusive",) * 2), (-1, ("differs", "agrees"))):
        values = shift + stats.zscore(rng.normal(size=30))
        assert (verdict_on(">=0", values, "less:tpr:b"), verdict_on("<=0", values, "less:tpr:b")) == expected
    assert verdict_on(">=0", [0] * 30, "less:tpr:b") == "inconclusive"
    assert [verdict_on("<=0.1", [0] * count, "selects:5") for count in (5, 200)] == ["inconclusive", "agrees"]


def test_a_trial_explains_a_failed_claim_only_from_the_claims_side():
    cell = Cell("", "", "", "", "", "", "less:tpr:b", ">=0", "", "known", trial_metric="less:tpr:c")
    assert cell.trial.metric == "less:tpr:c"
    noise = stats.zscore(np.random.default_rng(0).normal(size=100))
    failed = judge(cell, noise - 0.4, 1)
    explained = [failed._replace(trial=judge(cell.trial, noise + shift, 1)).is_explained for shift in (2, -0.23, -2)]
    assert explained == [True, False, False]


def test_the_trial_of_rs_glm_is_maximum_likelihood_until_the_classes_separate():
    file = find_papers("flash")[0].folder / "r_functions.py"
    dgps = "flash-bernoulli:p=10,flash-bernoulli:n=60:p=40"
    fits = harness.run(f"{file}::glm,lasso:tune=unpenalised", dgps, replicates=2).fits
    errors = fits.pivot(index=["dgp", "replicate"], columns="selector", values="squared_error")
    ratios = errors["r_functions.py::glm"] / errors["lasso:tune=unpenalised"]
    np.testing.assert_allclose(ratios["flash-bernoulli:p=10"], 1, rtol=0.01)
    assert (ratios["flash-bernoulli:n=60:p=40"] > 2).all()


def test_a_figure_that_could_hardly_have_failed_is_inconclusive():
    assert verdict_on("5.00", [5] * 200, "tp", others=["5.00", "5.00", "4.95"]) == "inconclusive"
    assert verdict_on("5.00", [5] * 200, "tp", others=["4.10", "4.50", "5.00"]) == "agrees"
    assert verdict_on("5.00", [4] * 200, "tp", others=["5.00"]) == "differs"
    assert verdict_on("8.1", [5, 6], "n_selected") == "inconclusive"


def test_two_faithful_draws_differ_once_in_100():
    rng = np.random.default_rng(0)
    verdicts = [verdict_on(f"{rng.normal(9, 200**-0.5):.4f}", rng.normal(9, size=2)) for _ in range(3000)]
    assert verdicts.count("differs") <= 0.016 * 3000


def test_shipped_studies_use_no_solver_internals():
    files = list((ROOT / "plugins/harness_studies").glob("*/*.py"))
    assert len(files) > 5
    assert [
        each.name for each in files if re.search(r"harness_selectors\.(solvers|base)", each.read_text("utf-8"))
    ] == []
