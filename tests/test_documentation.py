"""The documents' examples, run as they are written, and the packages as a user installs them."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pandas as pd
import pytest

import harness
import harness_selectors
from harness.planning.plan import Plan
from harness.planning.study import Study
from tests.conftest import ROOT
from tests.host.support import posix_only


def blocks(page, language, after=""):
    text = (ROOT / page).read_text().split(after, 1)[1] if after else (ROOT / page).read_text()
    return [textwrap.dedent(block) for block in re.findall(rf"```{language}\n(.*?) *```", text, re.DOTALL)]


def shell(script, folder, programs=Path(sys.executable).parent):
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_prints_what_it_shows(page, folder):
    printed = " ".join(shell("\n".join(blocks(page, "sh")), folder).split())
    shown = [line for block in blocks(page, "text") for line in block.splitlines()]
    assert len(shown) > 10
    for line in shown:  # "…" stands for what varies or is left out
        assert re.search(".*?".join(re.escape(" ".join(part.split())) for part in line.split("…")), printed), line


def new_environment(environment):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    # The dependencies are borrowed, to need no network. This checkout is not: its .pth file is never read.
    site = next(environment.glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return site


@posix_only
@pytest.mark.slow
def test_the_readmes_function(tmp_path):
    (tmp_path / "mine.py").write_text(blocks("README.md", "python")[0])
    assert "top:k=10" in shell(blocks("README.md", "sh", "## Your own method")[0], tmp_path)
    assert pd.read_csv(tmp_path / "reports/top/summary.csv")["ok"].tolist() == [20] * 4


@posix_only
@pytest.mark.slow
def test_the_guides_rivals(tmp_path):
    (tmp_path / "rivals.py").write_text(blocks("docs/rivals.md", "python", "## Estimators")[0])
    shell(blocks("docs/rivals.md", "sh", "## Estimators")[0].strip() + " --replicates 2 --no-report", tmp_path)
    assert pd.read_csv(tmp_path / "reports/latest/summary.csv")["tpr"].gt(0.5).tolist() == [True] * 2


@posix_only
@pytest.mark.slow
def test_the_readmes_table(tmp_path):
    script = blocks("README.md", "sh", "## Your own table")[0]
    output = shell(f"{script.rstrip()} --splits 3 --replicates 9", tmp_path)
    assert re.search(r"^abess +.*bmi", output, re.MULTILINE)
    assert "signals planted" in output


@posix_only
@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    (tmp_path / "mine.py").write_text(blocks("docs/tutorial.md", "python")[0])
    check_prints_what_it_shows("docs/tutorial.md", tmp_path)
    assert "\\toprule" in (tmp_path / "table.tex").read_text()
    assert list(tmp_path.glob("reports/mine/figures/*.pdf"))


@posix_only
@pytest.mark.slow
def test_the_worked_analysis_runs_and_prints_what_it_shows(tmp_path):
    check_prints_what_it_shows("docs/findings.md", tmp_path)
    assert len(pd.read_csv(tmp_path / "predictions.csv")["prediction"].dropna()) == 100


def test_the_reference_has_every_public_name():
    listed = set(re.findall(r"^::: \S*\.(\w+)$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE))
    assert {*harness.__all__, *harness_selectors.__all__} - listed == {"hookimpl"}


@pytest.mark.slow
def test_the_study_file_and_the_python_example(tmp_path, capsys):
    (tmp_path / "study.toml").write_text(blocks("docs/running.md", "toml")[0])
    plan = Plan.of(Study.of(tmp_path / "study.toml"))
    assert (len(plan.selectors), len(plan.dgps)) == (5, 2)
    exec(blocks("docs/running.md", "python")[0], {})
    assert "top five" in capsys.readouterr().out


@pytest.mark.slow
def test_the_tables_python_example(capsys):
    exec(blocks("docs/tables.md", "python")[0], {})
    assert "'bmi'" in capsys.readouterr().out


def test_the_families_python_example_and_the_table_of_methods(capsys):
    exec(blocks("docs/families.md", "python")[0], {})
    assert capsys.readouterr().out == "[3]\n"
    table = runpy.run_path(str(ROOT / "docs/capabilities.py"))["capabilities_table"]()
    assert table in (ROOT / "docs/methods.md").read_text(encoding="utf-8")


def test_the_guide_shows_the_example_whole():
    assert blocks("docs/plugins.md", "toml")[0] == (ROOT / "plugins/example/pyproject.toml").read_text()
    assert blocks("docs/plugins.md", "python")[0] == (ROOT / "plugins/example/harness_example.py").read_text()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    assert [link for link in re.findall(r"\]\(([^)#]+)", page.read_text()) if not (page.parent / link).exists()] == []


@posix_only
@pytest.mark.slow
def test_the_wheel_and_the_example_work_in_a_new_environment(tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    for name in ("harness", "plugins"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "build", "*.egg-info"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    site = new_environment(environment)
    install = "python -m pip install --quiet --no-deps --no-build-isolation --ignore-installed"
    shell(f"{install} ./source ./source/plugins/example", tmp_path, environment / "bin")
    assert {each.name for each in site.iterdir() if each.is_dir() and "." not in each.name} - {"__pycache__"} == {
        "harness",
        "harness_dgps",
        "harness_selectors",
        "harness_studies",
    }
    (tmp_path / "test_contract.py").write_text(blocks("docs/plugins.md", "python", "## Checking the contract")[0])
    (tmp_path / "suite.py").write_text(
        blocks("docs/regressions.md", "python")[0].replace(', selectors=["marginal"]', "")
    )
    output = shell(
        """
        python -c "import test_contract; test_contract.test_the_contract()"
        python -c "import harness, suite; print(harness, suite.Selectors.params)"
        harness run --selectors all --dry-run
        harness league --replicates 2
        harness run --selectors marginal --dgps heavy-tails:df=2/30
        """,
        tmp_path,
        environment / "bin",
    )
    assert str(site) in output
    assert "'marginal'" in output
    assert "32 selectors x 4 DGPs" in output
    assert "Who predicts best?" in output
    assert pd.read_csv(tmp_path / "reports/latest/summary.csv")["two_false"].between(0, 0.3).all()
    assert "two_false" in (tmp_path / "reports/latest/report.html").read_text()
