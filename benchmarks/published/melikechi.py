"""Our IPSS with boosting beside the stored `ar1` results of Melikechi, Dunson and Miller (2025)."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import harness
from benchmarks.published.agreement import judged
from harness.model import BINOMIAL
from harness_dgps.designs import Gaussian
from harness_selectors.ipss import IPSS, q_values

REPLICATES = 50
METRICS = ("tpr", "fdr")
TARGETS = (0.05, 0.1, 0.2)
_RESPONSES = {"continuous": "gaussian", "binary": "binomial"}


def their_design(
    rng: np.random.Generator, *, n: int, p: int, family: Literal["gaussian", "binomial"]
) -> harness.Dataset:
    X = Gaussian(p, "ar1", 0.5).draw(rng, n)
    X, support = (X - X.mean(axis=0)) / X.std(axis=0), rng.choice(p, rng.integers(5, 16), replace=False)
    f = np.exp(-(X[:, support] ** 2)).sum(axis=1)
    if family == "binomial":
        y = BINOMIAL.draw(rng, rng.uniform(1, 3) * (f - f.mean()))
    else:
        y = f + np.sqrt(f.var() / rng.uniform(0.5, 2)) * rng.standard_normal(n)
    return harness.Dataset(X, y, family=family, support=support)


class AtEachTarget(IPSS):
    """One fit serves every target, as the length of the start of its order that each selects."""

    @property
    def diagnostics_(self) -> dict[str, float]:
        return {f"{target}": float(np.sum(q_values(self.efp_scores_) <= target)) for target in TARGETS}


@harness.hookimpl
def harness_metrics() -> dict[str, harness.Metric]:
    def rate(name: str, target: float) -> harness.Metric:
        def compute(outcome: harness.Outcome) -> float:
            truth, order = np.asarray(outcome.data.truth), np.argsort(-np.asarray(outcome.scores), kind="stable")
            selected = truth[order[: int(outcome.diagnostics[f"{target}"])]]
            return float(selected.sum() / truth.sum() if name == "tpr" else (~selected).sum() / max(len(selected), 1))

        return harness.Metric(compute, None)

    return {_column(name, target): rate(name, target) for name in METRICS for target in TARGETS}


def _column(metric: str, target: float) -> str:
    return f"{metric}_at_{round(100 * target)}"


def cells(published: Path, out: Path, jobs: int) -> pd.DataFrame:
    theirs = pd.read_csv(published / "melikechi2025.csv").query("design == 'ar1' and method == 'ipss_gb'")
    theirs = theirs.assign(dgp=theirs["response"] + theirs["n"].astype(str))
    dgps = [
        {"name": f"{__name__}.their_design", "n": n, "p": p, "family": _RESPONSES[response], "label": label}
        for label, response, n, p in theirs[["dgp", "response", "n", "p"]].drop_duplicates().to_numpy().tolist()
    ]
    selector, folder = f"{__name__}.AtEachTarget:learner=boosting", out / "melikechi"
    fits = harness.run(
        selector, dgps, replicates=REPLICATES, plugins=[__file__], out=folder, jobs=jobs, report=False
    ).fits
    rows = [
        row
        | {"metric": metric, "their_count": row["datasets"], "their_mean": row[metric]}
        | {"their_std": row[f"{metric}_se"] * row["datasets"] ** 0.5}
        | fits.loc[fits["dgp"] == row["dgp"], _column(metric, row["target"])].agg(["mean", "std", "count"]).to_dict()
        for row in theirs[theirs["target"].isin(TARGETS)].to_dict("records")
        for metric in METRICS
    ]
    return judged(pd.DataFrame(rows))
