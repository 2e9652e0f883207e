"""A run's summary as text."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..analysis.run import Run
from ..analysis.summary import ends_of
from ..messages import plural, wrap
from ..storage.record import STATUSES
from .explanations import notes_on, warning_counts
from .formatting import KEY, bullet, duration, significant, text_table, with_error, with_interval

HEADER = ("selector", "TPR", "FDR", "size", "time", "failures")
LEFT = (0, 5)
_MOST_FAILURES = 12


def summary_rows(summary: pd.DataFrame) -> list[list[str]]:
    return [
        [
            row["selector"],
            estimate(row, "tpr"),
            estimate(row, "fdr"),
            with_error(row["n_selected"], row["n_selected_se"], 1),
            duration(row["seconds"]),
            other_statuses(row),
        ]
        for row in summary.to_dict("records")
    ]


def estimate(row: Mapping[Any, Any], name: str) -> str:
    """A figure of the summary: a rate with its interval, and anything else with its standard error."""
    low, high = ends_of(name)
    if low in row:
        return with_interval(row[name], row[low], row[high])
    return significant(row[name], row[f"{name}_se"])


def other_statuses(row: dict[Any, Any]) -> str:
    return ", ".join(f"{row[status]} {status}" for status in (*STATUSES[1:], "pending") if row[status]) or "0"


def summary_text(results: Run) -> str:
    blocks, records = [], dict(list(results.records.groupby("dgp", sort=False)))
    for dgp, (_, summary) in zip(results.study.dgps, results.figures.groupby("dgp", sort=False), strict=True):
        title = f"{dgp.label}  ({plural(dgp.expected, 'replicate')}; {KEY})"
        notes = notes_on(records[dgp.label]) if dgp.label in records else []
        blocks.append("\n".join([wrap(title), text_table(HEADER, summary_rows(summary), LEFT), *map(bullet, notes)]))
    return "\n\n".join(blocks)


def trouble_text(results: Run) -> str:
    """The warnings, each once, and the failures with their replay commands."""
    lines = [wrap(f"warning: {line}") for line in warning_counts(results.records)]
    failures = results.failures
    for row in results.first_failures(_MOST_FAILURES):
        lines.append(wrap(f"{row['status']}: {row['selector']} on {row['dgp']}: {row['message']}"))
        lines.append(f"  {row['replay']}")
    if len(failures) > _MOST_FAILURES:
        lines.append(f"{len(failures) - _MOST_FAILURES:,} more failures, with their commands, are in failures.csv")
    return "\n".join(lines)
