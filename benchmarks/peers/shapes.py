"""The comparisons at the shapes of users' problems, and those of the time to start."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from harness import Dataset
from harness.discovery.registry import Registry
from harness.execution.memory import peak_memory, reset_peak_memory
from harness_selectors import Lasso

from . import packages, traffic
from .row import SPARSE, Answers, Contender, Prepared, Row, fitting, same_rates, same_selection

RIBOFLAVIN, LEUKEMIA = "riboflavin.csv.gz", "leukemia.csv.gz"
GRID_LASSO = "lasso:grid=100:min_ratio=0.01"


def _linear(n: int, p: int, k: int, snr: float = 4) -> str:
    return f"linear:n={n}:p={p}:k={k}:rho=0.5:snr={snr}:n_test=0"


WIDEST, LARGEST, TALLEST = _linear(500, 20_000, 20), _linear(2000, 5000, 200), _linear(20_000, 500, 20, snr=1)


def _binary(n: int, p: int, k: int) -> str:
    """With the same variance of Xβ as at an SNR of 4."""
    return f"logistic:n={n}:p={p}:k={k}:rho=0.5:amplitude={2 / k**0.5:.3f}:n_test=0"


def lasso_rows(registry: Registry) -> Iterator[Row]:
    fit, both = fitting(registry), {"cv.glmnet": packages.glmnet(), "adelie": packages.adelie()}
    three = both | {"celer": packages.celer()}
    for work, dgp, peers, draws in (
        ("10 true", _linear(200, 1000, 10), three, 7),
        ("riboflavin", RIBOFLAVIN, three, 7),
        ("20 true", WIDEST, three, 3),
        ("200 true", LARGEST, three, 3),
        ("20 true, SNR 1", TALLEST, both, 2),
        ("binary, 5 true", _binary(200, 1000, 5), both, 7),
        ("binary, leukemia", LEUKEMIA, both, 7),
        ("binary, 50 true", _binary(1000, 600, 50), both, 3),
        ("binary, 20 true", _binary(10_000, 200, 20), both, 3),
    ):
        for name, entry in (("lasso", "lasso"), ("grid lasso", GRID_LASSO)):
            yield Row(f"10-fold {name}, {work}", dgp, fit(entry), peers, same_selection, draws)


def family_rows(registry: Registry) -> Iterator[Row]:
    fit, adelie = fitting(registry), {"adelie": packages.adelie()}
    for work, dgp in (
        ("Cox", "survival:amplitude={:.3f}"),
        ("Poisson", "poisson:amplitude={:.3f}"),
        ("three classes", "multinomial:amplitude={:.3f}"),
        ("terms of four", "linear:term_size=4:snr=4"),
    ):
        peers = adelie if "terms" in work else adelie | {"cv.glmnet": packages.glmnet()}
        for n, p, k, draws in ((200, 1000, 5, 3), (1000, 5000, 20, 1)):
            setting = f"{dgp.format(1 / k**0.5)}:n={n}:p={p}:k={k}:rho=0.5:n_test=0"
            yield Row(f"10-fold lasso, {work}", setting, fit("lasso"), peers, same_selection, draws)
    tall, taller = (f"survival:n={n}:p=20:times=365:n_test=0" for n in (10_000, 100_000))
    yield Row(
        "10-fold lasso, Cox", taller, fit("lasso"), {"itself at 20/10,000": fit("lasso")}, same_rates, 1, tall, True
    )


def engine_rows(registry: Registry) -> Iterator[Row]:
    fit, peers = fitting(registry), {"cv.glmnet": packages.glmnet(), "adelie": packages.adelie()}
    yield Row("grid lasso, sparse X, 200 true", SPARSE, _on_sparse, peers, same_selection, 1)
    for name, entry in (("grid lasso", GRID_LASSO), ("lasso", "lasso")):
        alone = {"itself on one thread": fit(entry)}
        yield Row(f"{name}, n_jobs=2", LARGEST, fit(f"{entry}:n_jobs=2"), alone, _same_coefficients, 5)
    for dgp in (WIDEST, LARGEST):
        reading: dict[str, Contender | None] = {"reading as many bytes": traffic.as_many_bytes_as(fit(GRID_LASSO))}
        yield Row("grid lasso", dgp, fit(GRID_LASSO), reading, traffic.described, 3, is_cost=True)


def _on_sparse(data: Dataset, seed: int) -> Prepared:
    """The host takes no sparse X."""
    return lambda: Lasso(grid=100, min_ratio=0.01, random_state=seed).fit(data.X, data.y)


def _same_coefficients(answers: Answers) -> str:
    same = sum(np.array_equal(ours.coef_, peer.coef_) for _, ours, peer in answers)
    return f"the same coefficients on {same} of {len(answers)}"


def penalty_rows(registry: Registry) -> Iterator[Row]:
    for name in ("elastic-net", "scad", "mcp"):
        peers, sizes = {"skglm": packages.skglm(name)}, [(_linear(100, 100, 5), 7), (_linear(500, 5000, 20), 3)]
        if name == "elastic-net":
            peers |= {"cv.glmnet": packages.glmnet(0.5), "adelie": packages.adelie(0.5)}
            sizes += [(LARGEST, 2), (TALLEST, 2)]
        for dgp, draws in sizes:
            yield Row(name, dgp, fitting(registry)(name), peers, same_selection, draws)


def scale_rows(registry: Registry) -> Iterator[Row]:
    large, small = (_linear(500, p, 20) for p in (100_000, 10_000))
    for entry in (
        "solar",
        "bsolar",
        "bolasso:bootstraps=16",
        "stability",
        "abess",
        "plss",
        "et-lasso",
        "knockoff",
        "flash",
        "slab",
    ):
        fit = fitting(registry)(entry)
        peers = {"itself at 10,000/500": fit}
        draws = 3 if entry in ("abess", "plss", "et-lasso") else 1
        yield Row(entry, large, _with_peak(fit), peers, _memory, draws, small, is_cost=True)


def start_rows(registry: Registry) -> Iterator[Row]:
    run = "-m harness run --selectors lasso --dgps linear:n=50:p=10:k=2 --replicates 2 --no-report --out run"
    peers: dict[str, Contender | None] = {
        "importing scikit-learn": _python("-c", "import sklearn.linear_model, pandas")
    }
    yield Row("a run of two small fits", "", _python(*run.split()), peers, _no_answers, 5, is_cost=True)
    first = (
        "from harness_selectors import Lasso; import numpy; X = numpy.random.default_rng(0).normal(size=(50, 20));"
        "lasso = Lasso(); lasso.warm_up(); lasso.fit(X, X[:, 0])"
    )
    ours = _python("-c", first, cold=True)
    yield Row("the first lasso fit, which compiles", "", ours, peers, _no_answers, 1, is_cost=True)


def _python(*arguments: str, cold: bool = False) -> Contender:
    def call() -> None:
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
            subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True)

    return lambda data, seed: call


def _no_answers(answers: Answers) -> str:
    return "the whole process, on all cores"


def _with_peak(contender: Contender) -> Contender:
    """The answer gets the growth of resident memory during its fit, which only Linux tells."""

    def prepare(data: Dataset, seed: int) -> Prepared:
        fit = contender(data, seed)

        def measured() -> Any:
            before, answer = reset_peak_memory(), fit()
            answer.growth_ = peak_memory() - before
            return answer

        return measured

    return prepare if sys.platform == "linux" else contender


def _memory(answers: Answers) -> str:
    times = max(1 + getattr(ours, "growth_", np.nan) / data.X.nbytes for data, ours, _ in answers)
    return "memory not measured" if np.isnan(times) else f"peak memory {times:.1f} times X, with X"
