"""What the host itself costs: `python -m benchmarks.host`. This file is also the plugin that it runs."""

import subprocess
import sys
import tempfile
import time
from typing import Any, Self

import numpy as np
import psutil

import harness
from harness.formatting import text_table
from harness.provenance import cpu

REAL = ["--selectors", "solar,bsolar,stability,abess,et-lasso,knockoff,flash,lasso", "--dgps", "solar:n=200:p=400"]


class Nothing:
    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.support_ = np.zeros(X.shape[1], dtype=bool)
        return self

    def get_support(self) -> np.ndarray:
        return self.support_


def tiny(rng: np.random.Generator) -> harness.Dataset:
    X = rng.standard_normal((10, 5))
    return harness.Dataset(X, X[:, 0], np.eye(5)[0])


@harness.hookimpl
def harness_selectors() -> dict[str, Any]:
    return {"nothing": Nothing}


@harness.hookimpl
def harness_dgps() -> dict[str, Any]:
    return {"tiny": tiny}


def measure(arguments: list[str], replicates: int, jobs: int) -> tuple[float, float]:
    """The seconds of a whole `harness run`, report included, and the parent's peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness", "run", *arguments, f"--replicates={replicates}", f"--jobs={jobs}"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([*command, "--out", folder], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
        if process.returncode:
            raise SystemExit(f"failed: {' '.join(command)}")
        return time.perf_counter() - start, peak / 2**20


def main() -> None:
    idle = ["--plugin", __file__, "--selectors", "nothing", "--dgps", "tiny"]  # a fresh draw for every fit
    measure(REAL, 1, 1)  # compiles, if need be
    cases = [("do-nothing", idle, 20_000, 1, 2), ("do-nothing", idle, 200_000, 1, 2)]
    cases += [("eight real selectors", REAL, 300, 8, jobs) for jobs in (1, 2)]
    rows = []
    for name, arguments, replicates, selectors, jobs in cases:
        seconds, memory = measure(arguments, replicates, jobs)
        fits = replicates * selectors
        rows.append([name, f"{fits:,}", str(jobs), f"{seconds:.1f}", f"{1000 * seconds / fits:.2f}", f"{memory:.0f}"])
    print(cpu())
    print(text_table(("study", "fits", "jobs", "seconds", "ms a fit", "parent's MB"), rows))


if __name__ == "__main__":
    main()
