"""What the host itself costs: `python -m benchmarks.host`. This file is also the plugin that it runs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Self

import numpy as np
import psutil

import harness
from harness.output.formatting import text_table
from harness.storage.provenance import cpu

REAL = ["--selectors", "solar,bsolar,stability,abess,et-lasso,knockoff,flash,lasso", "--dgps", "solar:n=200:p=400"]


class Nothing:
    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.support_ = np.zeros(X.shape[1], dtype=bool)
        return self

    def get_support(self) -> np.ndarray:
        return self.support_


class Top:
    def __init__(self, size: int = 1) -> None:
        self.size = size

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.scores_ = np.abs(y @ X)
        return self

    def get_support(self) -> np.ndarray:
        return self.scores_ >= np.sort(self.scores_)[-self.size]


def tiny(rng: np.random.Generator, *, n: int = 10, p: int = 5) -> harness.Dataset:
    X, coef = rng.standard_normal((n, p)), 1.0 * (np.arange(p) < 4)
    return harness.Dataset(X, X @ coef, coef)


@harness.hookimpl
def harness_selectors() -> dict[str, Any]:
    return {"nothing": Nothing, "top": Top}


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


def large_report() -> str:
    """`harness report` on 25 selectors x 40 DGPs x 100 replicates."""
    selectors, dgps = {"name": "top", "size": list(range(1, 26))}, "tiny:n=10/15/20/25/30/40/50/60:p=30/40/60/80/100"
    with tempfile.TemporaryDirectory() as folder:
        fits = len(harness.run([selectors], dgps, replicates=100, plugins=[__file__], out=folder, report=False).fits)
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "harness", "report", folder], capture_output=True, check=True)
        seconds, size = time.perf_counter() - start, (Path(folder) / "report.html").stat().st_size
    return f"The report of {fits:,} fits took {seconds:.0f} s, and has {size / 1e6:.1f} MB."


def main() -> None:
    idle = ["--plugin", __file__, "--selectors", "nothing", "--dgps", "tiny"]  # a fresh draw for every fit
    measure(REAL, 1, 1)  # compiles, if need be
    cases = [("do-nothing", idle, 20_000, 1, 2), ("do-nothing", idle, 200_000, 1, 2)]
    cases += [("eight real selectors", REAL, 600, 8, jobs) for jobs in (1, 2)]
    rows = []
    for name, arguments, replicates, selectors, jobs in cases:
        seconds, memory = measure(arguments, replicates, jobs)
        fits = replicates * selectors
        rows.append([name, f"{fits:,}", str(jobs), f"{seconds:.1f}", f"{1000 * seconds / fits:.2f}", f"{memory:.0f}"])
    print(cpu())
    print(text_table(("study", "fits", "jobs", "seconds", "ms a fit", "parent's MB"), rows), flush=True)
    print(large_report())


if __name__ == "__main__":
    main()
