"""Our lasso, elastic nets and SCAD beside the stored results of Wang, Mukherjee, Richardson and Hill (2020)."""

from pathlib import Path

import numpy as np
import pandas as pd

import harness

from .agreement import judged

REPLICATES, THEIR_REPLICATES = 32, 64
METHODS = {
    "lasso": "lasso:folds=5:grid=100:min_ratio=0.01",
    "lenet": "elastic-net:folds=5:l1_ratio=0.6",
    "henet": "elastic-net:folds=5:l1_ratio=0.3",
    "scad": "scad:folds=5:min_ratio=0.05",
}
METRICS = ("tpr", "ppv", "rmse")
SETTINGS = {"Independence": 30, "Pairwise": 60, "Toeplitz": 18}
"""How many of each design's are taken, at random."""


def cells(published: Path, out: Path, jobs: int) -> pd.DataFrame:
    theirs = pd.read_csv(published / "wang2020.csv")
    theirs["dgp"] = list(map(_dgp, theirs.to_dict("records")))
    every = theirs.drop_duplicates("dgp").groupby("corDesign")["dgp"]
    dgps = [dgp for design, count in SETTINGS.items() for dgp in every.get_group(design).sample(count, random_state=0)]
    fits = harness.run(
        [f"{entry}:label={name}" for name, entry in METHODS.items()],
        [{"name": dgp, "label": dgp} for dgp in dgps],
        replicates=REPLICATES,
        out=out / "wang",
        jobs=jobs,
        report=False,
    ).fits
    fits = fits.assign(ppv=fits["precision"].fillna(0), rmse=np.sqrt(fits["test_error"]), method=fits["selector"])
    tables = []
    for metric in METRICS:
        ours = fits.groupby(["method", "dgp"])[metric].agg(["mean", "std", "count"]).reset_index()
        own = {"their_mean": theirs[metric], "their_std": theirs[f"{metric}_se"] * THEIR_REPLICATES**0.5}
        tables.append(theirs.assign(metric=metric, their_count=THEIR_REPLICATES, **own).merge(ours))
    return judged(pd.concat(tables, ignore_index=True))


def _dgp(row: dict) -> str:
    design = {
        "Independence": "",
        "Pairwise": f":design=pairwise:rho={row['rho']}:width={row['pB']}:per_block={row['s0B']}",
        "Toeplitz": ":design=toeplitz",
    }
    return f"wang:n={row['n']}:p={row['p']}:k={row['s0']}:snr={row['SNR'] ** 2:g}{design[row['corDesign']]}"
