import numpy as np
import pytest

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
        'title = "Mine"\nown_methods = ["top"]\n[studies]\none = { published = 100, quick = 4 }\n'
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
        cell = Cell("", "", "", "", "", "", "tpr", f"{rng.normal(size=200).mean():.4f}", "", "")
        return judge(cell, rng.normal(shift, size=100), 200).verdict

    assert 0.975 < np.mean([verdict(0) == "agrees" for _ in range(3000)]) < 0.997
    assert np.mean([verdict(0.7) == "differs" for _ in range(200)]) > 0.97


@pytest.mark.parametrize("paper", find_papers("all"), ids=lambda paper: paper.name)
def test_every_published_cell_has_a_run_in_an_ordinary_study_file(paper):
    for name, study in paper.studies.items():
        plan = Plan.of(Study.of(paper.folder / f"{name}.toml"), stand_in_table() if "target" in study else None)
        runs = {(selector.label, dgp.label) for selector in plan.selectors for dgp in plan.dgps}
        assert {(cell.selector, cell.dgp) for cell in paper.cells if cell.study == name} <= runs
    assert {cell.study for cell in paper.cells} - {""} == set(paper.studies)
    assert {cell.cause for cell in paper.cells} - {""} == set(paper.causes)
