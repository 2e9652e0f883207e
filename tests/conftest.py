import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import threadpoolctl
from hypothesis import HealthCheck, settings

from harness_selectors.solvers.warm_up import compile_kernels

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session", autouse=True)
def _compiled_on_one_thread():
    compile_kernels()
    threadpoolctl.threadpool_limits(1)


@pytest.fixture
def cli(tmp_path):
    """Runs the real command in the test's folder, and checks its exit status."""

    def call(*arguments, status=0):
        command = [sys.executable, "-m", "harness", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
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
