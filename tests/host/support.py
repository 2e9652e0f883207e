import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import harness

PLUGIN = Path(__file__).with_name("misbehaving.py")
needs_r = pytest.mark.skipif(not shutil.which("Rscript") and not os.environ.get("REQUIRE_R"), reason="needs Rscript")
needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("REQUIRE_LATEX"), reason="needs pdflatex"
)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or a POSIX shell")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux offers this")
ANSWER = ["selector", "dgp", "replicate", "status", "selected"]


def quick_run(selectors="top", dgps="toy", **settings):
    return harness.run(selectors, dgps, **{"plugins": [PLUGIN], "replicates": 6, "jobs": 2, "report": False} | settings)


def answers(results):
    return results.fits[ANSWER].sort_values(ANSWER[:3], ignore_index=True)


def assert_same_answers(first, second):
    assert len(first.fits)
    pd.testing.assert_frame_equal(answers(first), answers(second))


def start(*arguments, **options):
    """`harness run` on the quick plugin, as a process in a group of its own."""
    command = [sys.executable, "-m", "harness", "run", "--plugin", PLUGIN, "--no-report", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    return psutil.Popen(list(map(str, command)), **pipes, **options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.08)


def stored_fits(folder):
    try:
        return len(harness.load(folder).fits)
    except harness.UsageError:
        return 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def all_fits(folder):
    """How many fits the store has ever taken."""
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as db:
        return db.execute("SELECT count(*) FROM fits").fetchone()[0]
