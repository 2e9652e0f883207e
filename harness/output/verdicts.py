"""For one DGP: which selector wins, and whether that is more than noise."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.paired import Ranking
from ..messages import listed, plural
from .formatting import Sheet, duration, significant, with_error
from .terminal import other_statuses

METRIC_TITLES = {"f1": "F1", "test_error": "test error"}
_IN_EVERY_TABLE = {"tpr": "TPR", "fdr": "FDR", "f1": "F1", "test_error": "test error", "stability": "stability"}


class Verdict(NamedTuple):
    best: str
    figure: str
    """The winner's score."""
    noise: str
    """Who is tied with it, or by how much it is ahead."""
    tied: list[str]


def verdict_of(ranking: Ranking | None, summary: pd.DataFrame) -> Verdict:
    if ranking is None:
        reason = "no fit has succeeded" if not summary["ok"].any() else "there are no true variables and no test set"
        return Verdict("none", "", f"Nothing to rank by: {reason}.", [])
    best, title, tied = ranking.selectors[0], METRIC_TITLES[ranking.metric], ranking.tied_with_best()
    row = summary.set_index("selector").loc[best]
    if len(ranking.selectors) == 1:
        noise = "It is the only selector with results."
    elif len(ranking.values) == 1:
        noise = "One replicate cannot tell a difference from noise."
    elif tied[1:]:
        noise = f"Tied with {listed(tied[1:], 6)}; clearly ahead of {len(ranking.selectors) - len(tied)}."
    else:
        gap = ranking.difference(0, 1)
        noise = f"Clearly best: {significant(abs(gap.mean), gap.half_width)} ahead of {ranking.selectors[1]}."
    if row["ok"] < len(ranking.values) or row[["error", "timeout", "crash"]].sum():
        noise += f" Its score rests on only {plural(int(row['ok']), 'fit')}."
    return Verdict(best, f"{title} {significant(row[ranking.metric], row[f'{ranking.metric}_se'])}", noise, tied)


def ranked_sheet(
    label: str, summary: pd.DataFrame, ranking: Ranking | None, tied: list[str], extra: list[str]
) -> Sheet:
    """The DGP's table, best first, with the columns that have any value."""
    order = {name: place for place, name in enumerate(ranking.selectors if ranking else [])}
    rows = sorted(summary.to_dict("records"), key=lambda row: order.get(row["selector"], len(order)))
    wanted = _IN_EVERY_TABLE | {name: name for name in extra}
    if summary["f1"].notna().any():  # the truth is known, so the rates say more
        del wanted["test_error"], wanted["stability"]
    shown = {name: title for name, title in wanted.items() if summary[name].notna().any()}

    def cells(row: dict[Any, Any]) -> list[str]:
        place = order.get(row["selector"])
        rank = "" if place is None else "1=" if row["selector"] in tied and tied[1:] else str(place + 1)
        figures = [significant(row[name], row[f"{name}_se"]) for name in shown]
        size = with_error(row["n_selected"], row["n_selected_se"], 1)
        return [rank, row["selector"], *figures, size, duration(row["seconds"]), other_statuses(row)]

    header = ["rank", "selector", *shown.values(), "size", "time", "failures"]
    return Sheet(label, header, list(map(cells, rows)), (1, len(header) - 1))


def difference_matrix(ranking: Ranking, most: int) -> list[list[tuple[str, str]]]:
    """Row less column, each as its text and whether the row is clearly "better", clearly "worse" or "tied"."""
    size, sign = min(most, len(ranking.selectors)), 1 if ranking.metric == "f1" else -1

    def cell(row: int, column: int) -> tuple[str, str]:
        difference = ranking.difference(row, column)
        if row == column or math.isnan(difference.mean):
            return "", "none"
        text = f"{difference.mean:+.2f}" if abs(difference.mean) < 10 else f"{difference.mean:+.2g}"
        return text, "tied" if not difference.is_clear else "better" if np.sign(difference.mean) == sign else "worse"

    return [[cell(row, column) for column in range(size)] for row in range(size)]
