"""Whether the built-in selectors keep their error bounds, and at what price in power."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import harness
from harness.output.formatting import with_error

from .row import Row

TOLERANCE = 0.03
POWER_TOLERANCE = 0.02
ENOUGH_DRAWS = 50

WIDE = "linear:n=100:p=300:k=8:rho=0.5:snr=4"
THIRD = "linear:n=300:p=100:k=20:rho=0.3:amplitude=0.3"


class Promise(NamedTuple):
    claim: str
    column: str
    level: float
    tried: str
    """What was done to keep it, for the rows that miss."""


FDR = Promise(
    "Knockoffs hold their FDR",
    "fdp",
    0.1,
    "Each column's shrinkage is the least that Ledoit-Wolf, held-out likelihood and its nearest neighbour allow.",
)
FALSE_SELECTIONS = Promise(
    "Stability selection holds its bound on false selections",
    "fp",
    1.0,
    "The bound needs null variables that enter equally often. The fit looks only for pairs of similar columns.",
)
PROMISES = {
    "knockoff": FDR,
    "knockoff:construction=fixed": FDR,
    "knockoff:covariance=known": FDR,
    "stability": FALSE_SELECTIONS,
    "stability:assumption=unimodal": FALSE_SELECTIONS,
    "stability:assumption=r-concave": FALSE_SELECTIONS,
}


class Design(NamedTuple):
    name: str
    file: str
    reading: dict[str, Any]
    replicates: tuple[int, int]
    """For a continuous and for a binary response, whose fits cost about ten times as much."""
    k: int = 15
    rows: int | None = None
    """The size of a random subsample, for a table that is too slow whole."""


QUICK, SLOW, SLOWEST = (200, 50), (24, 10), (14, 10)
DESIGNS = [
    Design("hitters", "hitters.csv", {"target": "Salary"}, QUICK, k=12),
    Design("hitters-interactions", "hitters.csv", {"target": "Salary", "interactions": True}, QUICK),
    Design("boston", "boston.csv", {"target": "medv"}, QUICK, k=6),
    Design("boston-interactions", "boston.csv", {"target": "medv", "interactions": True}, QUICK),
    Design("fifa", "fifa19.csv.gz", {"target": "Wage"}, (100, 10), rows=1000),
    Design("gasoline", "gasoline.csv.gz", {"target": "y"}, (100, 10)),
    Design("hiv", "hiv_lpv.csv.gz", {"target": "y"}, SLOW),
    Design(
        "stocks", "stocks_open_2010_2014.csv", {"target": "GOOG", "lags": 252, "drop": ["IBM", "AMZN", "WFC"]}, (50, 10)
    ),
    Design("genotypes", "n3finemapping.csv.gz", {"target": "y"}, SLOW),
    Design("ads", "internet_ads.csv.gz", {"target": "class"}, SLOWEST, rows=600),
    Design("leukemia", "leukemia.csv.gz", {"target": "y"}, SLOWEST),
    Design("riboflavin", "riboflavin.csv.gz", {"target": "y"}, SLOWEST),
]
SIMULATED = {
    "gaussian": (["solar", WIDE, THIRD, "flash", "linear:n=200:p=300:k=15:rho=0.8"], 60),
    "binomial": (["logistic:n=400:p=50:k=15:rho=0.3"], 15),
}


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    yield _knockoff_power(out, jobs)
    yield _plss(out, jobs)
    for family, (dgps, replicates) in SIMULATED.items():
        fits = ok_fits(list(PROMISES), dgps, replicates, out / f"bounds-{family}", jobs)
        for dgp, of_dgp in fits.groupby("dgp", sort=False):
            yield from _bounds(str(dgp), of_dgp)
    for design in DESIGNS:
        if data is not None and (data / design.file).is_file():
            yield from _real(design, data / design.file, out, jobs)


def ok_fits(selectors: list[str], dgps: list[str], replicates: int, out: Path, jobs: int, **table: Any) -> pd.DataFrame:
    """The fits that were not declined. A rate over only those that did not fail would mislead."""
    results = harness.run(selectors, dgps, replicates=replicates, out=out, jobs=jobs, report=False, **table)
    if len(results.failures):
        raise RuntimeError(f"{len(results.failures)} fits failed; see {out / 'failures.csv'}")
    return results.fits[results.fits["status"] == "ok"]


def _real(design: Design, file: Path, out: Path, jobs: int) -> Iterator[Row]:
    # The subsample is temporary, so that no row of a table is left beside the results.
    with tempfile.TemporaryDirectory() as folder:
        if design.rows:
            table = pd.read_csv(file, dtype=str, keep_default_na=False)
            file = Path(folder) / f"{design.name}.csv"
            table.sample(design.rows, random_state=0).to_csv(file, index=False)
        name = f"{design.name} ({design.rows} random rows)" if design.rows else design.name
        for family, replicates in zip(("gaussian", "binomial"), design.replicates, strict=True):
            dgp, where = f"data:k={design.k}:snr=16:family={family}", out / f"bounds-{design.name}-{family}"
            fits = ok_fits(list(PROMISES), [dgp], replicates, where, jobs, data=str(file), **design.reading)
            yield from _bounds(f"{name}, {dgp}", fits)


def _bounds(case: str, fits: pd.DataFrame) -> Iterator[Row]:
    for selector, own in fits.groupby("selector", sort=False):
        yield judged(PROMISES[str(selector)], f"{selector} on {case}", own)


def judged(promise: Promise, case: str, fits: pd.DataFrame) -> Row:
    """A promise is met if all fits keep it on average, or else if those that give no warning do."""
    errors, warns = fits[promise.column].astype(float), fits["doubt"] != ""
    limit, silent = promise.level + TOLERANCE, errors[~warns]
    power = f" at a TPR of {fits['tpr'].mean():.2f}" if fits["tpr"].notna().any() else ""
    measured = f"{_mean(errors)}{power}; {warns.mean():.0%} of {len(fits)} fits warn"
    met: bool | None
    if errors.mean() <= limit:
        # With few draws, a mean within the limit may be luck.
        is_sure = errors.mean() + 2 * errors.sem() <= limit or len(fits) >= ENOUGH_DRAWS or warns.all()
        met, remark = (True, "") if is_sure else (None, "Too few draws: these fits are slow.")
    elif silent.empty:
        met, remark = True, "Above its promise, and every fit says so."
    elif silent.mean() <= limit:
        met, remark = True, f"Above its promise. The {len(silent)} fits with no warning give {_mean(silent)}."
    else:
        met, remark = False, f"The {len(silent)} fits with no warning give {_mean(silent)}. {promise.tried}"
    return Row(promise.claim, case, f"at most {promise.level:g} + {TOLERANCE}, or a warning", measured, met, remark)


def _knockoff_power(out: Path, jobs: int) -> Row:
    old, new = "knockoff:covariance=ledoit-wolf", "knockoff"
    fits = ok_fits([old, new], [THIRD], 200, out / "knockoff-power", jobs)
    tpr = fits.pivot(index="replicate", columns="selector", values="tpr")
    fall = tpr[old] - tpr[new]
    met = bool(fall.mean() <= POWER_TOLERANCE)
    return Row(
        "Knockoffs keep their power",
        f"{new} against {old} on {THIRD}",
        f"TPR falls by at most {POWER_TOLERANCE}",
        f"falls by {_mean(fall)}, from {tpr[old].mean():.3f} to {tpr[new].mean():.3f}",
        met,
        "" if met else FDR.tried,
    )


def _plss(out: Path, jobs: int) -> Row:
    fits = ok_fits(["plss:sigma=auto"], [WIDE], 200, out / "plss-auto", jobs)
    met = bool(fits["tpr"].mean() >= 0.5 and fits["fdp"].mean() <= 0.1)
    return Row(
        "PLSS works with an estimated noise level",
        f"plss:sigma=auto on {WIDE}",
        "TPR at least 0.5, FDR at most 0.1",
        f"TPR {_mean(fits['tpr'])}, FDR {_mean(fits['fdp'])}; {fits['message'].ne('').mean():.0%} of fits have a note",
        met,
        "" if met else "σ is from a refit after the scaled lasso, and step 4 is the adaptive lasso with λ_ada = λ₀.",
    )


def _mean(values: pd.Series) -> str:
    return with_error(values.mean(), values.sem())
