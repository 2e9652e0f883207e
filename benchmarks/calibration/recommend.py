"""Is the advice of `harness select --recommend` true, on tables whose truth is known?

The fits are made in this process, since a hundred runs would spend most of their time starting workers. So the
test of held-out error, by which the command may decline to advise, is left out.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
import threadpoolctl

from harness import Dataset, Decline
from harness.analysis.recommendation import advise
from harness.discovery.registry import Registry
from harness.execution.answers import outcome_of
from harness.execution.fitting import Fitter, score
from harness.metrics import harness_metrics
from harness.planning.entries import resolve
from harness.planning.study import default_study
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from harness.workflows.select.fits import for_tables
from harness.workflows.select.planting import SIZES, plausible_dgps
from harness_dgps.designs import gaussian_design

from .row import Row

TARGET, _REPLICATES, _FRESH_DRAWS = 0.1, 50, 100
_SIMULATED = {
    "150 x 12": (150, 12, 0.0),
    "200 x 40": (200, 40, 0.5),
    "100 x 150": (100, 150, 0.3),
    "300 x 60": (300, 60, 0.8),
}
_REAL = {"hitters.csv": "Salary", "boston.csv": "medv"}
_TRUTHS = ("sparse and equal", "sparse and unequal", "dense and equal", "dense and unequal")
_RESPONSES = (("gaussian", 1.0), ("gaussian", 3.0), ("gaussian", 8.0), ("gaussian", 20.0), ("binomial", 6.0))
_BINARY = "lasso,stability,et-lasso,knockoff"  # the default ones, but for FLASH, which would take most of the time
_WHY_TPR = (
    "The FDR is close, and the TPR is not: one y says little about how many effects are too small to detect, and TPR "
    "counts them. Tried: truths from a posterior that learns the effects' law from y, which errs both ways; it was not "
    "tuned to these tables. The advice gives a range for this reason."
)


class Advice(NamedTuple):
    """What was stated about the chosen selector, and what it does on fresh responses from the real truth."""

    stated_tpr: float
    stated_fdr: float
    tpr: float
    fdr: float
    least_tpr: float
    most_tpr: float


def true_effects(rng: np.random.Generator, X: np.ndarray, truth: str, snr: float) -> np.ndarray:
    """Sparse is 2 to 6 variables, and dense 7 to half of them or 25. Unequal effects span a factor of 10."""
    p = X.shape[1]
    k = rng.integers(2, 7) if "sparse" in truth else rng.integers(7, max(7, min(p // 2, 25)) + 1)
    coef, sizes = np.zeros(p), 10 ** rng.uniform(-1, 0, k) if "unequal" in truth else np.ones(k)
    coef[rng.choice(p, k, replace=False)] = sizes * rng.choice([-1, 1], k)
    return np.asarray(coef * np.sqrt(snr / np.var(X @ coef)))


def advice_on(X: np.ndarray, truth: str, family: Any, snr: float, seed: int, selectors: Any = None) -> Advice | None:
    rng = np.random.default_rng(seed)
    coef = true_effects(rng, X, truth, snr)

    def real_response() -> Dataset:
        if family == "binomial":
            return Dataset(X, 1.0 * (X @ coef + rng.logistic(size=len(X)) > 0), coef, family=family)
        y = X @ coef + rng.standard_normal(len(X))
        return Dataset(X, (y - y.mean()) / y.std(), coef)

    def fitted(name: str, data: Dataset) -> dict[str, Any]:
        try:
            estimator = fitters[name].fit(data, int(rng.integers(2**31)))[0]
        except Decline:
            return {"selector": name}
        return {"selector": name} | score(outcome_of(estimator, data), metrics)

    threadpoolctl.threadpool_limits(1)
    fitters, metrics = _fitters(selectors), harness_metrics()
    table = replace(real_response(), coef=None)
    fits = [
        fitted(name, data) | {"dgp": label, "replicate": replicate}
        for label, dgp in plausible_dgps(table, seed).items()
        for replicate in range(math.ceil(_REPLICATES / len(SIZES)))
        for data in [dgp(rng, table=table)]
        for name in fitters
    ]
    chosen = advise(pd.DataFrame(fits), TARGET) if fits else None
    if chosen is None or chosen.selector is None:
        return None
    fresh = pd.DataFrame(fitted(chosen.selector, real_response()) for _ in range(_FRESH_DRAWS))
    stated = chosen.ranking.loc[chosen.selector]
    return Advice(
        stated["tpr"], stated["fdr"], fresh["tpr"].mean(), fresh["fdp"].mean(), stated["tpr_least"], stated["tpr_most"]
    )


@functools.cache
def _fitters(selectors: str | None) -> dict[str, Fitter]:
    entries = resolve("selector", selectors or default_study("default-select")["selectors"], Registry())
    return {entry.label: Fitter(for_tables(entry)) for entry in entries}


def designs(data: Path | None) -> dict[str, np.ndarray]:
    rng, found = np.random.default_rng(0), {}
    for name, (n, p, rho) in _SIMULATED.items():
        X = gaussian_design(rng, n, p, "ar1", rho)
        found[name] = (X - X.mean(axis=0)) / X.std(axis=0)
    for file, target in _REAL.items():
        if data and (data / file).is_file():
            options = TableOptions(data=str(data / file), target=target, drop=["black"] * (file == "boston.csv"))
            found[file] = read_table(options, keep_copies=False).dataset.X
    return found


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    known = designs(data)
    names = list(itertools.islice(itertools.cycle(known), 6))  # with no real design, two simulated ones come twice
    tables = list(itertools.product(names, _TRUTHS, _RESPONSES))
    advice = joblib.Parallel(jobs)(
        joblib.delayed(advice_on)(known[name], truth, *response, seed, _BINARY if response[0] == "binomial" else None)
        for seed, (name, truth, response) in enumerate(tables)
    )
    frame = pd.DataFrame(
        [{"truth": table[1], **each._asdict()} for table, each in zip(tables, advice, strict=True) if each]
    )
    out.mkdir(parents=True, exist_ok=True)
    frame.to_csv(out / "recommend.csv", index=False)
    case = f"{len(tables)} tables on the designs {', '.join(known)}, a fifth with two classes"
    case += f" (and without FLASH); it advised on {len(frame)}"
    tpr_near, fdr_near = ((frame[f"stated_{rate}"] - frame[rate]).abs() <= 0.1 for rate in ("tpr", "fdr"))
    in_range = frame["tpr"].between(frame["least_tpr"] - 0.1, frame["most_tpr"] + 0.1)
    for promise, least, holds, remark in (
        ("the true FDR is at most 0.05 above the target", 0.9, frame["fdr"] <= TARGET + 0.05, ""),
        ("the stated TPR and FDR are both within 0.1", 0.8, tpr_near & fdr_near, _WHY_TPR),
        ("the stated FDR is within 0.1", 0.8, fdr_near, ""),
        ("the TPR is within 0.1 of the stated range", 0.8, in_range, ""),
    ):
        by_truth = "; ".join(
            f"{truth} {share:.0%}" for truth, share in holds.groupby(frame["truth"], sort=False).mean().items()
        )
        met = bool(holds.mean() >= least)
        yield Row(
            "--recommend",
            case,
            f"{promise} on {least:.0%}",
            f"{holds.mean():.0%} ({by_truth})",
            met,
            "" if met else remark,
        )
