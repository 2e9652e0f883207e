import importlib
import os
import sys
import textwrap
from pathlib import Path

import pytest
import threadpoolctl
from hypothesis import HealthCheck, settings

from harness.execution import slot
from tests.commands import FORKED, forking_executor, run_command

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session", autouse=True)
def _on_one_thread():
    # The tests already fill the cores, and each worker takes seconds to start. Those that need two ask for them.
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"
    threadpoolctl.threadpool_limits(1)


@pytest.fixture
def forked_workers(monkeypatch):
    """For tests of what a run gives, and not of how its workers start, load code or die."""
    if sys.platform == "linux":
        importlib.import_module("tests.warmed")
        monkeypatch.setattr(slot, "ProcessPoolExecutor", forking_executor)
        monkeypatch.setenv(FORKED, "1")


@pytest.fixture
def cli(tmp_path):
    """Runs the real command in the test's folder, and checks its exit status."""

    def call(*arguments, status=0, fresh=False):
        done = run_command(list(map(str, arguments)), tmp_path, fresh)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return call


@pytest.fixture
def plugin(tmp_path):
    """Writes a plugin file, with the usual imports."""

    def write(source, name="plugin.py"):
        path = tmp_path / name
        path.write_text("import numpy as np\nimport harness\n" + textwrap.dedent(source))
        return path

    return write
