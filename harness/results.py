"""A run's results, as pandas frames."""

import functools
import json
import shlex
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .errors import UsageError
from .execution.record import Record
from .metrics import FAILURES
from .store import Store
from .summary import summarise

_COUNTS = ["n_selected", "tp", "fp", "fn"]
_CHUNK = 20_000  # rows read at a time, to bound the memory of their Python objects


class Results:
    """`fits` has a row for each fit and `summary` one for each selector and DGP, as the CSV files do.

    `provenance` says what each sitting that contributed fits was made with. `folder` is where the run is
    stored, if it is. Printing gives the table that `harness run` ends with.
    """

    def __init__(
        self, records: pd.DataFrame, study: dict[str, Any], provenance: list[dict[str, Any]], folder: Path | None
    ) -> None:
        self._records, self._study = records, study
        self.provenance, self.folder = provenance, folder

    @classmethod
    def of(cls, store: Store, keep_folder: bool = True) -> "Results":
        study = store.study()
        if study is None:
            raise UsageError(f"the run in {store.folder} stopped before it stored anything; run it again")
        records = _read_records(store, study)
        used = set(records["session"])
        provenance = [session["provenance"] for number, session in store.sessions().items() if number in used]
        return cls(records, study, provenance, store.folder if keep_folder else None)

    @functools.cached_property
    def fits(self) -> pd.DataFrame:
        first = ["selector", "dgp", "replicate", "status", "message", "selected", *_COUNTS, "tpr", "fdp", "seconds"]
        return self._records[[*first, *(name for name in self._study["metrics"] if name not in first), "warnings"]]

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self._records, self._study)

    @functools.cached_property
    def failures(self) -> pd.DataFrame:
        """The fits that failed, each with the command that repeats it."""
        columns = ["selector", "dgp", "replicate", "status", "message"]
        failed = self._records.loc[self._records["status"].isin(FAILURES), columns].reset_index(drop=True)
        start = ["harness", "replay", str(self.folder or "FOLDER")]
        failed["replay"] = [
            shlex.join([*start, "--selector", selector, "--dgp", dgp, "--replicate", str(replicate)])
            for selector, dgp, replicate in zip(failed["selector"], failed["dgp"], failed["replicate"], strict=True)
        ]
        return failed

    def __repr__(self) -> str:
        from .terminal import summary_text

        return summary_text(self)


def _read_records(store: Store, study: dict[str, Any]) -> pd.DataFrame:
    columns, numbers = ["session", *Record._fields], [*_COUNTS, *study["metrics"]]
    cursor = store.current_fits(columns, study)
    chunks: list[pd.DataFrame] = []
    while (rows := cursor.fetchmany(_CHUNK)) or not chunks:
        chunk = pd.DataFrame.from_records(rows, columns=columns)
        scores = pd.DataFrame(list(map(json.loads, chunk.pop("scores"))), columns=numbers, dtype=np.float64)
        chunks.append(pd.concat([chunk, scores], axis=1))
    records = pd.concat(chunks, ignore_index=True)
    records = records.astype({"seconds": float, "replicate": int, "p": float} | dict.fromkeys(_COUNTS, "Int64"))
    limits = records["dgp"].map({dgp["id"]: dgp["replicates"] for dgp in study["dgps"]})
    records = records[records["replicate"] < limits]
    for kind in ("selector", "dgp"):
        records[kind] = records[kind].map({entry["id"]: i for i, entry in enumerate(study[f"{kind}s"])})
    records = records.sort_values(["dgp", "selector", "replicate"], ignore_index=True)
    for kind in ("selector", "dgp"):
        records[kind] = records[kind].map(dict(enumerate(entry["label"] for entry in study[f"{kind}s"]))).astype(str)
    return records
