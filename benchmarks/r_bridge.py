"""What the R bridge adds to a fit, beyond R's own time for the call. Run `python -m benchmarks.r_bridge`."""

import os
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import threadpoolctl

from harness import Dataset, Outcome
from harness.discovery.registry import Registry
from harness.environments import ONE_THREAD
from harness.execution import fitting
from harness.execution.answers import outcome_of
from harness.output.formatting import duration, markdown_table
from harness.planning.entries import resolve

SIZES = ((200, 500), (1000, 5000))
FITS = 200
SCRIPT = "select <- function(X, y) drop(crossprod(X, y))\n"


def covariances(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return y @ X


def overheads(request: object, data: Dataset, fits: int) -> tuple[list[float], Outcome]:
    """Each fit's whole time in a worker, less its `seconds`."""
    fitter, extra = fitting.Fitter(resolve("selector", request, Registry())[0]), []
    for seed in range(fits):
        start = time.perf_counter()
        estimator, seconds = fitter.fit(data, seed)
        outcome = outcome_of(estimator, data)
        extra.append(time.perf_counter() - start - seconds)
    return extra, outcome


def main() -> None:
    os.environ.update(ONE_THREAD)  # as in a worker
    threadpoolctl.threadpool_limits(1)
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (script := Path(folder) / "covariances.R").write_text(SCRIPT)
        for n, p in SIZES:
            data = fitting.draw(resolve("DGP", f"linear:n={n}:p={p}", Registry())[0], 0, 0)
            fits = FITS if n * p < 10**6 else FITS // 10
            (in_r, from_r), (in_python, from_python) = (
                overheads(each, data, fits) for each in (str(script), covariances)
            )
            np.testing.assert_allclose(np.asarray(from_r.coef), np.asarray(from_python.coef), rtol=1e-8)
            means = statistics.mean(in_r), statistics.mean(in_python)
            rows.append([f"{n:,} x {p:,}", *map(duration, (*means, means[0] - means[1]))])
    print(markdown_table(("n x p", "Around an R call", "Around a Python call", "The bridge"), rows))


if __name__ == "__main__":
    main()
