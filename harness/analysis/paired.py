"""Paired differences over the same draws, and the ranking that they support."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special


class Difference(NamedTuple):
    mean: float
    half_width: float
    """Of the confidence interval; infinite with fewer than two pairs."""
    pairs: int

    @property
    def is_clear(self) -> bool:
        return abs(self.mean) > self.half_width + 1e-12


def paired_difference(differences: np.ndarray, alpha: float) -> Difference:
    """The mean of the differences that are not NaN, with its two-sided t interval at level 1 − alpha."""
    known = differences[~np.isnan(differences)]
    if len(known) < 2:
        return Difference(float(known[0]) if len(known) else np.nan, np.inf, len(known))
    quantile = special.stdtrit(len(known) - 1, 1 - alpha / 2)
    return Difference(float(known.mean()), float(quantile * known.std(ddof=1) / np.sqrt(len(known))), len(known))


@dataclass(frozen=True)
class Ranking:
    """Selectors on one DGP, best first."""

    metric: str
    selectors: list[str]
    values: np.ndarray
    """Shape (draws, selectors), with NaN where a fit gave no value."""

    @classmethod
    def of(cls, fits: pd.DataFrame) -> "Ranking | None":
        """By F1 where the truth is known, otherwise by test error, otherwise not at all."""
        for metric, higher_is_better in (("f1", True), ("test_error", False)):
            table = fits.pivot(index="replicate", columns="selector", values=metric).dropna(axis=1, how="all")
            if table.size:
                means = table[[each for each in fits["selector"].unique() if each in table]].mean()
                order = list(means.sort_values(ascending=not higher_is_better, kind="stable").index)
                return cls(metric, order, table[order].to_numpy(dtype=np.float64))
        return None

    def difference(self, row: int, column: int) -> Difference:
        """At 95% for one selector's comparisons with all the others (Bonferroni)."""
        return paired_difference(self.values[:, row] - self.values[:, column], 0.05 / max(1, len(self.selectors) - 1))

    def tied_with_best(self) -> list[str]:
        """The best, and those that the draws cannot tell from it."""
        return [name for i, name in enumerate(self.selectors) if i == 0 or not self.difference(0, i).is_clear]
