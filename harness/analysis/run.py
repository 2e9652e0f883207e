"""A run's results, as pandas frames."""

import functools
import itertools
import json
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..messages import command_line
from ..storage.description import Description
from ..storage.record import DOUBT, FAILURES, ONLY_RANKS, PEAK_MEMORY, Cell, Record
from ..storage.store import Store
from .details import has_detail
from .overall import Overall, overall_of
from .promises import BROKEN, NOMINAL, doubts, promises_of
from .ranking import Ranking
from .summary import REFIT_COLUMN, intervals, is_refitted, memory_of, public_name, summarise
from .varying import with_parameters

_HAS_ANSWER = "has\nanswer"  # a name that no metric can have
_COUNTS = ["n_selected", "tp", "fp", "fn"]
_MOST_KEPT = 200 * 2**20  # bytes
_CHUNK = 20_000  # rows read at a time, to bound the memory of their Python objects


class Run:
    """`records` has everything that is stored about each fit, and `study` says what was asked for."""

    matched_fdr: float | None = None
    """The level of the metric that `--at-fdr` adds."""
    answers: dict[Cell, bytes] | None = None
    """Of a run that has no folder, unless they are too large to keep."""

    def __init__(
        self,
        records: pd.DataFrame,
        study: Description,
        provenance: list[dict[str, Any]],
        folder: Path | None,
        revision: int = 1,
    ) -> None:
        self.records = records if PEAK_MEMORY in records else records.assign(**{PEAK_MEMORY: memory_of(records)})
        self.study = study
        self.provenance, self.folder, self.revision = provenance, folder, revision

    @classmethod
    def load(cls, folder: str | Path, revision: int | None = None) -> Self:
        with Store(folder) as store:
            return cls.of(store, revision)

    @classmethod
    def of(cls, store: Store, revision: int | None, keep_folder: bool = True) -> Self:
        number, study, *_ = store.revisions.find(revision)
        records = _read_records(store, study)
        used = set(records["session"])
        provenance = [each["provenance"] for session, each in store.sessions().items() if session in used]
        run = cls(records, study, provenance, store.folder if keep_folder else None, number)
        run.answers = None if keep_folder else store.answers(study, _MOST_KEPT)
        return run

    def showing(self, records: pd.DataFrame, study: Description, matched_fdr: float | None = None) -> "Run":
        """The same run, with other rows or columns."""
        run = Run(records, study, self.provenance, self.folder, self.revision)
        run.matched_fdr = self.matched_fdr if matched_fdr is None else matched_fdr
        return run

    @functools.cached_property
    def fits(self) -> pd.DataFrame:
        first = ["selector", "dgp", "replicate", "status", "message", "selected", *_COUNTS, "tpr", "fdp", "seconds"]
        fits = self.records[[*first, *(name for name in self.study.metrics if name not in first), "warnings"]]
        later = {REFIT_COLUMN: is_refitted, DOUBT: doubts, PEAK_MEMORY: memory_of}  # a plugin's metric keeps its name
        fits = fits.assign(**{name: column(self.records) for name, column in later.items() if name not in fits})
        return with_parameters(fits, self.study)

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """A plugin's metric keeps its name, should that be an interval's."""
        cells = pd.MultiIndex.from_frame(self._means[["dgp", "selector"]])
        named = self._intervals.rename(columns=public_name)
        named[NOMINAL] = self._promises[NOMINAL].reindex(cells).to_numpy(dtype=np.float64)
        named[BROKEN] = [cell in self.broken for cell in cells]
        return with_parameters(self._means.join(named.drop(columns=self._means.columns, errors="ignore")), self.study)

    @functools.cached_property
    def broken(self) -> dict[tuple[str, str], None]:
        """The DGPs and selectors whose error rate is clearly above its promise, as an ordered set."""
        return dict.fromkeys(self._promises.index[self._promises[BROKEN].to_numpy(dtype=bool)])

    @functools.cached_property
    def only_ranking(self) -> list[str]:
        """The selectors that give scores and no selection."""
        return list(self.records.loc[has_detail(self.records, f'"{ONLY_RANKS}": true'), "selector"].unique())

    @functools.cached_property
    def _promises(self) -> pd.DataFrame:
        return promises_of(self.records)

    @functools.cached_property
    def unscorable(self) -> tuple[int, list[str]]:
        """How many fits are older than some metrics and kept too little to be scored, where newer ones were; which."""
        ok = self.records[self.records["status"] == "ok"]
        old = ok[~ok.get(_HAS_ANSWER, pd.Series(True, ok.index)).astype(bool)]
        later = [name for name in self.study.metrics if name not in self.study.metrics_worth_a_fit]
        names = [name for name in later if len(old) and old[name].isna().all() and ok[name].notna().any()]
        return len(old) * bool(names), names

    @functools.cached_property
    def figures(self) -> pd.DataFrame:
        """The summary as tables and plots read it. An interval's columns are `ends_of` its rate."""
        return self._means.join(self._intervals)

    @functools.cached_property
    def _means(self) -> pd.DataFrame:
        return summarise(self.records, self.study)

    @functools.cached_property
    def _intervals(self) -> pd.DataFrame:
        return intervals(self.records, self.study)

    @functools.cached_property
    def by_dgp(self) -> dict[str, pd.DataFrame]:
        found = dict(list(self.records.groupby("dgp", sort=False)))
        return {dgp.label: found.get(dgp.label, self.records.iloc[:0]) for dgp in self.study.dgps}

    @functools.cached_property
    def rows_of_cells(self) -> dict[Any, Any]:
        """Positions in `records`, by DGP and selector."""
        return dict(self.records.groupby(["dgp", "selector"]).indices)

    @functools.cached_property
    def rankings(self) -> dict[str, Ranking | None]:
        return {label: Ranking.of(records) for label, records in self.by_dgp.items()}

    @functools.cached_property
    def overall(self) -> Overall | None:
        return overall_of(self.rankings.values())

    @functools.cached_property
    def failures(self) -> pd.DataFrame:
        """The fits that failed, each with the command that repeats it."""
        columns = ["selector", "dgp", "replicate", "status", "message"]
        failed = self.records.loc[self.records["status"].isin(FAILURES), columns].reset_index(drop=True)
        start = ["harness", "replay", str(self.folder or "FOLDER")]
        failed["replay"] = [
            command_line([*start, "--selector", selector, "--dgp", dgp, "--replicate", str(replicate)])
            for selector, dgp, replicate in zip(failed["selector"], failed["dgp"], failed["replicate"], strict=True)
        ]
        return with_parameters(failed, self.study)

    @functools.cached_property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each number in a fit's `diagnostics_`."""
        cell, detailed = ["selector", "dgp", "replicate"], self.records.dropna(subset=["detail"])
        rows = [
            (*fit, name, value)
            for *fit, detail in detailed[[*cell, "detail"]].itertuples(index=False)
            for name, value in json.loads(detail).get("diagnostics", {}).items()
        ]
        return with_parameters(pd.DataFrame(rows, columns=[*cell, "name", "value"]), self.study)

    def first_failures(self, most: int) -> list[dict[Any, Any]]:
        """The first failure of every selector and DGP comes before the second of any."""
        order = self.failures.groupby(["selector", "dgp"], sort=False).cumcount().sort_values(kind="stable")
        return self.failures.loc[order.index[:most].sort_values()].to_dict("records")


