"""Our cross-validated Cox lasso beside the stored results of Dai and Breheny (2024)."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from sklearn.preprocessing import scale

import harness
from benchmarks.published.agreement import judged
from harness.model import COX
from harness_dgps.designs import Gaussian

REPLICATES = 60
METHODS = ("vvh", "linear_predictor")
METRICS = {
    "lambda": "their_lambda",
    "sq_error": "squared_error",
    "log_mse_ratio": "log_mse_ratio",
    "c_index": "harrell_c",
}
_SETTING = ["design", "n", "p", "k", "signal", "rho", "censored"]
_BLOCK = 11


def their_design(
    rng: np.random.Generator,
    *,
    design: Literal["independent", "ar1_blocks", "equal_blocks"],
    n: int,
    p: int,
    k: int,
    signal: float,
    rho: float,
    censored: float,
) -> harness.Dataset:
    """A row is marked as censored at random, and keeps its time."""
    coef, blocks = np.zeros(p), 0 if design == "independent" else k
    coef[np.arange(k) * (_BLOCK if blocks else 1)] = signal * (
        (-1) ** np.arange(k) if blocks else np.where(np.arange(k) < k / 2, 1, -1)
    )
    block = Gaussian(_BLOCK, "ar1" if design == "ar1_blocks" else "equicorrelated", rho)

    def rows(count: int, share: float) -> tuple[np.ndarray, np.ndarray]:
        others = rng.standard_normal((count, p - _BLOCK * blocks))
        X = scale(np.hstack([*(block.draw(rng, count) for _ in range(blocks)), others]))
        return X, np.column_stack([rng.standard_exponential(count) / np.exp(X @ coef), rng.random(count) >= share])

    return harness.Dataset(*rows(n, censored), coef, family="cox", test=rows(120, 0.1) if blocks else rows(1000, 0))


@harness.hookimpl
def harness_metrics() -> dict[str, harness.Metric]:
    def log_ratio(outcome: harness.Outcome) -> float:
        data, true = outcome.data, np.asarray(outcome.data.truth)
        oracle, coef = COX.fit(data.X[:, true], data.y, 1e-8).coef, np.asarray(data.coef)
        return float(np.log(np.sum((outcome.coef - coef) ** 2) / np.sum((oracle - coef[true]) ** 2)))

    penalty = harness.Metric(lambda outcome: outcome.diagnostics["alpha"], None)
    return {"their_lambda": penalty, "log_mse_ratio": harness.Metric(log_ratio, "lower")}


def cells(published: Path, out: Path, jobs: int) -> pd.DataFrame:
    theirs, rows = pd.read_csv(published / "dai_breheny2024.csv").query("method in @METHODS and lambda_se > 0"), []
    theirs["dgp"] = theirs.groupby(_SETTING).ngroup().map("setting-{}".format)
    for ratio, own in theirs.groupby(np.where(theirs["n"] > theirs["p"], 0.001, 0.05)):
        settings = own[[*_SETTING, "dgp"]].drop_duplicates().rename(columns={"dgp": "label"}).to_dict("records")
        selectors = {way: f"lasso:grid=100:min_ratio={ratio}:cox_cv={way}" for way in METHODS}
        dgps, folder = [{"name": f"{__name__}.their_design"} | each for each in settings], out / f"dai-breheny-{ratio}"
        fits = harness.run(
            selectors, dgps, replicates=REPLICATES, plugins=[__file__], out=folder, jobs=jobs, report=False
        ).fits.groupby(["dgp", "selector"])
        rows += [
            row
            | {"metric": metric, "their_count": row["datasets"], "their_mean": row[metric]}
            | {"their_std": row[f"{metric}_se"] * row["datasets"] ** 0.5}
            | fits.get_group((row["dgp"], row["method"]))[ours].agg(["mean", "std", "count"]).to_dict()
            for row in own.to_dict("records")
            for metric, ours in METRICS.items()
        ]
    return judged(pd.DataFrame(rows))
