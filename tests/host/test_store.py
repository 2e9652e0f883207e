"""Migration, earlier results, and damage."""

import contextlib
import shutil
import signal
import sqlite3
import subprocess
import sys

import pandas as pd
import pytest

import harness
from tests.conftest import ROOT
from tests.host.support import PLUGIN, all_fits, posix_only, quick_run, start, wait_until

RELEASE = ROOT / "tests/release"


@pytest.fixture
def released(tmp_path):
    """A folder of format 1, with its plugin and table."""
    for file in ("plugin.py", "stored/table.csv"):
        shutil.copy(RELEASE / file, tmp_path)
    return shutil.copytree(RELEASE / "stored/data", tmp_path / "data")


def execute(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as db, db:
        return db.execute(statement).fetchall()


KILLED_AT = """
import os, sqlite3, sys
from harness.storage import schema
db, left = sqlite3.connect(sys.argv[1]), [int(sys.argv[2])]
db.execute("PRAGMA cache_size = 0")  # so that changes reach the file before the end
def count(statement):
    left[0] -= 1
    if not left[0]:
        os._exit(9)
db.set_trace_callback(count)
schema.migrate(db, 1)
"""


@pytest.mark.slow
def test_a_migration_that_is_killed_at_any_statement_loses_nothing(released):
    store, expected = released / "store.sqlite", harness.load(released).fits
    original = store.read_bytes()
    for statement in range(1, 99):
        store.write_bytes(original)
        status = subprocess.run([sys.executable, "-c", KILLED_AT, store, str(statement)]).returncode
        pd.testing.assert_frame_equal(harness.load(released).fits, expected)
        assert (status, execute(released, "PRAGMA user_version")) in ((9, [(1,)]), (0, [(3,)]))
        if status == 0:
            break
    assert 10 < statement < 98


def test_the_releases_fits_of_unchanged_code_still_count_and_then_survive_a_comment(tmp_path):
    folder, path = shutil.copytree(RELEASE / "stored/shard-1", tmp_path / "run"), tmp_path / "plugin.py"
    before = harness.load(folder).fits.query("selector == 'susie' and dgp == 'heavy-tails'").reset_index(drop=True)
    count = all_fits(folder)
    for comment in ("", "# a comment"):
        path.write_text((RELEASE / "plugin.py").read_text() + comment)
        after = harness.run(
            study=folder / "study.toml", selectors="susie", dgps="heavy-tails", out=folder, report=False
        )
        pd.testing.assert_frame_equal(after.fits[kept := before.columns[:-2]], before[kept])  # less what varied
        assert all_fits(folder) == count


@pytest.mark.slow
def test_a_dry_run_says_why_and_changes_nothing(released, cli):
    before = (released / "store.sqlite").read_bytes()
    said = " ".join(cli("run", "data/study.toml", "--dry-run").stdout.split())
    assert "of lasso" in said
    assert "earlier release" in said
    assert (released / "store.sqlite").read_bytes() == before


@posix_only
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_rerun_that_is_stopped_leaves_the_earlier_results_in_place(tmp_path, cli, how):
    path, out = tmp_path / "mine.py", tmp_path / "run"
    text = PLUGIN.read_text().replace('"top"', '"mine"').replace('"toy"', '"ours"')
    path.write_text(text)
    before = quick_run("mine", "ours", plugins=[path], out=out, replicates=40).fits
    exported = (out / "results.csv").read_bytes()
    path.write_text(text.replace("time.sleep(self.pause)", "time.sleep(0.1)"))
    assert "mine has changed (mine.py)" in cli("run", "run/study.toml", "--dry-run").stdout
    rerun = start(out / "study.toml", "--plugin", path, "--jobs", 1)
    wait_until(lambda: all_fits(out) > 40)
    rerun.send_signal(getattr(signal, how))
    rerun.communicate(timeout=30)

    assert (out / "results.csv").read_bytes() == exported
    pd.testing.assert_frame_equal(harness.load(out).fits, before)
    assert 0 < len(harness.load(out, revision=2).fits) < 40
    assert "missing" in cli("compare", "run", "run", "--metrics", "tpr", status=1).stdout
    assert harness.run(study=out / "study.toml", out=out, jobs=2).revision == harness.load(out).revision == 2
    pd.testing.assert_frame_equal(harness.load(out, revision=1).fits, before)


@pytest.mark.slow
def test_every_study_of_a_folder_stays_reachable(tmp_path, cli):
    for selectors in ("top", "top", "top:size=2"):
        quick_run(selectors, out=tmp_path / "run", jobs=1)
    first, second = cli("history", "run").stdout.splitlines()[2:]
    assert ("top on toy" in first, "finished, shown" in second) == (True, True)
    cli("report", "run", "--revision", 1)
    assert pd.read_csv(tmp_path / "run/revision-1/results.csv")["selector"].tolist() == ["top"] * 6
    assert pd.read_csv(tmp_path / "run/results.csv")["selector"].tolist() == ["top:size=2"] * 6
    with pytest.raises(harness.UsageError, match="revisions 1 to 2, not 3"):
        harness.load(tmp_path / "run", revision=3)


def test_fits_that_a_stopped_rerun_hid_in_format_1_are_found_again(released):
    expected = harness.load(released).fits
    execute(released, "INSERT INTO entries SELECT id + 10, kind, key, 'edited' FROM entries WHERE kind = 'selector'")
    execute(
        released,
        "UPDATE study SET description = json_set(description, '$.selectors[0].id', 11, '$.selectors[1].id', 12)",
    )
    pd.testing.assert_frame_equal(harness.load(released).fits, expected)


def spoil(folder, old, new):
    """Overwrites the bytes in one stored row."""
    store = folder / "store.sqlite"
    content = store.read_bytes()
    place = content.rindex(old)
    store.write_bytes(content[:place] + new + content[place + len(new) :])


@pytest.mark.parametrize("damage", [b"\xff\xfe\x00", b"}}}", b'{"n_selected": 9'])
@pytest.mark.parametrize("store_format", [1, 2])
@pytest.mark.usefixtures("forked_workers")
def test_a_damaged_row_is_named_and_costs_only_itself(released, tmp_path, capsys, damage, store_format):
    folder = released if store_format == 1 else quick_run(out=tmp_path / "run", jobs=1).folder
    whole = harness.load(folder).fits
    spoil(folder, b'{"n_selected"', damage)
    capsys.readouterr()
    rest = harness.load(folder).fits
    (lost,) = pd.concat([whole, rest]).drop_duplicates(keep=False).itertuples()
    assert f"({lost.selector} on {lost.dgp}, replicate {lost.replicate})" in " ".join(capsys.readouterr().err.split())
    if store_format == 2:
        mended = quick_run(out=folder, jobs=1).fits
        pd.testing.assert_frame_equal(
            mended.drop(columns=["seconds", "peak_memory"]), whole.drop(columns=["seconds", "peak_memory"])
        )
        capsys.readouterr()
        harness.load(folder)
        assert capsys.readouterr().err == ""


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_damage_anywhere_gives_sound_fits_or_a_clear_error(tmp_path):
    whole = quick_run(out=tmp_path, jobs=1).fits
    store, outcomes = tmp_path / "store.sqlite", set()
    content = store.read_bytes()
    used = [place for place in range(100, len(content) - 4, 23) if any(content[place : place + 4])]
    for place in used:
        store.write_bytes(content[:place] + b"\xf7\x01\x80\x30" + content[place + 4 :])
        try:
            fits = harness.load(tmp_path).fits
        except harness.UsageError:
            outcomes.add("refused")
            continue
        assert set(fits["seconds"]) <= set(whole["seconds"]), place
        outcomes.add(len(fits))
    assert {"refused", 5, 6} <= outcomes
