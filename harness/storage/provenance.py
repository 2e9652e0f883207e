"""What a run was made with."""

import functools
import platform
import subprocess
import sys
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import threadpoolctl

from ..messages import command_line

_PACKAGES = ("selection-harness", "numpy", "scipy", "scikit-learn", "numba", "pandas", "joblib")


@functools.cache
def cpu() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor() or platform.machine()


@functools.cache
def machine() -> str:
    """Times are comparable only where this is the same."""
    return f"{platform.node()} ({cpu()})"


def blas() -> str:
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    return ", ".join(sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools})) or "unknown"


def provenance(plugins: dict[str, str], jobs: int) -> dict[str, Any]:
    from_shell = Path(sys.argv[0]).stem == "harness" or Path(sys.argv[0]).parent.name == "harness"
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command_line(["harness", *sys.argv[1:]]) if from_shell else "harness.run(...)",
        "git commit": _git_commit(),
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in _PACKAGES},
        "plugins": plugins,
        "system": platform.platform(),
        "cpu": cpu(),
        "blas": blas(),
        "threads per fit": 1,
        "jobs": jobs,
    }


def _git_commit() -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=5, check=True).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None
