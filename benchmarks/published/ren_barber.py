"""Our knockoff+ and derandomised knockoffs beside the stored results of Ren and Barber (2024)."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import harness
from harness_dgps.designs import Gaussian
from harness_dgps.responses import respond

from .agreement import judged

METHODS = {"knockoff+": "knockoff:covariance=known", "derandomized": "knockoff:covariance=known:repeats=50"}
# One derandomised fit is 50 cross-validated lassos on 1,600 or 2,000 columns, and takes minutes.
REPLICATES = {("linear", "knockoff+"): 20, ("original_low", "knockoff+"): 20}
REPLICATES |= {("linear", "derandomized"): 3, ("original_low", "derandomized"): 2}
METRICS = {"power": "tpr", "fdr": "fdp"}


def with_their_effects(rng: np.random.Generator, *, n: int, rho: float, coef: list[float]) -> harness.Dataset:
    rows = Gaussian(len(coef), "ar1", rho)
    return respond(rng, rows.draw(rng, n), np.array(coef), rows.covariance)


def cells(published: Path, out: Path, jobs: int) -> pd.DataFrame:
    every, effects = (pd.read_csv(published / f"ren_barber2024{name}.csv") for name in ("", "_beta"))
    tables = []
    for (study, method), replicates in REPLICATES.items():
        theirs = every[(every["study"] == study) & (every["method"] == method)]
        theirs = theirs.assign(dgp=theirs["amplitude"].map("A{:g}".format))
        dgps = [_dgp(row, effects) for row in theirs.to_dict("records")]
        folder = out / f"ren-barber-{study}-{method}"
        fits = harness.run(METHODS[method], dgps, replicates=replicates, out=folder, jobs=jobs, report=False).fits
        for metric, name in METRICS.items():
            ours = fits.groupby("dgp")[name].agg(["mean", "std", "count"]).reset_index()
            own = {"their_mean": theirs[metric], "their_std": theirs[f"{metric}_se"] * theirs["datasets"] ** 0.5}
            tables.append(theirs.assign(metric=metric, their_count=theirs["datasets"], **own).merge(ours))
    return judged(pd.concat(tables, ignore_index=True))


def _dgp(row: dict, effects: pd.DataFrame) -> dict[str, Any]:
    n, p, shown = row["n"], row["p"], {"label": row["dgp"]}
    if row["study"] == "original_low":
        return {"name": "linear", "n": n, "p": p, "k": row["k"], "amplitude": row["amplitude"] / n**0.5} | shown
    own, coef = effects[(effects["study"] == row["study"]) & (effects["amplitude"] == row["amplitude"])], np.zeros(p)
    coef[own["index0"]] = own["beta"]
    return {"name": f"{__name__}.with_their_effects", "n": n, "rho": row["rho"], "coef": [coef.tolist()]} | shown
