"""Did a change make a selector slower or statistically worse? Two runs, fit by fit on the same draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UsageError, unknown
from ..messages import plural
from ..storage.record import DRAW_DIGITS, FAILURES, is_same_draw
from .intervals import RATES
from .paired import fewest_pairs, paired_difference
from .ranking import defined_f1
from .run import Run
from .summary import SUMMARY_NAMES

THRESHOLDS = {"tpr": 0.01, "fdr": 0.01, "seconds": 0.5}
"""The least change that matters: a difference, but for time a share. Any other metric's is 0."""
TOO_FEW = "too few draws"


@dataclass(frozen=True)
class Change:
    """New less old. For time, new over old."""

    selector: str
    dgp: str
    metric: str
    old: float
    new: float
    change: float
    low: float
    high: float
    pairs: int
    verdict: str


@dataclass(frozen=True)
class Loss:
    """Fits that were `ok`, and now are not."""

    selector: str
    dgp: str
    count: int
    reason: str


@dataclass
class Comparison:
    confidence: float
    changes: list[Change] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def regressions(self) -> int:
        return len(self.losses) + sum(change.verdict == "regression" for change in self.changes)

    @property
    def unjudged(self) -> int:
        return sum(change.verdict == TOO_FEW for change in self.changes)


def compare(
    old: Run,
    new: Run,
    metrics: Sequence[str] = (),
    thresholds: Mapping[str, float] | None = None,
    confidence: float = 0.95,
) -> Comparison:
    """A regression is a change for the worse whose interval excludes zero and whose size passes its threshold."""
    directions = _directions(old, new)
    standard = [name for name in directions if name in THRESHOLDS or not new.study.metrics[name].built_in]
    chosen = list(directions) if list(metrics) == ["all"] else list(metrics) or standard
    for name in (*chosen, *(thresholds or {})):
        if name not in directions:
            raise unknown("metric", name, directions)
    pairs = _pair_fits(old, new)
    comparison = Comparison(confidence, losses=list(_losses(pairs)))
    both = pairs[pairs["same_draw"] & (pairs["status_old"] == "ok") & (pairs["status_new"] == "ok")]
    cells = list(_differences(both, chosen, comparison.notes))
    # Where no pair differs there is nothing to test, so those cells do not count in the correction.
    tests = max(1, sum(bool(np.any(before != after)) for *_, before, after in cells))
    limits = THRESHOLDS | dict(thresholds or {})
    for selector, dgp, metric, before, after in cells:
        is_rate = metric == "fdr" or (metric in RATES and new.study.metrics[metric].built_in)
        alpha = (1 - confidence) / tests
        figures = _judge(metric, is_rate, before, after, alpha, directions[metric], limits.get(metric, 0))
        comparison.changes.append(Change(selector, dgp, metric, *figures))
    if comparison.unjudged:
        comparison.notes.append(
            f"With this many comparisons, judging a rate takes {fewest_pairs((1 - confidence) / tests)} draws."
        )
    if any(change.metric == "seconds" for change in comparison.changes):
        comparison.notes.append(
            "The old and new times are means. Their change is the geometric mean of each draw's ratio, which one slow "
            "fit moves less, so it is not the ratio of the two."
        )
    comparison.notes.append(
        f"Intervals hold together at {confidence:.0%} over {plural(tests, 'comparison')} (Bonferroni)."
    )
    return comparison


def _directions(old: Run, new: Run) -> dict[str, str]:
    shared = {
        SUMMARY_NAMES.get(name, name): metric.better
        for name, metric in new.study.metrics.items()
        if name in old.study.metrics and metric.better
    }
    return shared | {"seconds": "lower"}


def _pair_fits(old: Run, new: Run) -> pd.DataFrame:
    """Every old fit, beside the new one of the same selector, DGP and replicate if there is one."""
    ours, theirs = (run.records.assign(f1=defined_f1(run.records)) for run in (old, new))
    for kind in ("selector", "dgp"):
        entries = old.study.entries(kind)
        by_key, labels = {entry.key: entry.label for entry in entries}, {entry.label for entry in entries}
        taken = {entry.label for entry in new.study.entries(kind)} & labels
        names = {e.label: by_key.get(e.key, e.label) for e in new.study.entries(kind)}
        theirs[kind] = theirs[kind].map({label: label if name in taken else name for label, name in names.items()})
    pairs = ours.merge(theirs, "left", ["selector", "dgp", "replicate"], suffixes=("_old", "_new"))
    both = pairs[["draw_old", "draw_new"]].fillna("").itertuples(index=False)
    pairs["same_draw"] = np.array([all(draws) and is_same_draw(*draws) for draws in both], dtype=bool)
    earlier = {draw[:DRAW_DIGITS]: draw for draw in ours["draw"] if draw}
    shared_draws = pairs["same_draw"].any() or any(
        draw and is_same_draw(draw, earlier.get(draw[:DRAW_DIGITS], "none")) for draw in set(theirs["draw"])
    )
    only_failures = pairs["status_new"].notna().any() and not set(theirs["draw"]) - {""}
    if not shared_draws and not (only_failures and old.study.seed == new.study.seed):
        raise UsageError(f"the runs share no draws: {_why_no_draws(old, new, pairs)}")
    return pairs


