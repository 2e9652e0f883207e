"""Whether slab's probabilities, intervals and sets mean what they say, under its own prior and under others."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import joblib
import numpy as np
import pandas as pd
import threadpoolctl
from sklearn.preprocessing import scale

from harness.output.formatting import with_error
from harness_dgps.designs import gaussian_design
from harness_selectors.slab import Slab

from .bounds import DESIGNS, Promise, judged, ok_fits
from .enumeration import SPREADS, enumerated_probabilities
from .row import Row

_BINS = (0, 0.05, 0.2, 0.5, 0.8, 0.95, 1.001)
_PRIOR_DRAWS, _REPLICATES = 1000, 100
_ENUMERATED = ((100, 0.9, 4, 0.4), (40, 0.5, 6, 0.5), (300, 0.7, 7, 0.15), (60, 0.3, 0, 0.0))  # n, ρ, k and the effects
_OTHER_PRIORS = {
    "no signal": ["linear:n=100:p=200:k=0:rho=0.5", "linear:n=100:p=10:k=0:noise=t", "logistic:n=200:p=50:k=0"],
    "uneven noise": [
        f"linear:n=150:p=200:k=10:rho=0.5:snr=2:{each}" for each in ("unequal=0.5", "unequal=1", "noise=t")
    ],
    "dense weak effects": [
        "linear:n=200:p=100:k=50:rho=0.3:snr=1",
        "linear:n=100:p=300:k=60:signal=gaussian:snr=4",
        "linear:n=200:p=200:k=40:design=equicorrelated:rho=0.5:signal=constant:snr=8",
        "logistic:n=400:p=100:k=40:amplitude=0.3",
    ],
    "a bundled design": [f"bundled:source={each}" for each in ("diabetes", "breast-cancer", "digits")],
}
_FDR = Promise("slab holds its Bayesian FDR", "fdp", 0.1, "Its promise is on average over its prior, and has no guard.")


class Case(NamedTuple):
    n: int
    p: int
    rho: float
    family: Literal["gaussian", "binomial"] = "gaussian"


_CASES = (Case(80, 60, 0.9), Case(50, 300, 0.5), Case(150, 40, 0.8, "binomial"))


def from_the_prior(rng: np.random.Generator, case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and β, as the docs state the prior."""
    X, coef = scale(gaussian_design(rng, case.n, case.p, "ar1", case.rho)), np.zeros(case.p)
    weights = 1 / np.arange(1, min(case.p, case.n // 2) + 2)
    k, explained, spread = rng.choice(len(weights), p=weights / weights.sum()), rng.random(), rng.choice(SPREADS)
    effects = rng.choice([-1, 1], k) * np.sqrt(1 - spread**2) + spread * rng.standard_normal(k)
    coef[rng.choice(case.p, k, replace=False)] = effects * np.sqrt(explained / (1 - explained) / max(k, 1))
    if case.family == "binomial":
        return X, 1.0 * (X @ (coef := 1.468 * coef) + rng.logistic(size=case.n) > 0), coef
    is_wide = rng.random(case.n) < rng.integers(2) * rng.integers(1, 11) / 20
    return (
        X,
        X @ coef + 2.0 ** (is_wide * np.minimum(rng.geometric(0.8, case.n), 7)) * rng.standard_normal(case.n),
        coef,
    )


def tallies(case: Case, seed: int) -> dict[str, tuple[float, float]]:
    """For each claim, how often it came true less how often it said it would, and how often it was made."""
    threadpoolctl.threadpool_limits(1)
    X, y, coef = from_the_prior(np.random.default_rng(seed), case)
    fit = Slab(family=case.family, random_state=seed).fit(X, y)
    bins, (low, high) = np.digitize(fit.scores_, _BINS), fit.intervals_.T
    covers, holds = (low <= coef) & (coef <= high), [coef[each].any() for each in fit.credible_sets_]
    return {
        f"{_BINS[each - 1]:g} to {min(_BINS[each], 1):g}": (
            np.sum(((coef != 0) - fit.scores_)[bins == each]),
            np.sum(bins == each),
        )
        for each in range(1, len(_BINS))
    } | {
        "all intervals": (covers.sum(), case.p),
        "the intervals of selected variables": (covers[fit.support_].sum(), fit.support_.sum()),
        "credible sets": (sum(holds), len(holds)),
    }


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    for (n, rho, k, _), gap in zip(
        _ENUMERATED, joblib.Parallel(jobs)(joblib.delayed(_gap)(*each) for each in _ENUMERATED), strict=True
    ):
        where = f"slab:noise=gaussian; n = {n}, p = 14, ρ = {rho}, k = {k}; the worst of 20 seeds"
        yield Row("slab's probabilities are those of enumeration", where, "within 0.02", f"{gap:.3f}", gap <= 0.02)
    for case in _CASES:
        found = pd.DataFrame(joblib.Parallel(jobs)(joblib.delayed(tallies)(case, seed) for seed in range(_PRIOR_DRAWS)))
        yield from _under_its_prior(case, {claim: _ratio(np.array(each.tolist())) for claim, each in found.items()})
    for kind, dgps in _OTHER_PRIORS.items():
        fits = ok_fits(["slab:q=0.1"], dgps, 2 * _REPLICATES, out / f"slab-{kind.split()[-1]}", jobs)
        yield from (judged(_FDR, f"{kind}: {dgp}", own) for dgp, own in fits.groupby("dgp", sort=False))
    for design in DESIGNS:
        if data and not design.rows and (file := data / design.file).is_file():
            dgps = [f"data:k={design.k}:snr={snr}" for snr in (2, 16)]
            fits = ok_fits(
                ["slab:q=0.1"],
                dgps,
                _REPLICATES // 2,
                out / f"slab-{design.name}",
                jobs,
                data=str(file),
                **design.reading,
            )
            yield from (judged(_FDR, f"{design.name}, {dgp}", own) for dgp, own in fits.groupby("dgp", sort=False))


def _gap(n: int, rho: float, k: int, size: float) -> float:
    threadpoolctl.threadpool_limits(1)
    rng = np.random.default_rng(n)
    X = gaussian_design(rng, n, 14, "ar1", rho)
    y = X[:, :k] @ (size * rng.choice([-1, 1], k)) + rng.standard_normal(n)
    drawn = np.array([Slab(noise="gaussian", random_state=seed).fit(X, y).scores_ for seed in range(20)])
    return float(np.abs(drawn - enumerated_probabilities(X, y)).max())


def _ratio(pairs: np.ndarray) -> tuple[float, float]:
    """Of the sums, with a standard error over the draws."""
    ratio = pairs[:, 0].sum() / pairs[:, 1].sum()
    return ratio, np.linalg.norm(pairs[:, 0] - ratio * pairs[:, 1]) / pairs[:, 1].sum()


def _under_its_prior(case: Case, found: dict[str, tuple[float, float]]) -> Iterator[Row]:
    where = f"{_PRIOR_DRAWS:,} draws from its prior; {case.family}, n = {case.n}, p = {case.p}, ρ = {case.rho}"
    gaps = {claim: each for claim, each in found.items() if claim[0].isdigit()}
    measured = "; ".join(f"{claim}: {gap:+.3f} ± {error:.3f}" for claim, (gap, error) in gaps.items())
    is_met = all(abs(gap) <= 0.05 for gap, _ in gaps.values())
    yield Row(
        "slab's probabilities are calibrated", where, "in each band the true share is within 0.05", measured, is_met
    )
    for claim, (share, error) in found.items():
        if claim not in gaps:
            yield Row(f"slab covers: {claim}", where, "95%, less 0.03", with_error(share, error), bool(share >= 0.92))
