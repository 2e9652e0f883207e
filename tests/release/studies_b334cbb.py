"""What is pinned of b334cbb. Run by that release's Python, in an empty folder, it writes `stored-b334cbb`."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import harness
import harness_selectors

HERE = Path(__file__).parent
SELECTORS = (
    "solar,bsolar:subsamples=3,bolasso:bootstraps=8,stability:subsamples=20,abess,plss,et-lasso,knockoff:q=0.3,flash,"
    "susie,mds:splits=5:q=0.3,bh,t-rex,ipss:pairs=10,slope,unilasso,lasso,adaptive-lasso,relaxed-lasso,"
    "thresholded-lasso,gauss-lasso,elastic-net,forward,scad,mcp,best-subset,sis,"
    "solar:variant=adaptive/fused,abess:tune=validation,knockoff:repeats=3:q=0.4,flash:variant=block:max_break=3,"
    "lasso:tune=1se/bic/sic/escv/unpenalised,lasso:tune=bic:sigma=1,forward:tune=bic,forward:by=rss,scad:tune=bic,"
    "sis:iterations=3"
)
SETTINGS = (
    "linear:n=90:p=20:k=8:rho=0.4:amplitude=0.7:n_validation=40:label=tall,linear:n=40:p=60:k=3:label=wide,"
    "logistic:n=120:p=15:k=4:n_validation=50:label=classes,logistic:n=60:p=70:k=2:amplitude=2:label=wide-classes"
)
DGPS = (
    "bundled,bundled:source=breast-cancer:family=binomial,solar-blocks,wang:p=100:design=pairwise,"
    "linear:design=block/banded/factor/genotype:rho=0.3,linear:noise=t/laplace:unequal=0.5:signal=weak,"
    "logistic:design=genotype:placement=clustered,harness_dgps.rotated.linear,harness_dgps.rotated.solar_irc,"
    "data:family=auto/gaussian"
)
_READING = "--target ill --groups ward --adjust x7 --drop y"
COMMANDS = {
    "run": "run --selectors newcomer.py::top:k=2/3,newcomer.py::shrunk,lasso,sklearn.linear_model.Lasso:alpha=0.1 "
    "--dgps linear:n=40:p=12:k=3:n_test=20,logistic:n=50:p=10:k=2:n_test=20 --replicates 3 --seed 5",
    "select": f"select table.csv {_READING} --selectors lasso,abess,newcomer.py::top --splits 3 --recommend "
    "--replicates 3",
    "league": "league --selectors newcomer.py::top --replicates 2",
}


def selections():
    return harness.run(SELECTORS, SETTINGS, replicates=2, seed=3, jobs=1).fits.drop(columns="seconds")


def draws(table):
    given = {"data": table, "target": "ill", "groups": "ward", "drop": "y", "plugins": [HERE / "probes.py"]}
    fits = harness.run(f"{HERE / 'newcomer.py'}::top", DGPS, replicates=2, seed=3, jobs=1, **given).fits
    return fits.drop(columns="seconds")


def table():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((150, 8))
    y = X[:, :3] @ [2, -1, 0.5] + X[:, 7] + rng.standard_normal(150)
    ill, ward = np.where(y > 0.5, "yes", "no"), np.arange(150) // 3
    return pd.DataFrame(X).add_prefix("x").assign(y=y, ill=ill, ward=ward).round(3)


def write_all():
    frame = table()
    frame.to_csv("table.csv", index=False)
    shutil.copy(HERE / "newcomer.py", ".")
    selections().to_csv("selections.csv", index=False)
    draws("table.csv").to_csv("draws.csv", index=False)
    for out, command in COMMANDS.items():
        subprocess.run([sys.executable, "-m", "harness", *command.split(), "--out", out, "--no-report"], check=True)
    X, y, ill = frame.filter(like="x").to_numpy(), frame["y"].to_numpy(), frame["ill"].to_numpy(str)
    estimators = [getattr(harness_selectors, name)() for name in harness_selectors.__all__]
    for estimator in estimators:
        estimator.set_params(**{"random_state": 0} if "random_state" in estimator.get_params() else {}).fit(X, y)
    objects = {
        "estimators": estimators,
        "classifiers": [harness_selectors.Lasso(random_state=0), harness_selectors.ABESS(family="binomial")],
        "dataset": harness.Dataset(X, y, groups=frame["ward"].to_numpy(), noise_variance=1.0),
        "classes": ill,
        "results": harness.load("run"),
        "selections": harness.select(frame.drop(columns=["ill", "ward"]), "y", "lasso,sis:size=2", splits=2),
    }
    for estimator in objects["classifiers"]:
        estimator.fit(X, ill)
    Path("objects.pickle").write_bytes(pickle.dumps(objects))
    Path("newcomer.py").unlink()


if __name__ == "__main__":
    write_all()
