"""The order of the selectors on one DGP. Every one is scored on every draw, so none gains by having no value."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..storage.record import is_same_draw
from .intervals import rate_interval, t_interval
from .paired import Difference, fewest_pairs, paired_difference

_MOST_PAIRED = 60  # more selectors are compared with the best alone


def defined_f1(fits: pd.DataFrame) -> pd.Series:
    """F1, which is 1 where there was nothing to find and nothing was selected."""
    return fits["f1"].mask(fits["f1"].isna() & (fits["exact"] == 1), 1.0)


@dataclass(frozen=True)
class Ranking:
    """Best first."""

    metric: str
    selectors: list[str]
    values: np.ndarray
    """Shape (draws, selectors)."""
    unanswered: dict[str, int]
    """How many fits failed or declined, and were given the worst score."""
    waiting: int
    """How many draws are left out, since some selector has yet to be fitted on them."""
    replicates: tuple[int, ...] = ()
    """Those of the rows of `values`."""

    @classmethod
    def of(cls, fits: pd.DataFrame) -> "Ranking | None":
        """By F1 where the truth is known, otherwise by test error, otherwise not at all. Unlike draws are left out."""
        mixed = mixed_replicates(fits)
        fits = fits[~fits["replicate"].isin(mixed)] if mixed else fits
        for metric, scores in (("f1", defined_f1(fits)), ("test_error", fits["test_error"])):
            scored = fits[scores.notna()]
            answering = set(scored["selector"].unique())
            names = [name for name in fits["selector"].unique() if name in answering]
            # A draw on which nobody has a score, as when the DGP failed, says nothing about anyone.
            own = fits[["replicate", "selector"]].assign(score=scores, fitted=1.0)[
                fits["replicate"].isin(scored["replicate"])
            ]
            table = own.pivot(index="replicate", columns="selector", values=["score", "fitted"])
            if names and (common := table["fitted"][names].notna().all(axis=1)).any():
                values = table["score"].loc[common, names]
                filled = values.fillna(0.0 if metric == "f1" else scores.max())
                order = list(filled.mean().round(12).sort_values(ascending=metric != "f1", kind="stable").index)
                unanswered = {str(name): int(count) for name, count in values.isna().sum().items() if count}
                no_signal = metric == "f1" and scored["tpr"].isna().all()
                matrix = filled[order].to_numpy(dtype=np.float64)
                name, waiting = "exact" if no_signal else metric, int((~common).sum())
                return cls(name, order, matrix, unanswered, waiting, tuple(values.index))
        return None

    @property
    def is_rate(self) -> bool:
        return self.metric != "test_error"

    @property
    def alpha(self) -> float:
        """All pairs hold together at 95% (Bonferroni), since the data choose which one is the best."""
        return 0.05 / max(1, math.comb(len(self.selectors), 2))

    @property
    def fewest_draws(self) -> int:
        return fewest_pairs(self.alpha) if self.is_rate else 2

    @functools.cached_property
    def scores(self) -> pd.DataFrame:
        """Each selector's mean, standard error and 95% interval."""
        interval = rate_interval if self.is_rate else t_interval
        table = pd.DataFrame(self.values, columns=self.selectors)
        low, high = np.array([interval(column) for column in self.values.T]).T
        return pd.DataFrame({"mean": table.mean(), "se": table.sem(), "low": low, "high": high})

    def difference(self, row: int, column: int) -> Difference:
        if row > column:
            return (mirror := self.difference(column, row))._replace(mean=0.0 - mirror.mean)
        if (row, column) not in self._differences:
            gaps = self.values[:, row] - self.values[:, column]
            self._differences[row, column] = paired_difference(gaps, self.alpha, not self.is_rate)
        return self._differences[row, column]

    @functools.cached_property
    def _differences(self) -> dict[tuple[int, int], Difference]:
        return {}

    @functools.cached_property
    def places(self) -> dict[str, tuple[int, int]]:
        """The best and the worst rank that each selector could have. All hold together at 95%."""
        count = len(self.selectors)
        ahead = np.zeros((count, count if count <= _MOST_PAIRED else 1), dtype=bool)  # the column, of the row
        for column in range(ahead.shape[1]):
            ahead[column + 1 :, column] = [self.difference(column, row).is_clear for row in range(column + 1, count)]
        beaten_by, beats = ahead.sum(axis=1) * ahead[:, 0], np.pad(ahead.sum(axis=0), (0, count - ahead.shape[1]))
        return {name: (1 + int(beaten_by[i]), count - int(beats[i])) for i, name in enumerate(self.selectors)}

    def tied_with_best(self) -> list[str]:
        """The best, and those that the draws cannot tell from it."""
        return [name for i, name in enumerate(self.selectors) if i == 0 or not self.difference(0, i).is_clear]


def mixed_replicates(fits: pd.DataFrame) -> list[int]:
    """Those of one DGP whose fits were not all made on the same draw."""
    drawn = fits[["replicate", "draw"]].drop_duplicates() if "draw" in fits else fits.iloc[:0]
    several = drawn[drawn["replicate"].duplicated(keep=False)]
    return [
        replicate
        for replicate, own in several.groupby("replicate")
        if not all(is_same_draw(draw, max(own["draw"], key=len)) for draw in own["draw"])
    ]
