"""Each fault goes through real worker processes, and costs exactly its own fit."""

import os
import platform
import shlex
import sys

import numpy as np
import pandas as pd
import pytest

import harness
from harness.discovery.registry import Registry
from harness.execution.fitting import Fitter, draw
from harness.planning.entries import resolve
from harness.planning.seeds import selector_seed
from tests.host.misbehaving import MARK
from tests.host.support import PLUGIN, linux_only, quick_run

FAULTS = {
    "raise": ("error", "RuntimeError: on purpose"),
    "hang": ("timeout", "more than 1.5 s"),
    "hang-in-c": ("timeout", "more than 1.5 s"),
    "segfault": ("crash", "SIGSEGV" if os.name == "posix" else "exited with status"),
    "exit": ("error", "SystemExit"),
    "hard-exit": ("crash", "exited with status 0"),
    "memory": ("crash", "memory limit of 60 MB"),
    "print": ("ok", ""),
    "wrong-length": ("error", "shape"),
    "nans": ("error", "NaN"),
}
if sys.platform == "linux":  # elsewhere a burst can fall between two looks
    FAULTS["memory-burst"] = FAULTS["memory"]
SELECTOR_FAULTS = FAULTS | {"overwrite": ("ok", ""), "nan-coef": ("error", "NaN"), "decline": ("skipped", "not for me")}


def check_every_fit(results, status, message):
    """Fits with no fault must equal the same fit made here, alone."""
    registry, faults = Registry([PLUGIN]), 0
    for row in results.fits.itertuples():
        selector, dgp = resolve("selector", row.selector, registry)[0], resolve("DGP", row.dgp, registry)[0]
        fault = selector.given.pop("fault", None) or dgp.given.pop("fault", None)
        data = draw(dgp, 0, row.replicate)
        faulty = fault and data.X[0, -1] == MARK
        faults += bool(faulty)
        assert row.status == (status if faulty else "ok")
        if row.status == "ok":
            fitted, _ = Fitter(selector).fit(data, selector_seed(0, dgp.key, row.replicate, selector.key))
            assert row.selected == " ".join(map(str, np.flatnonzero(fitted.get_support())))
        else:
            assert message in row.message
            assert pd.isna(row.selected)
            assert pd.isna(row.tpr)
    assert 0 < faults < len(results.fits)


@pytest.mark.parametrize("fault", SELECTOR_FAULTS)
def test_a_selectors_fault(fault, capfd):
    selectors = f"top:size=2,top:fault={fault},top:size=4"
    results = quick_run(selectors, "toy", replicates=3, jobs=1, timeout=1.5, memory="60M")
    assert len(results.fits) == 9
    check_every_fit(results, *SELECTOR_FAULTS[fault])
    assert len("".join(capfd.readouterr())) < 2000


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_dgps_fault(fault):
    results = quick_run("top:size=2/4", f"toy:fault={fault}:mark=1,toy", replicates=2, timeout=1.5, memory="60M")
    assert len(results.fits) == 8
    check_every_fit(results, *FAULTS[fault])


@pytest.mark.slow
def test_warnings_are_recorded_with_the_fit_and_summarised_once(cli, tmp_path):
    done = cli("run", "--plugin", PLUGIN, "--selectors", "top:fault=warn", "--dgps", "toy:mark=1", "--no-report")
    assert done.stderr.count("look out") == 1
    assert "in 20 fits" in done.stderr
    assert pd.read_csv(tmp_path / "reports/latest/results.csv")["warnings"].eq("UserWarning: look out").all()


@pytest.mark.slow
def test_a_failure_shows_a_replay_command_that_repeats_it_and_saves_the_draw(cli, tmp_path):
    flags = ["--selectors", "top,top:fault=raise", "--dgps", "toy", "--replicates", 4, "--out", "my run", "--no-report"]
    done = cli("run", "--plugin", PLUGIN, *flags, status=1)
    command = next(line for line in done.stderr.splitlines() if "harness replay" in line)
    replayed = cli(*shlex.split(command)[1:], "--save", "draw.npz", status=1)
    assert "Traceback" in replayed.stderr
    assert 'raise RuntimeError("on purpose")' in replayed.stderr
    assert np.load(tmp_path / "draw.npz")["X"][0, -1] == MARK
    stored = harness.load(tmp_path / "my run").fits.query("selector == 'top' and replicate == 2")["selected"].item()
    assert f"selected: {stored}\n" in cli("replay", "my run", "--selector", "top", "--replicate", 2).stdout


@pytest.mark.slow
def test_timeouts_are_tried_again_under_another_limit_and_errors_only_on_request(tmp_path):
    study = {"selectors": "top:pause=0.4,top:fault=raise", "dgps": "toy:mark=1", "replicates": 1, "out": tmp_path}
    assert list(quick_run(**study, timeout=0.1).fits["status"]) == ["timeout", "error"]
    again = quick_run(**study, timeout=30)
    assert list(again.fits["status"]) == ["ok", "error"]
    assert len(again.provenance) == 2
    assert quick_run(**study, timeout=30, retry_failed=True).records["session"].tolist() == [2, 3]


def test_workers_use_one_thread_and_global_generators_are_seeded(plugin):
    path = plugin("""
        import threadpoolctl

        class Careless:
            def fit(self, X, y):
                assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
                self.support_ = np.random.rand(X.shape[1]) < 0.5
            def get_support(self):
                return self.support_

        @harness.hookimpl
        def harness_selectors():
            return {"careless": Careless}
    """)
    first, second = (quick_run("careless", plugins=[PLUGIN, path], jobs=jobs).fits for jobs in (1, 2))
    assert first["status"].eq("ok").all()
    assert first["selected"].nunique() > 1
    assert first["selected"].equals(second["selected"])


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is glibc that is told to")
def test_a_worker_keeps_freed_memory_so_that_a_fit_does_not_pay_for_it_again(plugin):
    path = plugin("""
        import resource

        def pages_fetched():
            before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            held = [np.ones(2**17) for _ in range(80)]  # 20,000 pages
            return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

        def allocating(X, y):
            pages_fetched()
            assert pages_fetched() < 2000
            return [0]
    """)
    fits = quick_run(f"{path}::allocating", replicates=2, jobs=1).fits
    assert fits["status"].eq("ok").all(), fits["message"]


@linux_only
@pytest.mark.slow
def test_each_burst_of_memory_in_one_worker_is_caught():
    results = quick_run("top:fault=memory-burst", "toy:mark=1", replicates=6, jobs=1, memory="60M")
    assert results.fits["status"].tolist() == ["crash"] * 6