def _why_no_draws(old: Run, new: Run, pairs: pd.DataFrame) -> str:
    if old.study.seed != new.study.seed:
        return f"their seeds are {old.study.seed} and {new.study.seed}"
    if old.study.seeding != new.study.seeding:
        return f"their seeding is {old.study.seeding} and {new.study.seeding}"
    if not len(old.fits) or not len(new.fits):
        return "one of them has no fits"
    if not {dgp.label for dgp in old.study.dgps} & {dgp.label for dgp in new.study.dgps}:
        return "they have no DGP in common"
    if pairs["status_new"].isna().all():
        return "they have different replicates"
    return "their DGPs now draw other data, so the code or the table has changed"


def _losses(pairs: pd.DataFrame) -> Iterator[Loss]:
    now = pairs["status_new"].fillna("missing")
    newly_failing = now.isin(FAILURES) & ~pairs["status_old"].isin(FAILURES)
    lost = pairs[newly_failing | ((pairs["status_old"] == "ok") & ((now != "ok") | ~pairs["same_draw"]))]
    for (selector, dgp, status), fits in lost.groupby(["selector", "dgp", now], sort=False):
        reasons: dict[Any, str] = {"missing": "missing", "ok": "missing: the DGP now draws other data"}
        yield Loss(
            str(selector), str(dgp), len(fits), reasons.get(status) or f"{status}: {fits['message_new'].iloc[0]}"
        )


def _differences(
    both: pd.DataFrame, chosen: Sequence[str], notes: list[str]
) -> Iterator[tuple[str, str, str, np.ndarray, np.ndarray]]:
    columns = {summary: name for name, summary in SUMMARY_NAMES.items()}
    elsewhere = both[both["machine_old"] != both["machine_new"]]
    if "seconds" in chosen and len(elsewhere):
        machines = " and ".join(elsewhere[["machine_old", "machine_new"]].iloc[0])
        notes.append(f"Times from different machines are not judged ({plural(len(elsewhere), 'fit')}): {machines}.")
    for (dgp, selector), fits in both.groupby(["dgp", "selector"], sort=False):
        for metric in chosen:
            usable = fits[fits["machine_old"] == fits["machine_new"]] if metric == "seconds" else fits
            both_runs = usable[[f"{columns.get(metric, metric)}_{run}" for run in ("old", "new")]]
            if lopsided := int((both_runs.isna().sum(axis=1) == 1).sum()):
                notes.append(
                    f"{selector} on {dgp}: {metric} skips {plural(lopsided, 'draw')} where only one run has it."
                )
            values = both_runs.dropna().to_numpy(float)
            if len(values):
                yield str(selector), str(dgp), metric, values[:, 0], values[:, 1]


def _judge(
    metric: str, is_rate: bool, before: np.ndarray, after: np.ndarray, alpha: float, better: str, threshold: float
) -> tuple[float, float, float, float, float, int, str]:
    is_time = metric == "seconds"
    changes = np.log(after / before) if is_time else after - before
    by_t_alone = is_time or (is_rate and _is_collapse(changes, alpha))
    difference = paired_difference(changes, alpha, by_t_alone)
    mean, half_width, pairs = difference
    if pairs < 2 or (not by_t_alone and pairs < fewest_pairs(alpha) and changes.any()):
        verdict, half_width = TOO_FEW, np.inf
    elif not difference.is_clear:
        verdict = "same" if np.array_equal(before, after) else "within noise"
    elif abs(mean) < (np.log1p(threshold) if is_time else threshold):
        verdict = "negligible"
    else:
        verdict = "improvement" if (mean > 0) == (better == "higher") else "regression"
    interval = np.array([mean, mean - half_width, mean + half_width])
    if is_rate and np.isfinite(half_width):
        interval = interval.clip(-1, 1)
    with np.errstate(over="ignore"):
        change, low, high = (np.exp(interval) if is_time else interval).tolist()
    return float(before.mean()), float(after.mean()), change, low, high, pairs, verdict


def _is_collapse(changes: np.ndarray, alpha: float) -> bool:
    """Two fits of the same code differ by over ½ in a given direction on at most a quarter of the draws."""
    return bool((changes.min() > 0.5 or changes.max() < -0.5) and 2 * 0.25 ** len(changes) <= alpha)
