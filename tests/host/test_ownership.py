"""Only files that a run wrote are ever replaced, and only by finished ones."""

import shutil

import pytest

import harness
from tests.conftest import ROOT
from tests.host.support import PLUGIN, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")

QUICK = ["--plugin", PLUGIN, "--selectors", "top", "--dgps", "toy"]
SELECT = ["select", "table.csv", "--target", "y", "--selectors", "sis", "--out"]


@pytest.mark.parametrize(
    ("command", "file"),
    [
        (["reproduce", "solar", "--out", "mine"], "mine/report.html"),
        (["reproduce", "solar", "--out", "mine"], "mine/reproduction.md"),
        (["reproduce", "solar", "--markdown", "notes.md"], "notes.md"),
        (["run", *QUICK, "--out", "data"], "data/report.html"),
        (["report", "data"], "data/report.html"),
        (["report", "data"], "data/summary.csv"),
        (["report", "select"], "select/report.html"),
        ([*SELECT, "select"], "select/report.html"),
        (["merge", "shard-1", "--out", "shard-2"], "shard-2/report.html"),
        (["time", *QUICK, "--output", "mine.json"], "mine.json"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else value,
)
def test_a_users_file_stops_the_command_before_any_work(tmp_path, cli, command, file):
    shutil.copytree(ROOT / "tests/release/stored", tmp_path, dirs_exist_ok=True)
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("my own")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert "no run made" in cli(*command, status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_what_the_user_has_edited_is_theirs(tmp_path):
    quick_run(out=tmp_path, jobs=1)
    (tmp_path / "report.html").write_text("my own")
    edited = {name: (tmp_path / name).read_text() + "# my note\n" for name in ("study.toml", "summary.csv")}
    for name, text in edited.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(harness.UsageError, match=r"summary\.csv .* changed since"):
        quick_run(out=tmp_path)
    (tmp_path / "summary.csv").rename(tmp_path / "kept.csv")
    quick_run(out=tmp_path)
    assert (tmp_path / "study.toml").read_text() == edited["study.toml"]
    assert (tmp_path / "report.html").read_text() == "my own"


@pytest.mark.slow
def test_a_folder_copied_without_its_hidden_files_is_still_a_runs(tmp_path, cli):
    quick_run("top,top:fault=raise", out=tmp_path / "run", report=True, jobs=1)
    cli("report", "run", "--figures", "pdf")
    shutil.copytree(tmp_path / "run", tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    cli("report", "copy", "--figures", "pdf")
    quick_run(out=tmp_path / "copy")
    left = {path.name for path in (tmp_path / "copy").glob("[!.]*")}
    assert left == {"store.sqlite", "study.toml", "results.csv", "summary.csv", "timings.json", "figures"}


def test_a_released_folders_files_may_have_been_edited_so_copies_are_kept(tmp_path, cli):
    folder = shutil.copytree(ROOT / "tests/release/stored/data", tmp_path / "data")
    edited = (folder / "summary.csv").read_text() + "my note\n"
    (folder / "summary.csv").write_text(edited)
    cli("report", "data")
    assert [path.read_text() for path in folder.glob(".harness-kept/*summary.csv")] == [edited]
