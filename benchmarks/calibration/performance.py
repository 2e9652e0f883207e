"""Whether the intervals of `harness select` for held-out R², AUC and C, and on another cohort, cover the truth."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np

from harness import Dataset
from harness.analysis import performance
from harness.execution.answers import outcome_of
from harness.metrics.prediction import on_the_test_set, predictor_at, test_error
from harness.model import family_named
from harness.workflows.select.splits import split_table
from harness_selectors import SureIndependenceScreening

from .row import Row

TABLES, _SPLITS, _P = 200, 10, 20
_CASES = [
    (family, n, effect) for family in ("gaussian", "binomial", "cox") for n, effect in ((120, 0), (60, 0.6), (200, 1))
]


def rows(data: Path | None, out: Path, jobs: int) -> Iterator[Row]:
    for family, n, effect in [*_CASES, ("binomial", 60, 6)]:
        covered = np.mean(
            joblib.Parallel(jobs)(joblib.delayed(_covers)(family, n, effect, seed) for seed in range(TABLES)), axis=0
        )
        case, title = f"{family}; {n} rows; 3 effects of {effect:g} among {_P}", performance.yardstick_for(family).title
        for place, share in zip(("held-out rows", "a cohort of 150"), covered, strict=True):
            yield Row(
                f"The interval on {place} covers the true {title}",
                case,
                "≥ 0.9",
                f"{share:.3f} of {TABLES}",
                bool(share >= 0.9),
            )


def _covers(name: str, n: int, effect: float, seed: int) -> tuple[bool, bool]:
    """The truth is what the models that were fitted score on many new rows."""
    rng, family, (_, metric, score) = np.random.default_rng(seed), family_named(name), performance.yardstick_for(name)

    def drawn(count: int) -> Dataset:
        X = rng.standard_normal((count, _P))
        return Dataset(X, family.draw(rng, effect * X[:, :3].sum(axis=1)), family=name)

    def figures(
        fitted: SureIndependenceScreening, data: Dataset, tested: tuple[np.ndarray, np.ndarray] | None
    ) -> list[float | None]:
        outcome = outcome_of(fitted, replace(data, test=tested))
        nothing = replace(outcome, coef=None, support=np.zeros(_P, dtype=bool))
        return [on_the_test_set(score, outcome)] if score else [test_error(outcome), test_error(nothing)]

    table, many, cohort = drawn(n), drawn(1500), drawn(150)
    splits = [split_table(rng, table=table) for _ in range(_SPLITS)]
    fits = [SureIndependenceScreening(size=3, family=name).fit(split.X, split.y) for split in splits]
    seen = np.array([figures(fit, split, split.test) for fit, split in zip(fits, splits, strict=True)], dtype=float).T
    true = np.array(
        [figures(fit, split, (many.X, many.y)) for fit, split in zip(fits, splits, strict=True)], dtype=float
    )
    if metric:
        cases = int(table.y[:, 1].sum() if table.y.ndim > 1 else np.bincount(table.y.astype(int)).min())
        held_out, truths = performance.concordance_over_splits(seen[0], cases), (true.mean(), true[0, 0])
    else:
        held_out = performance.explained_over_splits(*seen)
        truths = 1 - true[:, 0].mean() / true[:, 1].mean(), 1 - true[0, 0] / many.y.var()
    predictor = predictor_at(outcome_of(fits[0], replace(splits[0], test=(cohort.X, cohort.y))), cohort.X)
    validated = performance.on_a_cohort(predictor, cohort, seed)
    return held_out.low <= truths[0] <= held_out.high, validated.low <= truths[1] <= validated.high
