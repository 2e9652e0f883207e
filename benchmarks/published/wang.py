"""Our lasso, elastic nets and SCAD beside the stored results of Wang, Mukherjee, Richardson and Hill (2020)."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import harness
from harness.adapters.r_scripts import RScript
from harness_dgps.altered import altered
from harness_dgps.wang import wang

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
    return _beside(_sampled(published), METHODS, out / "wang", jobs)


def with_ten_folds(published: Path, out: Path, jobs: int) -> pd.DataFrame:
    """SCAD on the same draws, where their SNR is 2."""
    theirs, method = _sampled(published).query("SNR == 2"), METHODS["scad"].replace("folds=5", "folds=10")
    return _beside(theirs, {"scad": method}, out / "wang-ten-folds", jobs)


def by_grpreg(dgp: str, published: Path, out: Path, jobs: int) -> pd.DataFrame | None:
    """Another package's SCAD on one setting's draws, if it is installed."""
    theirs, script = _sampled(published), Path(__file__).with_name("grpreg.R")
    try:
        RScript.of(script, "select")
    except harness.UsageError:
        return None
    return _beside(theirs[theirs["dgp"] == dgp], {"scad": str(script)}, out / "wang-grpreg", jobs)


def with_their_test_sets(published: Path, out: Path, jobs: int) -> pd.DataFrame:
    """The lasso where n is 100."""
    theirs = _sampled(published).query("n == 100")
    theirs = theirs.assign(dgp=theirs["dgp"].str.replace("wang", f"{__name__}.standardised_apart"))
    return _beside(theirs, {"lasso": METHODS["lasso"]}, out / "wang-test-sets", jobs)


def _standardised_apart(data: harness.Dataset, rng: np.random.Generator) -> harness.Dataset:
    """As in their script, the test set has its own means and spreads taken out, and both responses are centred."""
    assert data.test is not None
    X = stats.zscore(data.test[0], ddof=1)
    y = data.test[1] + (X - data.test[0]) @ data.coef
    return replace(data, y=data.y - data.y.mean(), test=(X, y - y.mean()))


standardised_apart = altered(wang, _standardised_apart)


def _sampled(published: Path) -> pd.DataFrame:
    theirs = pd.read_csv(published / "wang2020.csv")
    theirs["dgp"] = list(map(_dgp, theirs.to_dict("records")))
    every = theirs.drop_duplicates("dgp").groupby("corDesign")["dgp"]
    dgps = [dgp for design, count in SETTINGS.items() for dgp in every.get_group(design).sample(count, random_state=0)]
    return theirs[theirs["dgp"].isin(dgps)]


def _beside(theirs: pd.DataFrame, methods: dict[str, str], out: Path, jobs: int) -> pd.DataFrame:
    selectors = [f"{entry}:label={name}" for name, entry in methods.items()]
    dgps = [{"name": dgp, "label": dgp} for dgp in theirs["dgp"].unique()]
    fits = harness.run(selectors, dgps, replicates=REPLICATES, out=out, jobs=jobs, report=False).fits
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
