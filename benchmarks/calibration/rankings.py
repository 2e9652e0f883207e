"""Among selectors that are equal, how often is one called better, or a rerun called a regression?"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import harness
from harness.analysis.compare import compare
from harness.analysis.ranking import Ranking, defined_f1
from harness.analysis.run import Run

from .row import Row

_SEEDS, _POOL, _STUDIES, _COMPARISONS = 10, 300, 2000, 300
_CASES = {
    "lasso": "linear:n=60:p=30:k=5:rho=0.5:snr=2",
    "knockoff": "linear:n=100:p=30:k=12:amplitude=0.4",
    "lasso:folds=3": "linear:n=40:p=10:k=0",
}


def false_verdicts(pool: np.ndarray, selectors: int, replicates: int, studies: int) -> tuple[float, float]:
    """The shares of studies with a clear best, and with anyone clearly behind. `pool` is draws by equal selectors."""
    rng, best, behind = np.random.default_rng(0), 0, 0
    for _ in range(studies):
        # Shuffled within each draw, the selectors are equal in this pool too, and not only in the long run.
        values = rng.permuted(rng.choice(pool, replicates), axis=1)[:, :selectors]
        ordered = values[:, np.argsort(-values.mean(axis=0), kind="stable")]
        tied = len(Ranking("f1", list(map(str, range(selectors))), ordered, {}, 0).tied_with_best())
        best, behind = best + (tied == 1), behind + (tied < selectors)
    return best / studies, behind / studies


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    seeds = "/".join(map(str, range(_SEEDS)))
    for number, (selector, dgp) in enumerate(_CASES.items()):
        folder = out / f"equals-{number}"
        results = harness.run(
            f"{selector}:random_state={seeds}", dgp, replicates=_POOL, out=folder, jobs=jobs, report=False
        )
        pool = defined_f1(results.fits).to_numpy().reshape(_SEEDS, _POOL).T
        found = {(m, n): false_verdicts(pool, m, n, _STUDIES) for m in (2, 3, 10) for n in (3, 8, 20, 100)}
        case = (
            f"{selector} with other seeds on {dgp}; 2 to 10 selectors; 3 to 100 replicates; 12 x {_STUDIES:,} studies"
        )
        for i, claim in enumerate(('"Clearly best" among equals', '"Clearly ahead of" any equal')):
            (m, n), worst = max(((size, shares[i]) for size, shares in found.items()), key=lambda pair: pair[1])
            measured = f"{worst:.1%} at worst ({m} selectors, {n} replicates)"
            yield Row(claim, case, "false at most 5%", measured, worst <= 0.05)
        shares = [_false_regressions(results, replicates) for replicates in (20, 100)]
        case = f"{selector} with other seeds on {dgp}; TPR and FDR; {_COMPARISONS} pairs of runs"
        measured = "{:.1%} at 20 replicates, {:.1%} at 100".format(*shares)
        yield Row("compare on unchanged code", case, "false at most 5%", measured, max(shares) <= 0.05)


def _false_regressions(results: Run, replicates: int) -> float:
    rng, entry = np.random.default_rng(0), results.study.selectors[0]
    study, count = replace(results.study, selectors=[entry]), 0
    for _ in range(_COMPARISONS):
        draws = rng.choice(_POOL, replicates, replace=False)
        seeds = rng.permuted(np.tile(np.arange(_SEEDS), (replicates, 1)), axis=1).T[:2]
        old, new = (
            Run(results.records.iloc[each * _POOL + draws].assign(selector=entry.label), study, [], None)
            for each in seeds
        )
        count += compare(old, new, ["tpr", "fdr"]).regressions > 0
    return count / _COMPARISONS
