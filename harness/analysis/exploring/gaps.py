"""How far a method is from each rival, or from its own promise, on each draw."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..intervals import count_interval, rate_interval
from ..paired import paired_difference
from ..promises import PROMISED_BY
from ..ranking import defined_f1, mixed_replicates

PROMISE = "its promise"
"""In place of a rival's label."""
OWN, THEIRS, RIVAL, DGP, FAILED = "own", "theirs", "rival", "dgp", "failed"
"""The columns of a frame of pairs, which has a row for each draw and rival."""


class Gap(NamedTuple):
    """The method less its rival, in the metric's own units."""

    difference: float
    low: float
    high: float
    own: float
    theirs: float
    draws: int
    failed: int
    """How many of those draws one of the two failed or declined."""


@dataclass(frozen=True)
class Contest:
    method: str
    rivals: Sequence[str]
    metric: str
    column: str
    """The metric's, in the records."""
    sign: int
    """1 if higher is better, and otherwise -1."""
    is_rate: bool

    @property
    def is_of_promise(self) -> bool:
        return list(self.rivals) == [PROMISE]

    @property
    def counts_failures(self) -> bool:
        """Whether a fit that failed or declined gets the worst score. Otherwise its draw is left out."""
        return self.is_rate and not self.is_of_promise

    def pairs(self, records: pd.DataFrame) -> pd.DataFrame:
        records = records[records["draw"] != ""]
        is_mixed = records.groupby(["dgp", "replicate"])["draw"].transform("nunique") > 1
        for _, own in records[is_mixed].groupby("dgp"):
            records = records.drop(own.index[own["replicate"].isin(mixed_replicates(own))])
        values = (defined_f1(records) if self.column == "f1" else records[self.column]).astype(np.float64)
        fits = records.assign(value=values, **{FAILED: records["status"] != "ok"}).set_index(["dgp", "replicate"])
        own, frames = fits[fits["selector"] == self.method], []
        for rival in self.rivals:
            other = self._promised(own) if rival == PROMISE else fits[fits["selector"] == rival].reindex(own.index)
            both = pd.DataFrame({OWN: own["value"], THEIRS: other["value"]})
            failures = pd.DataFrame({OWN: own[FAILED], THEIRS: other[FAILED]}).astype(bool)
            if self.counts_failures:
                both = both.mask(failures, float(self.sign < 0))
            frames.append(both.assign(**{RIVAL: rival, FAILED: failures.any(axis=1)}).dropna())
        return pd.concat(frames).reset_index()

    def leads(self, pairs: pd.DataFrame) -> np.ndarray:
        """Positive where the method is better. Losses and times count in proportion, or the largest would rule."""
        own, theirs = pairs[OWN].to_numpy(), pairs[THEIRS].to_numpy()
        scale = np.maximum((np.abs(own) + np.abs(theirs)) / 2, 1e-300) if self.is_in_proportion else 1
        return np.asarray(self.sign * (own - theirs) / scale)

    @property
    def is_in_proportion(self) -> bool:
        return self.sign < 0 and not self.is_rate and self.column not in ("fp", "fn")

    def gap(self, pairs: pd.DataFrame, alpha: float) -> Gap:
        """Of one rival's pairs."""
        own, theirs = pairs[OWN].to_numpy(), pairs[THEIRS].to_numpy()
        if self.is_of_promise:
            low, high = np.array((rate_interval if self.is_rate else count_interval)(own, alpha)) - theirs.mean()
        else:
            # Two solvers that find the same model differ by their rounding, which may always fall one way.
            mean, reach, _ = paired_difference(np.where(np.isclose(own, theirs, 1e-7, 0), 0, own - theirs), alpha)
            low, high = np.clip([mean - reach, mean + reach], *((-1, 1) if self.is_rate else (-np.inf, np.inf)))
        figures = own.mean() - theirs.mean(), low, high, own.mean(), theirs.mean()
        return Gap._make([*map(float, figures), len(own), int(pairs[FAILED].sum())])

    def side_of(self, gap: Gap) -> int:
        """-1 if the method is clearly behind, 1 if it is clearly ahead, and otherwise 0."""
        return self.sign * ((gap.low > 1e-12) - (gap.high < -1e-12))

    def _promised(self, fits: pd.DataFrame) -> pd.DataFrame:
        details = map(json.loads, fits["detail"].fillna("{}"))
        levels = [each.get(PROMISED_BY[self.column], np.nan) for each in details]
        return pd.DataFrame({"value": levels, FAILED: False}, fits.index)
