"""What the selectors made of a table."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import UsageError
from ..model import FAMILIES, GAUSSIAN
from ..storage.description import TableFacts
from .inference.conclusion import Conclusion
from .performance import (
    COVARIATES_ALONE,
    Figure,
    concordance_over_splits,
    explained_over_splits,
    share_of,
    yardstick_for,
)
from .run import Run
from .summary import flatten

FITS, PLANTED = "fits", "planted"
WHOLE, SPLIT = "whole-table", "split"


@dataclass(frozen=True)
class Findings:
    observed: Run
    planted: Run | None = None

    @classmethod
    def load(cls, folder: Path, revision: int | None = None) -> "Findings":
        observed = Run.load(folder / FITS, revision)
        facts = cls(observed).facts
        return cls(observed, Run.load(folder / PLANTED, facts.planted_revision) if facts.strength else None)

    @property
    def runs(self) -> list[Run]:
        return [self.observed, *([self.planted] if self.planted else [])]

    @property
    def facts(self) -> TableFacts:
        if self.observed.study.table is None:
            raise UsageError(
                f"{self.observed.folder} has only the fits of that revision; `harness report` on it shows them"
            )
        return self.observed.study.table

    @property
    def columns(self) -> list[str]:
        return self.observed.study.columns or []

    @property
    def splits(self) -> int:
        return self.observed.study.dgps[1].replicates

    @functools.cached_property
    def whole(self) -> pd.DataFrame:
        """Each selector's record on the whole table."""
        return self.observed.records.query("dgp == @WHOLE").set_index("selector", drop=False)

    @functools.cached_property
    def selected(self) -> dict[str, list[str]]:
        """The columns of each selector that gave an answer."""
        columns, ok = self.columns, self.whole[self.whole["status"] == "ok"]
        return {str(selector): [columns[int(j)] for j in text.split()] for selector, text in ok["selected"].items()}

    @functools.cached_property
    def votes(self) -> pd.DataFrame:
        """A row for each column that any selector picked, the most agreed on first."""
        picked = {selector: dict.fromkeys(columns, True) for selector, columns in self.selected.items()}
        votes = pd.DataFrame(picked).notna()
        records = self.observed.records.query("dgp == @SPLIT and status == 'ok'")
        counts = np.bincount(flatten(records["selected"])[1], minlength=len(self.columns))
        frequency = pd.Series(counts / len(records) if len(records) else np.nan, index=self.columns)
        frequency = frequency[frequency.index.isin(votes.index)]
        totals = pd.DataFrame({"selectors": votes.sum(axis=1).reindex(frequency.index), "splits": frequency})
        return totals.sort_values(["selectors", "splits"], ascending=False, kind="stable")

    @property
    def on_one_row(self) -> list[str]:
        """The selected columns that one row all but makes."""
        return self.votes.index.intersection(self.facts.one_row, sort=False).tolist()

    @functools.cached_property
    def agreement(self) -> pd.DataFrame:
        """Jaccard's index for each pair of selectors: the columns that both picked, over those that either did."""
        sets = {selector: set(columns) for selector, columns in self.selected.items()}
        shares = [[len(a & b) / len(a | b) if a | b else np.nan for b in sets.values()] for a in sets.values()]
        return pd.DataFrame(shares, index=list(sets), columns=list(sets), dtype=float)

    @functools.cached_property
    def quality(self) -> pd.DataFrame:
        """Held-out error, as a share of that of predicting the mean, and stability over the splits."""
        summary = self.observed.summary.query("dgp == @SPLIT").set_index("selector").loc[list(self.selected)]
        errors = {selector: self._held_out_error(selector) for selector in self.selected}
        others = self.agreement.mask(np.eye(len(self.agreement), dtype=bool))
        return pd.DataFrame(
            {
                "n_selected": pd.Series({selector: len(columns) for selector, columns in self.selected.items()}),
                "held_out_error": {selector: error for selector, (error, _) in errors.items()},
                "held_out_error_se": {selector: se for selector, (_, se) in errors.items()},
                "stability": summary["stability"],
                "stability_se": summary["stability_se"],
                "agreement": others.mean(axis=1),
            },
            index=list(self.selected),
        )

    def _held_out_error(self, selector: str) -> tuple[float, float]:
        errors, splits = self._over_splits(selector, "test_error")
        as_error = FAMILIES.get(self.facts.family, GAUSSIAN).as_error
        return (
            share_of(as_error(errors), as_error(np.array(self.facts.null_errors)[splits]))
            if len(errors)
            else (np.nan, np.nan)
        )

    def _over_splits(self, selector: str, metric: str) -> tuple[np.ndarray, np.ndarray]:
        """The values that there are, and the numbers of their splits."""
        records = self.observed.records
        fits = records[(records["dgp"] == SPLIT) & (records["selector"] == selector) & records[metric].notna()]
        return fits[metric].to_numpy(), fits["replicate"].to_numpy()

    @functools.cached_property
    def conclusion(self) -> Conclusion | None:
        return Conclusion.of(self.facts.conclusion) if self.facts.conclusion else None

    @property
    def best(self) -> str | None:
        """The selector with the least held-out error. With no splits it is the first."""
        errors = self.quality["held_out_error"].astype(float).dropna()
        return str(errors.idxmin()) if len(errors) else next(iter(self.selected), None)

    @functools.cached_property
    def performance(self) -> dict[str, Figure]:
        """Each selector's held-out figure by `yardstick_for` the family, and that of any covariates alone."""
        facts, metric = self.facts, yardstick_for(self.facts.family).metric
        if not facts.baselines or not self.splits:
            return {}
        found = {selector: self._over_splits(selector, metric or "test_error") for selector in self.selected}
        if facts.covariates:
            own = np.array(facts.baselines[metric] if metric else facts.null_errors, dtype=np.float64)
            found[COVARIATES_ALONE] = own[np.isfinite(own)], np.flatnonzero(np.isfinite(own))
        nulls = np.array(facts.baselines["error"], dtype=np.float64)
        return {
            name: concordance_over_splits(values, facts.counts["cases"])
            if metric
            else explained_over_splits(values, nulls[splits])
            for name, (values, splits) in found.items()
            if len(values)
        }

    @property
    def predicts(self) -> bool:
        """Whether most selectors that picked any column clearly beat selecting nothing."""
        own = self.quality[self.quality["n_selected"] > 0]
        return bool(len(own) and (own["held_out_error"] + 2.3 * own["held_out_error_se"] < 1).mean() > 0.5)

    @property
    def favoured(self) -> list[str]:
        """The columns that most selectors picked."""
        return self.votes.index[self.votes["selectors"] > len(self.selected) / 2].tolist()

    @property
    def stability_paths(self) -> dict[str, dict[str, list[float]]]:
        columns = self.columns
        details = {str(selector): json.loads(text) for selector, text in self.whole["detail"].dropna().items()}
        return {
            selector: {columns[int(j)]: path for j, path in detail["stability_path"].items()}
            for selector, detail in details.items()
            if "stability_path" in detail
        }
