"""Do the 95% intervals of rates cover the truth, also when `--until-se` chooses the number of draws?"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import harness
from harness.analysis.intervals import count_interval, rate_interval, stopping_error, t_interval
from harness.workflows.run import next_round

from .row import Row

Law = Callable[[np.random.Generator, int], np.ndarray]
"""Gives that many draws' values of a rate."""

RATES = (0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995)
_STUDIES = 2000
_STOPPED_STUDIES = 500
_REAL = "lasso,abess,knockoff,et-lasso"


def laws(rate: float) -> dict[str, Law]:
    """Each has this mean."""
    collapse = min(0.1, (1 - rate) / 2)
    return {
        "all or nothing": lambda rng, n: rng.binomial(1, rate, n) / 1,
        "5 variables, each found by chance": lambda rng, n: rng.binomial(5, rate, n) / 5,
        "20 variables": lambda rng, n: rng.binomial(20, rate, n) / 20,
        "20 variables, with easy and hard draws": lambda rng, n: (
            rng.binomial(20, rng.beta(4 * rate, 4 - 4 * rate, n)) / 20
        ),
        "20 variables, and up to a tenth of the fits find none": lambda rng, n: (
            rng.binomial(20, rate / (1 - collapse), n) / 20 * (rng.random(n) > collapse)
        ),
    }


def coverage(law: Law, truth: float, replicates: int, studies: int, until_se: float | None = None) -> float:
    rng, covered = np.random.default_rng(0), 0
    for _ in range(studies):
        values = law(rng, replicates)
        low, high = rate_interval(values)
        while (
            until_se
            and len(values) < 1000
            and stopping_error(values.std(ddof=1) / len(values) ** 0.5, low, high) > until_se
        ):
            values = np.append(values, law(rng, min(1000, next_round(len(values))) - len(values)))
            low, high = rate_interval(values)
        covered += low - 1e-12 <= truth <= high + 1e-12
    return covered / studies


def widening(law: Law, replicates: int, studies: int) -> float:
    """The mean width, over that of the t interval."""
    rng = np.random.default_rng(0)
    samples = [law(rng, replicates) for _ in range(studies)]
    new, old = (np.mean([np.ptp(interval(each)) for each in samples]) for interval in (rate_interval, t_interval))
    return float(new / old)


def false_flags(law: Law, promise: float, replicates: int, studies: int) -> float:
    """How often a mean count that equals its promise is said to break it."""
    rng = np.random.default_rng(0)
    return float(np.mean([count_interval(1.0 * law(rng, replicates))[0] > promise for _ in range(studies)]))


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    cases = {name: {f"a rate of {rate}": (laws(rate)[name], rate) for rate in RATES} for name in laws(0.5)}
    cases[f"the TPR and FDR of {_REAL.replace(',', ', ')} on the default study"] = _real_laws(out, jobs)
    for name, known in cases.items():
        for claim, replicates, studies, until_se in (
            ("95% intervals", 20, _STUDIES, None),
            ("95% intervals", 100, _STUDIES, None),
            ("95% intervals after --until-se 0.02", 20, _STOPPED_STUDIES, 0.02),
        ):
            found = {at: coverage(law, truth, replicates, studies, until_se) for at, (law, truth) in known.items()}
            worst = min(found, key=found.__getitem__)
            measured = f"{found[worst]:.1%} at worst ({worst}); {np.mean(list(found.values())):.1%} on average"
            case = f"{name}; {'from ' * bool(until_se)}{replicates} replicates; {len(known)} x {studies:,} studies"
            yield Row(claim, case, "cover at least 92%", measured, found[worst] >= 0.92)
    for name, law in laws(0.5).items():
        ratios = [widening(law, replicates, _STUDIES) for replicates in (20, 100)]
        measured = "{:.2f} at 20 replicates, {:.2f} at 100".format(*ratios)
        yield Row("Width at a rate of 0.5", name, "at most 1.25 times the t interval's", measured, max(ratios) <= 1.25)
    counts: dict[str, tuple[Law, float]] = {
        "one false selection on 90% of draws": (lambda rng, n: rng.binomial(1, 0.9, n), 0.9),
        "a Poisson number of false selections": (lambda rng, n: rng.poisson(1, n), 1),
    }
    for name, (law, promise) in counts.items():
        worst_share = max(false_flags(law, promise, replicates, _STUDIES) for replicates in (2, 6, 20, 100))
        case = f"{name}, exactly as promised; 2 to 100 replicates"
        yield Row('"Breaks its promise"', case, "false at most 5%", f"{worst_share:.1%} at worst", worst_share <= 0.05)


def _real_laws(out: Path, jobs: int) -> dict[str, tuple[Law, float]]:
    """Resampling 500 real fits is a law whose mean is known."""
    fits = harness.run(_REAL, replicates=500, out=out / "rates", jobs=jobs, report=False).fits
    found: dict[str, tuple[Law, float]] = {}
    for (selector, dgp), own in fits.groupby(["selector", "dgp"], sort=False):
        for name, metric in (("TPR", "tpr"), ("FDR", "fdp")):
            pool, setting = own[metric].to_numpy(), list(fits["dgp"].unique()).index(dgp) + 1
            found[f"{selector}'s {name} on setting {setting}"] = _resampling(pool), float(pool.mean())
    return found


def _resampling(pool: np.ndarray) -> Law:
    return lambda rng, n: rng.choice(pool, n)