def _read_records(store: Store, study: Description) -> pd.DataFrame:
    columns, numbers = ["session", *Record._fields[:-2], _HAS_ANSWER], [*_COUNTS, *study.metrics]
    scored = (fit for fit in store.fits(study) if fit.is_scored)
    fits = ((fit.session, *_with_all_warnings(fit.record)[:-2], fit.has_answer) for fit in scored)
    chunks: list[pd.DataFrame] = []
    while (rows := list(itertools.islice(fits, _CHUNK))) or not chunks:
        chunk = pd.DataFrame.from_records(rows, columns=columns)
        scores = pd.DataFrame(list(map(json.loads, chunk.pop("scores"))), columns=numbers, dtype=np.float64)
        chunks.append(pd.concat([chunk, scores], axis=1))
    records = pd.concat(chunks, ignore_index=True)
    records = records.astype({"seconds": float, "replicate": int, "p": float} | dict.fromkeys(_COUNTS, "Int64"))
    limits = records["dgp"].map({dgp.id: dgp.replicates for dgp in study.dgps})
    records = records[records["replicate"] < limits]
    for kind in ("selector", "dgp"):
        records[kind] = records[kind].map({entry.id: i for i, entry in enumerate(study.entries(kind))})
    records = records.sort_values(["dgp", "selector", "replicate"], ignore_index=True)
    for kind in ("selector", "dgp"):
        records[kind] = records[kind].map(dict(enumerate(entry.label for entry in study.entries(kind)))).astype(str)
    return records


def _with_all_warnings(record: Record) -> Record:
    if not record.score_warnings:
        return record
    return record._replace(warnings=f"{record.warnings}\n{record.score_warnings}".lstrip("\n"))
