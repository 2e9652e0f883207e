"""Any figure of the summary, by its name: its value and interval in each cell, and who is best by it."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..errors import UsageError, unknown
from ..metrics import harness_metrics
from ..storage.record import GAUGED_DRAWS, IRREPRESENTABLE, PEAK_MEMORY
from .intervals import MATCHED_POWER, median_interval, skewed_interval
from .paired import fewest_pairs, paired_difference
from .run import Run
from .summary import MEDIAN, SUMMARY_NAMES, ends_of

COLUMNS = {"n_selected": None, "seconds": "lower", PEAK_MEMORY: "lower", "tp": "higher", "fp": "lower", "fn": "lower"}
"""What a fit has besides its metrics, with the better direction."""
_OF_CELLS = {"stability": "higher", IRREPRESENTABLE: None}
ALIASES = {"power": "tpr", "fdp": "fdr", "time": "seconds", "size": "n_selected", "memory": PEAK_MEMORY}
_WITH_NO_SELECTION = (MATCHED_POWER, "pauc", "best_f1", "seconds", PEAK_MEMORY)
_OF_POWER = (MATCHED_POWER, "tpr", "tp", "fn")
_NEEDS = {
    **dict.fromkeys(
        ("relative_risk", "variance_explained"),
        "the DGP's true covariance (a real table has none), and a selector that gives coefficients",
    ),
    **dict.fromkeys(("squared_error", "relative_error"), "true coefficients, and a selector that gives its own"),
    **dict.fromkeys(("pauc", "best_f1"), "true variables, and a selector that ranks"),
    "auc": "two classes and a test set",
    "misclassification": "classes and a test set",
    **dict.fromkeys(("harrell_c", "uno_c"), "survival times and a test set"),
    PEAK_MEMORY: "Linux, a method in Python, and fits that this release made",
    "test_error": "a DGP with a test set",
    "stability": "true variables that stay in place between draws",
}


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    """Of the 95% interval; not finite where there is none."""
    is_partial: bool
    """Whether some of its fits have no value."""


class Leaders(NamedTuple):
    names: set[str]
    is_rough: bool
    """Whether there are too few draws for the exact test, which would call everything a tie, so that it is left out."""


@dataclass(frozen=True)
class Measure:
    run: Run
    metric: str
    """The name of its mean in the summary."""
    column: str | None
    """In the records; None for a figure that only a whole cell has."""
    better: str | None
    is_median: bool = False

    @classmethod
    def named(cls, run: Run, name: str) -> "Measure":
        """A metric, or a metric with `_median` after it. One that no fit has is refused."""
        columns = COLUMNS | {column: metric.better for column, metric in run.study.metrics.items()}
        known = {each: cls(run, each, None, better) for each, better in _OF_CELLS.items()}
        for column, better in columns.items():
            metric = SUMMARY_NAMES.get(column, column)
            known[metric] = cls(run, metric, column, better)
            known.setdefault(metric + MEDIAN, cls(run, metric, column, better, is_median=True))
        stem = name.removesuffix(MEDIAN)
        found = known.get(name) or known.get(ALIASES.get(stem, stem) + name[len(stem) :])
        if found is None and stem in harness_metrics() and stem not in known:
            raise UsageError(f"this run is older than the metric {stem}; `harness run` on its study.toml adds it")
        if found is None:
            raise unknown("metric", name, sorted(known, key=lambda each: each.endswith(MEDIAN)))
        if not found.estimates:
            needs = f": it needs {_NEEDS[found.metric]}" if found.metric in _NEEDS and found.is_built_in else ""
            raise UsageError(f"no fit of this run has a value of {found.metric}{needs}")
        return found

    @property
    def name(self) -> str:
        return self.metric + MEDIAN * self.is_median

    @property
    def is_built_in(self) -> bool:
        return self.column not in self.run.study.metrics or self.run.study.metrics[self.column].built_in

    @property
    def is_rate(self) -> bool:
        return ends_of(self.metric)[0] in self.run.figures

    @functools.cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        """By DGP and selector, for the cells that have a value."""
        figures = self.run.figures
        cells = list(zip(figures["dgp"], figures["selector"], strict=True))
        if self.column is None:
            reach = special.ndtri(0.975) * figures.get(f"{self.metric}_se", figures[self.metric] * np.nan)
            rows = zip(cells, figures[self.metric], reach, strict=True)
            return {cell: Estimate(mid, mid - by, mid + by, False) for cell, mid, by in rows if not math.isnan(mid)}
        found, due = {}, self.is_due(self.run.records)
        ends = figures[ends_of(self.metric)].to_numpy() if self.is_rate else None
        for row, cell in enumerate(cells):
            if len(values := self.values_of(cell)):
                if self.is_median:
                    middle, (low, high) = np.median(values), median_interval(values)
                else:
                    middle, (low, high) = values.mean(), skewed_interval(values) if ends is None else ends[row]
                is_partial = len(values) < int(due[self.run.rows_of_cells[cell]].sum())
                found[cell] = Estimate(float(middle), float(low), float(high), is_partial)
        return found

    def is_due(self, fits: pd.DataFrame) -> np.ndarray:
        """Whether each fit is one that should have a value."""
        if self.column != PEAK_MEMORY or not self.is_built_in:
            return np.ones(len(fits), dtype=bool)
        return (fits[PEAK_MEMORY].notna() | (fits["status"] != "ok") & (fits["replicate"] < GAUGED_DRAWS)).to_numpy()

    def contenders(self, dgp: str, selectors: Sequence[str]) -> list[str]:
        """A figure may flatter if it leaves out failed or declined fits, and so may power beyond a promise."""
        fits, names = self.run.by_dgp[dgp], [name for name in selectors if (dgp, name) in self.estimates]
        is_ok, own = fits["status"] == "ok", fits["selector"].isin(names)
        lacking = set(fits.loc[own & ~is_ok & fits["replicate"].isin(fits.loc[is_ok & own, "replicate"]), "selector"])
        is_power = self.metric in _OF_POWER
        lacking.update(self.run.only_ranking if self.is_built_in and self.metric not in _WITH_NO_SELECTION else ())
        return [name for name in names if name not in lacking and not (is_power and (dgp, name) in self.run.broken)]

    def leaders(self, dgp: str, selectors: Sequence[str]) -> Leaders:
        """The best of the contenders, and those that the draws cannot tell from it, at 95% for all together."""
        names, sign = self.contenders(dgp, selectors), 1 if self.better == "higher" else -1
        if self.better is None or len(names) < 2:
            return Leaders(set(), False)
        fits = self.run.by_dgp[dgp]
        answerable = fits["selector"].isin(names) & (fits["status"] == "ok") & self.is_due(fits)
        if self.column is None:
            widening = special.ndtri(1 - 0.025 / len(names)) / special.ndtri(0.975)
            middles, lows = np.array([self.estimates[dgp, name][:2] for name in names]).T
            reach = (middles - lows) * widening
            leads, is_rough = _reach_the_best(sign * middles, sign * middles - reach, sign * middles + reach), False
        else:
            table = fits[answerable].pivot(index="replicate", columns="selector", values=self.column)
            scores = sign * table[names].to_numpy(dtype=np.float64, na_value=np.nan)
            in_steps = self.is_rate or bool((np.nan_to_num(scores) % 1 == 0).all())
            leads, is_rough = leading(scores, self.is_median, in_steps)
        return Leaders(set(itertools.compress(names, leads)), is_rough)

    def values_of(self, cell: tuple[str, str]) -> np.ndarray:
        values = self._values[self.run.rows_of_cells.get(cell, [])]
        return np.asarray(values[~np.isnan(values)])

    @functools.cached_property
    def _values(self) -> np.ndarray:
        return pd.Series(self.run.records[self.column]).to_numpy(dtype=np.float64, na_value=np.nan)


def leading(scores: np.ndarray, is_median: bool, in_steps: bool) -> tuple[np.ndarray, bool]:
    """Which columns are the highest or not clearly below it, and whether that is rough. The rows are draws."""
    draws, count = scores.shape
    alpha = 0.05 / (count if is_median else math.comb(count, 2))
    is_rough = draws < (fewest_pairs(alpha) if is_median or in_steps else 2)
    if is_median or draws < 2:
        own = [column[~np.isnan(column)] for column in scores.T]
        lows, highs = np.array([(min(each), max(each)) if is_rough else median_interval(each, alpha) for each in own]).T
        return _reach_the_best(np.array([np.median(each) for each in own]), lows, highs), is_rough
    best = np.argmax(np.nanmean(scores, axis=0).round(12))
    # Two solvers that find the same model differ by their rounding, which may always fall one way.
    leads = np.where(np.isclose(scores, scores[:, [best]], 1e-7, 0), 0, scores[:, [best]] - scores)
    gaps = (paired_difference(lead, alpha, is_rough or not in_steps) for lead in leads.T)
    return np.array([not (gap.is_clear and gap.mean > 0) for gap in gaps]), is_rough


def _reach_the_best(middles: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    return np.asarray(~(highs < lows[np.argmax(middles)]))


def usual_measures(run: Run) -> list[Measure]:
    """TPR and FDR, or what there is in their place."""
    for names in (("tpr", "fdr"), ("test_error",), ("n_selected",)):
        if defined := [name for name in names if run.figures[name].notna().any()]:
            return [Measure.named(run, name) for name in defined]
    return []
