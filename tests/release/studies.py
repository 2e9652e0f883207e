"""What is pinned. Run by the release's own Python, in an empty folder, this file writes the content of `stored`."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectKBest, f_regression

import harness
import harness_selectors

HERE = Path(__file__).parent
PLUGINS = [HERE / "plugin.py", HERE / "probes.py"]
SELECTORS = (
    "solar,bsolar,bolasso,stability,abess,plss,et-lasso,knockoff,flash,lasso,adaptive-lasso,relaxed-lasso,"
    "thresholded-lasso,gauss-lasso,elastic-net,forward,scad,mcp,best-subset,sis"
)
DGPS = (
    "linear,logistic,data,solar,solar-irc,solar-collider,solar-confounder,abess,abess-low,plss,plss-wide:p=600,"
    "plss-irc,plss-riboflavin:p=8:k=2:among=4,et-lasso,flash,flash-bernoulli,heavy-tails,"
    "linear:design=equicorrelated:rho=0.3:snr=2:signal=gaussian:n_validation=9"
)
COMMANDS = {
    "select": "select table.csv --target y --selectors lasso,abess,stability --splits 3 --recommend --replicates 4",
    "data": "run --data table.csv --target y --selectors lasso,susie --dgps data:k=2/3 --plugin plugin.py "
    "--replicates 3",
    **{
        f"shard-{shard}": "run --selectors susie,slope,susie:label=broken --dgps heavy-tails,linear:n=30:p=12:k=3 "
        f"--plugin plugin.py --replicates 4 --seed 5 --shard {shard}/2"
        for shard in (1, 2)
    },
}
# Where a default has been corrected, the parameters that give the released form.
AS_RELEASED = {"knockoff": "covariance=ledoit-wolf", "plss": "noise=scaled-lasso:penalty=sigma"}


def selections(as_released=AS_RELEASED):
    def spelt(label):
        name = label.split(":")[0]
        return f"{label}:{as_released[name]}" if name in as_released else label

    objects = [harness_selectors.Solar(subsamples=4), {"five": SelectKBest(f_regression, k=5)}]
    labels = [*SELECTORS.split(","), "knockoff:q=0.3", "susie:label=x", "slope"]
    dgps = "linear:n=90:p=20:k=12:rho=0.4:amplitude=0.7:n_validation=40,logistic:n=70:p=10:k=3"
    fits = harness.run([*map(spelt, labels), *objects], dgps, replicates=2, seed=3, plugins=PLUGINS, jobs=1).fits
    fits["selector"] = fits["selector"].replace(dict(zip(fits["selector"].unique(), labels, strict=False)))
    return fits.drop(columns="seconds")


def draws(table):
    results = harness.run("susie:size=1", DGPS, replicates=2, seed=3, plugins=PLUGINS, data=table, target="y", jobs=1)
    return results.fits.drop(columns="seconds")


def problem():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 8))
    return X, X[:, :3] @ [2, -1, 0.5] + rng.standard_normal(60)


def write_all():
    X, y = problem()
    pd.DataFrame(X).add_prefix("x").assign(y=y).round(3).to_csv("table.csv", index=False)
    shutil.copy(HERE / "plugin.py", ".")
    selections(as_released={}).to_csv("selections.csv", index=False)
    draws("table.csv").to_csv("draws.csv", index=False)
    for out, command in COMMANDS.items():
        report = ["--no-report"] if out != "shard-1" else []
        subprocess.run([sys.executable, "-m", "harness", *command.split(), "--out", out, *report])
    estimators = [getattr(harness_selectors, name)() for name in harness_selectors.__all__]
    for estimator in estimators:
        estimator.set_params(**{"random_state": 0} if "random_state" in estimator.get_params() else {}).fit(X, y)
    results = harness.load("data")
    objects = {"estimators": estimators, "dataset": harness.Dataset(X, y), "results": results}
    Path("objects.pickle").write_bytes(pickle.dumps(objects))
    Path("plugin.py").unlink()


if __name__ == "__main__":
    write_all()
