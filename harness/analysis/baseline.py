"""Each method's paired difference from one of them, by any metric."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import UsageError
from .intervals import median_interval
from .measures import Estimate, Leaders, Measure
from .paired import paired_difference
from .ranking import mixed_replicates


@dataclass(frozen=True)
class FromBaseline(Measure):
    """The method less the baseline, over the draws on which both have a value."""

    baseline: str = ""

    @classmethod
    def of(cls, measure: Measure, baseline: str) -> "FromBaseline":
        if measure.column is None:
            raise UsageError(f"{measure.metric} has no value for a single draw, so --baseline cannot pair it")
        found = cls(measure.run, measure.metric, measure.column, measure.better, measure.is_median, baseline)
        if not found.estimates:
            raise UsageError(f"no other selector has a value of {measure.metric} on a draw on which {baseline} has one")
        return found

    @property
    def is_rate(self) -> bool:
        return False

    @functools.cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        found, is_of_rates = {}, super().is_rate
        limit = 1 if is_of_rates else np.inf
        for dgp, fits in self.run.by_dgp.items():
            fits = fits[~fits["replicate"].isin(mixed_replicates(fits)) & self.is_due(fits)]
            table = fits.pivot(index="replicate", columns="selector", values=self.column).astype(np.float64)
            due = {name: set(own) for name, own in fits.groupby("selector")["replicate"]}
            for name in fits["selector"].unique() if self.baseline in table else ():
                gaps = (table[name] - table[self.baseline]).dropna().to_numpy()
                if name != self.baseline and len(gaps):
                    ends = np.clip(self._interval(gaps, is_of_rates), -limit, limit)
                    is_partial = len(gaps) < len(due.get(name, set()) & due[self.baseline])
                    middle = float(np.median(gaps) if self.is_median else gaps.mean())
                    found[dgp, str(name)] = Estimate(middle, float(ends[0]), float(ends[1]), is_partial)
        return found

    def leaders(self, dgp: str, selectors: Sequence[str]) -> Leaders:
        """Those that are clearly better than the baseline."""
        own = {name: self.estimates[dgp, name] for name in self.contenders(dgp, selectors)}
        sides = {name: "higher" if each.low > 0 else "lower" if each.high < 0 else "" for name, each in own.items()}
        return Leaders({name for name, side in sides.items() if side == self.better}, False)

    def _interval(self, gaps: np.ndarray, is_of_rates: bool) -> tuple[float, float]:
        if self.is_median:
            return median_interval(gaps)
        mean, reach, _ = paired_difference(gaps, 0.05, continuous=not is_of_rates and bool((gaps % 1).any()))
        return mean - reach, mean + reach
