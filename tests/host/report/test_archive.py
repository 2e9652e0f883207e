"""`harness report --archive`."""

import json
import subprocess
import sys
import zipfile

import pytest

import harness
from harness.workflows.asking import Asked
from harness.workflows.report import report
from tests.host.support import quick_run
from tests.test_documentation import new_environment

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("forked_workers")]

METHOD = """
import warnings
from pathlib import Path
import numpy as np
import helper, mylib.sizes

def top(X, y, random_state=None):
    warnings.warn(f"from {__file__}")
    extra = int(Path(__file__).with_name("beside.txt").read_text()) + int(Path("here.txt").read_text())
    return np.argsort(-helper.sizes(X, y))[: mylib.sizes.K + extra]
"""
FILES = {
    "paper/methods/mine.py": METHOD,
    "paper/methods/helper.py": "def sizes(X, y):\n    return abs(y @ X)\n",
    "paper/methods/beside.txt": "1",
    "paper/methods/private.txt": "not for the journal",
    "paper/here.txt": "1",
    "elsewhere/mylib/__init__.py": "",
    "elsewhere/mylib/sizes.py": "K = 1\n",
}


def test_an_archive_makes_the_same_tables_in_a_new_environment_with_no_path_of_ours(cli, tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    paper, top = tmp_path / "paper", tmp_path / "unpacked"

    def command(*words):
        return subprocess.run([sys.executable, "-m", "harness", *words], cwd=paper, capture_output=True, text=True)

    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "elsewhere"))
    command(
        "run",
        "--selectors",
        "methods/mine.py::top",
        "--dgps",
        "linear:p=20",
        "--replicates",
        "3",
        "--no-report",
        "-j",
        "1",
    )
    packed = command(
        "report",
        "reports/latest",
        "--archive",
        "study.zip",
        "--at-fdr",
        "0.1",
        "--selectors",
        f"{paper}/methods/mine.py::top",
    )
    assert "helper.py" in packed.stderr and "warning" not in packed.stderr, packed.stderr
    with zipfile.ZipFile(paper / "study.zip") as archive:
        archive.extractall(top)
        assert not [
            name for name in archive.namelist() if tmp_path.name.encode() in archive.read(name) or "private" in name
        ]
    assert all(
        f"### {part}" in (top / "README.md").read_text()
        for part in ("Aims", "Data-gen", "Estimands", "Methods", "Performance")
    )
    assert "numpy==" in (top / "requirements.txt").read_text()

    (paper / "methods/beside.txt").write_text("2")
    assert "beside.txt" in command("report", "reports/latest", "--archive", "study.zip").stderr.partition("error:")[2]
    monkeypatch.delenv("PYTHONPATH")
    with zipfile.ZipFile(next(top.glob("software/*.whl"))) as wheel:
        wheel.extractall(new_environment(tmp_path / "environment"))
    again = subprocess.run(
        [tmp_path / "environment/bin/python", top / "reproduce.py", "--here"], capture_output=True, text=True
    )
    assert again.returncode == 0, again.stdout + again.stderr
    tables = [
        json.loads((top / each / "tables/table.json").read_text())["table"] for each in ("results", "again/results")
    ]
    assert tables[0] == tables[1] != []


def test_what_cannot_be_made_again_is_refused(tmp_path):
    quick_run([lambda X, y: [0]], out=tmp_path / "objects")
    quick_run(shard="1/2", out=tmp_path / "shard")
    (tmp_path / "mine.zip").write_text("mine")
    for folder, name, cause in (
        ("objects", "a.zip", "as objects"),
        ("shard", "a.zip", "one shard"),
        ("shard", "mine.zip", "would be lost"),
    ):
        with pytest.raises(harness.UsageError, match=cause):
            report(tmp_path / folder, Asked(archive=tmp_path / name))
