import os
import random
import shutil
import signal
import sqlite3
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from tests.host.support import (
    PLUGIN,
    all_fits,
    assert_same_answers,
    is_gone,
    linux_only,
    posix_only,
    quick_run,
    start,
    stored_fits,
    wait_until,
)

SLOW = ["--selectors", "top:pause=0.01:size=2/3", "--dgps", "toy", "--jobs", 2]
FIXTURE = Path(__file__).parent.parent / "fixtures" / "format-1"


@posix_only
@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_ten_sigkills_leave_no_worker_and_end_as_one_clean_run(tmp_path):
    moments, progress = random.Random(0), []
    for kill in range(10):
        run = start(*SLOW, "--replicates", 500, "--out", tmp_path)
        if kill % 3:  # mostly among the fits, and sometimes while it starts up
            wait_until(lambda: stored_fits(tmp_path) > max(progress, default=0))
        time.sleep(moments.uniform(0, 0.4 if kill % 3 else 0.9))
        workers = run.children(recursive=True)
        run.kill()
        assert run.wait() == -signal.SIGKILL
        wait_until(lambda workers=workers: all(map(is_gone, workers)), 10)
        progress.append(stored_fits(tmp_path))
    assert progress == sorted(progress)
    assert 0 < progress[-1] < 1000
    assert start(*SLOW, "--replicates", 500, "--out", tmp_path).wait() == 0
    assert all_fits(tmp_path) == 1000
    assert_same_answers(harness.load(tmp_path), quick_run("top:pause=0.01:size=2/3", replicates=500, jobs=8))


@linux_only
@pytest.mark.parametrize("how", ["ctrl-c", "sigterm", "sigkill"])
@pytest.mark.slow
def test_stopping_ends_a_worker_that_hangs_in_c_and_keeps_what_is_done(tmp_path, how):
    run = start("--selectors", "top,top:fault=hang-in-c", "--dgps", "toy:mark=1", "--jobs", 2, "--out", tmp_path)
    wait_until(lambda: stored_fits(tmp_path) == 2)
    workers = run.children(recursive=True)
    if how == "ctrl-c":
        os.killpg(run.pid, signal.SIGINT)
    else:
        run.send_signal(getattr(signal, how.upper()))
    stderr = run.communicate(timeout=30)[1]
    wait_until(lambda: all(map(is_gone, workers)), 10)
    assert harness.load(tmp_path).summary["pending"].tolist() == [18, 20]
    if how != "sigkill":
        assert run.returncode == 130
        assert "run the same command again" in stderr
        assert "Traceback" not in stderr
        assert len(pd.read_csv(tmp_path / "results.csv")) == 2


@posix_only
@pytest.mark.slow
def test_a_full_disk_is_explained_and_the_same_command_finishes(tmp_path):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    arguments = [*SLOW, "--replicates", 150, "--out", tmp_path]
    run = start(*arguments, preexec_fn=limit_files)
    stderr = run.communicate(timeout=120)[1]
    assert run.returncode == 2
    assert "What is stored is safe" in stderr
    assert "Traceback" not in stderr
    assert 0 < stored_fits(tmp_path) < 300
    assert start(*arguments).wait() == 0
    assert_same_answers(harness.load(tmp_path), quick_run("top:pause=0.01:size=2/3", replicates=150, jobs=4))


def test_only_what_is_new_is_drawn_or_fitted_however_it_is_spelt(tmp_path, monkeypatch):
    log, out = tmp_path / "draws", tmp_path / "run"
    monkeypatch.setenv("DRAW_LOG", str(log))

    def cost(*arguments, **settings):
        log.write_text("")
        before = all_fits(out) if out.exists() else 0
        quick_run(*arguments, out=out, jobs=1, trust_stored=True, **settings)
        return len(log.read_text().split()), all_fits(out) - before

    assert cost("top,top:size=2", "toy:p=12:mark=1", replicates=4) == (4, 8)
    assert cost("top:size=2.0,top:size=3:pause=0", "toy:mark=1.00:n=30:p=12", replicates=4) == (0, 0)
    assert cost("top,top:size=2", "toy:p=12:mark=1", replicates=6) == (2, 4)
    assert cost("top:size=4/3/2", "toy:p=12:mark=1", replicates=6) == (6, 6)
    assert cost("top", "toy,toy:p=12:mark=1", replicates=3) == (3, 3)
    assert len(harness.load(out).fits) == 6


