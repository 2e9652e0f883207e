"""A real Dask scheduler with two worker processes, all on loopback."""

import json
import shutil
import subprocess
import sys

import numpy as np
import psutil
import pytest

import harness
from tests.host.support import (
    PLUGIN,
    assert_same_answers,
    is_gone,
    posix_only,
    quick_run,
    start,
    stored_fits,
    wait_until,
)

pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers."""
    home, quiet = tmp_path / "cluster", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    home.mkdir()
    file = home / "scheduler.json"
    shared = [
        "--scheduler-file",
        str(file),
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    dask = [sys.executable, "-m", "dask"]
    processes = [psutil.Popen([*dask, "scheduler", "--port", "0", *shared], cwd=home, **quiet)]
    processes += [psutil.Popen([*dask, "worker", "--nthreads", "1", *shared], cwd=home, **quiet) for _ in range(2)]
    try:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            kill_tree(process)


def kill_tree(process):
    for each in [] if is_gone(process) else [process, *process.children(recursive=True)]:
        if not is_gone(each):
            each.kill()


def fitting_processes(worker):
    return [
        each for each in worker.children(recursive=True) if not is_gone(each) and "LokyProcess" in str(each.cmdline())
    ]


@posix_only
@pytest.mark.slow
def test_a_cluster_gives_the_local_selections_when_a_worker_is_killed_midway(cluster, tmp_path):
    address, workers = cluster
    study = ["--selectors", "top:pause=0.02:size=2/3", "--dgps", "toy", "--replicates", 150, "--out", tmp_path / "run"]
    run = start(*study, "--backend", "dask", "--scheduler", address)
    wait_until(lambda: stored_fits(tmp_path / "run") > 10 and all(map(fitting_processes, workers)))
    kill_tree(workers[0])
    assert stored_fits(tmp_path / "run") < 300
    assert run.wait(120) == 0, run.stderr.read()
    assert_same_answers(harness.load(tmp_path / "run"), quick_run("top:pause=0.02:size=2/3", replicates=150))
    wait_until(lambda: not fitting_processes(workers[1]))


@pytest.mark.slow
def test_plugins_and_tables_reach_workers_that_cannot_read_them_and_limits_hold_there(cluster, tmp_path):
    from harness.planning.plan import Plan
    from harness.planning.study import Study
    from harness.workflows.run import run_plan

    private = tmp_path / "private"
    private.mkdir()
    (private / "neighbour.py").write_text(PLUGIN.read_text())
    (private / "mine.py").write_text("from neighbour import harness_dgps, harness_selectors\n")
    np.savetxt(private / "table.csv", np.random.default_rng(0).normal(size=(40, 5)), header="y a b c d", comments="")
    settings = {
        "plugins": [private / "mine.py"],
        "data": private / "table.csv",
        "target": "y",
        "timeout": 1,
        "replicates": 2,
    }
    study = {"selectors": "top,top:fault=hang/segfault", "dgps": "data,toy:mark=1", **settings}
    local = harness.run(**study)
    plan = Plan.of(Study.of(**study, backend="dask", scheduler=cluster[0]))
    shutil.rmtree(private)
    remote = run_plan(plan)
    assert set(remote.fits["status"]) == {"ok", "timeout", "crash"}
    assert_same_answers(remote, local)


@pytest.mark.slow
def test_the_default_cluster_is_local():
    assert_same_answers(quick_run(backend="dask"), quick_run())


@pytest.mark.slow
def test_a_dask_runs_saved_study_goes_on_locally(cluster, tmp_path, cli):
    remote = quick_run(backend="dask", scheduler=cluster[0], out=tmp_path / "run", replicates=2)
    cli("run", "run/study.toml", "--backend", "local", "--out", "again", "--jobs", 1)
    assert_same_answers(harness.load(tmp_path / "again"), remote)
