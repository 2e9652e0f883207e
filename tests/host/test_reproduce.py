import numpy as np
import pytest
from scipy import stats

from harness.planning.plan import Plan
from harness.planning.study import Study
from harness.workflows.check import stand_in_table
from harness.workflows.reproduce.judging import judge
from harness.workflows.reproduce.papers import Cell, Paper, find_papers
from harness.workflows.reproduce.running import Effort, reproduce_paper
from harness.workflows.reproduce.text import reproduction_markdown
from tests.host.support import PLUGIN


def small_reproduction(folder):
    (folder / "one.toml").write_text(
        f'replicates = 9\nplugins = ["{PLUGIN.as_posix()}"]\nselectors = "top:size=10/3"\ndgps = "toy"'
    )
    (folder / "paper.toml").write_text(
        'title = "Mine"\nown_methods = ["top"]\n[studies]\none = { published = 100, quick = 12 }\n'
        '[causes]\nknown = "A known cause."\ncited = "only cited."'
    )
    (folder / "published.csv").write_text(
        "table,setting,method,study,selector,dgp,metric,published,se,cause\n"
        "T,s,all,one,top:size=10,toy,tpr,1.00,,known\n"
        "T,s,all,one,top:size=10,toy,fdp,0.20,,known\n"
        "T,s,all,one,top:size=10,toy,selects:5,0.50,,\n"
        "T,s,all,one,top:size=10,toy,less:n_selected:top:size=3,>0,,\n"
        "T,s,other,,,,tpr,0.5,,cited\n"
    )
    return reproduce_paper(Paper.read(folder), Effort(), folder / "out", None, 1)


def test_each_cell_gets_its_verdict_and_each_difference_its_cause(tmp_path):
    markdown = reproduction_markdown([small_reproduction(tmp_path)], "harness reproduce mine").replace("\\", "")
    verdicts = [line.split("|")[-2].strip() for line in markdown.splitlines() if line.startswith("| s |")]
    assert verdicts == ["agrees", "differs [1]", "differs, cause unknown", "agrees", "not run [2]"]
    assert "[1] A known cause." in markdown
    assert "2 of 4 (50%)" in markdown


def test_the_rule_passes_99_in_100_faithful_cells_and_fails_a_shifted_one():
    rng = np.random.default_rng(0)

    def verdict(shift):
        cell = Cell("", "", "", "", "", "", "test_error", f"{rng.normal(size=200).mean():.4f}", "", "")
        return judge(cell, rng.normal(shift, size=100), 200).verdict

    assert 0.975 < np.mean([verdict(0) != "differs" for _ in range(3000)]) < 0.997
    assert np.mean([verdict(0.7) == "differs" for _ in range(200)]) > 0.97


@pytest.mark.parametrize("paper", find_papers("all"), ids=lambda paper: paper.name)
def test_every_published_cell_has_a_run_in_an_ordinary_study_file(paper):
    for name, study in paper.studies.items():
        plan = Plan.of(Study.of(paper.folder / f"{name}.toml"), stand_in_table() if "target" in study else None)
        runs = {(selector.label, dgp.label) for selector in plan.selectors for dgp in plan.dgps}
        assert {(cell.selector, cell.dgp) for cell in paper.cells if cell.study == name} <= runs
    assert {cell.study for cell in paper.cells} - {""} == set(paper.studies)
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


def test_a_figure_that_could_hardly_have_failed_is_inconclusive():
    assert verdict_on("5.00", [5] * 200, "tp", others=["5.00", "5.00", "4.95"]) == "inconclusive"
    assert verdict_on("5.00", [5] * 200, "tp", others=["4.10", "4.50", "5.00"]) == "agrees"
    assert verdict_on("5.00", [4] * 200, "tp", others=["5.00"]) == "differs"
    assert verdict_on("8.1", [5, 6], "n_selected") == "inconclusive"


def test_two_faithful_draws_differ_once_in_100():
    rng = np.random.default_rng(0)
    verdicts = [verdict_on(f"{rng.normal(9, 200**-0.5):.4f}", rng.normal(9, size=2)) for _ in range(3000)]
    assert verdicts.count("differs") <= 0.016 * 3000