def test_a_changed_plugin_is_noticed_and_its_old_results_come_back_with_its_old_code(tmp_path, capsys):
    path, out = Path(shutil.copy(PLUGIN, tmp_path)), tmp_path / "run"
    before = quick_run(plugins=[path], out=out)
    path.write_text(PLUGIN.read_text().replace("[-self.size]", "[0]"))
    assert quick_run(plugins=[path], out=out).fits["n_selected"].eq(10).all()
    assert "has changed" in capsys.readouterr().err
    path.write_text(PLUGIN.read_text())
    assert quick_run(plugins=[path], out=out).fits.equals(before.fits)
    assert all_fits(out) == 12


def test_a_changed_module_beside_the_plugin_or_a_changed_metric_is_noticed(tmp_path, plugin):
    path = plugin("""
        import constants_of_my_metric

        @harness.hookimpl
        def harness_metrics():
            return {"mine": harness.Metric(lambda outcome: constants_of_my_metric.VALUE, "lower")}
    """)
    for value in (1, 2):
        (tmp_path / "constants_of_my_metric.py").write_text(f"VALUE = {value}")
        assert quick_run(plugins=[PLUGIN, path], out=tmp_path / "run").fits["mine"].tolist() == [value] * 6


def test_a_changed_table_is_noticed(tmp_path, capsys):
    def run(seed):
        pd.DataFrame(np.random.default_rng(seed).normal(size=(30, 6)), columns=list("yabcde")).to_csv(
            tmp_path / "t.csv"
        )
        return quick_run(dgps="data", data=tmp_path / "t.csv", target="y", out=tmp_path / "run")

    first, second = run(0), run(1)
    assert "data of data has changed" in capsys.readouterr().err
    assert not set(first.records["draw"]) & set(second.records["draw"])
    assert run(0).fits.equals(first.fits)


@pytest.mark.slow
def test_a_second_run_on_a_folder_is_refused_while_the_first_goes_on(tmp_path):
    run = start(*SLOW, "--replicates", 100_000, "--out", tmp_path)
    try:
        wait_until(lambda: stored_fits(tmp_path))
        with pytest.raises(harness.UsageError, match="another run is using"):
            quick_run(out=tmp_path)
        done = stored_fits(tmp_path)
        wait_until(lambda: stored_fits(tmp_path) > done)
    finally:
        run.kill()


def test_a_store_of_format_1_opens_whole(tmp_path, cli):
    folder = shutil.copytree(FIXTURE, tmp_path / "old")
    cli("report", folder)
    expected, found = (pd.read_csv(each / "results.csv") for each in (FIXTURE, folder))
    assert set(expected["status"]) == {"ok", "error", "skipped"}
    pd.testing.assert_frame_equal(found[expected.columns], expected)


def test_a_newer_or_damaged_store_is_refused_and_left_alone(tmp_path):
    store = shutil.copytree(FIXTURE, tmp_path / "run") / "store.sqlite"
    with sqlite3.connect(store) as db:
        db.execute("PRAGMA user_version = 99")
    for content, message in ((store.read_bytes(), "format 99, which is newer"), (b"not a database" * 99, "damaged")):
        store.write_bytes(content)
        with pytest.raises(harness.UsageError, match=message):
            quick_run(out=store.parent)
        assert store.read_bytes() == content


def test_files_that_no_run_made_are_never_overwritten(tmp_path):
    (tmp_path / "study.toml").write_text("# mine")
    quick_run(out=tmp_path)
    assert (tmp_path / "study.toml").read_text() == "# mine"
    (tmp_path / "store.sqlite").unlink()
    with pytest.raises(harness.UsageError, match=r"results\.csv that no run made"):
        quick_run(out=tmp_path)
