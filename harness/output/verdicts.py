"""For one DGP: which selector wins, and whether that is more than noise."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.ranking import Ranking
from ..messages import listed, plural
from .formatting import Sheet, duration, significant, with_error, with_interval
from .terminal import estimate, other_statuses

METRIC_TITLES = {"f1": "F1", "exact": "exact recovery", "test_error": "test error"}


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
        if summary[["exact", "test_error"]].notna().any(axis=None):
            reason = "the selectors have no draw in common yet"
        return Verdict("none", "", f"Nothing to rank by: {reason}.", [])
    best, tied, draws = ranking.selectors[0], ranking.tied_with_best(), len(ranking.values)
    if len(ranking.selectors) == 1:
        noise = "It is the only selector with results."
    elif draws < ranking.fewest_draws:
        count = "One replicate" if draws == 1 else f"{draws} replicates"
        noise = f"{count} cannot tell a difference from noise; that takes {ranking.fewest_draws}."
    elif tied[1:]:
        behind = len(ranking.selectors) - len(tied)
        noise = f"Tied with {listed(tied[1:], 6)}" + (f"; clearly ahead of {behind}." if behind else ".")
    else:
        gap = ranking.difference(0, 1)
        noise = f"Clearly best: {significant(abs(gap.mean), gap.half_width)} ahead of {ranking.selectors[1]}."
    figure = f"{METRIC_TITLES[ranking.metric]} {_score(ranking, best)}"
    return Verdict(best, figure, " ".join([noise, *ranking_notes(ranking)]), tied)


def ranking_notes(ranking: Ranking | None) -> list[str]:
    if ranking is None or not (ranking.unanswered or ranking.waiting):
        return []
    text = f"All are ranked on the same {plural(len(ranking.values), 'draw')}"
    if ranking.waiting:
        text += f", leaving out {ranking.waiting:,} that some have yet to fit"
    if ranking.unanswered:
        counts = listed([f"{count} of {name}" for name, count in ranking.unanswered.items()], 4)
        text += f". A fit that failed or declined gets the worst score ({counts})"
    return [f"{text}. The other figures use each selector's own finished fits."]


def _score(ranking: Ranking, selector: str) -> str:
    mean, error, low, high = ranking.scores.loc[selector]
    return with_interval(mean, low, high) if ranking.is_rate else significant(mean, error)


def ranked_sheet(
    label: str, summary: pd.DataFrame, ranking: Ranking | None, tied: list[str], extra: list[str]
) -> Sheet:
    """The DGP's table, best first, with the columns that have any value."""
    order = {name: place for place, name in enumerate(ranking.selectors if ranking else [])}
    rows = sorted(summary.to_dict("records"), key=lambda row: order.get(row["selector"], len(order)))
    wanted = {"tpr": "TPR", "fdr": "FDR"} | ({ranking.metric: METRIC_TITLES[ranking.metric]} if ranking else {})
    if summary["exact"].isna().all():  # where the truth is known, the rates say more
        wanted["stability"] = "stability"
    wanted |= {name: name for name in extra}
    shown = {name: title for name, title in wanted.items() if summary[name].notna().any()}

    def cells(row: dict[Any, Any]) -> list[str]:
        name, place = row["selector"], order.get(row["selector"])
        rank = "" if place is None else "1=" if name in tied and tied[1:] else str(place + 1)
        figures = [
            _score(ranking, name) if ranking and each == ranking.metric and name in order else estimate(row, each)
            for each in shown
        ]
        size = with_error(row["n_selected"], row["n_selected_se"], 1)
        return [rank, name, *figures, size, duration(row["seconds"]), other_statuses(row)]

    header = ["rank", "selector", *shown.values(), "size", "time", "failures"]
    return Sheet(label, header, list(map(cells, rows)), (1, len(header) - 1))


def difference_matrix(ranking: Ranking, most: int) -> list[list[tuple[str, str]]]:
    """Row less column, each as its text and whether the row is clearly "better", clearly "worse" or "tied"."""
    size, sign = min(most, len(ranking.selectors)), 1 if ranking.is_rate else -1

    def cell(row: int, column: int) -> tuple[str, str]:
        difference = ranking.difference(row, column)
        if row == column or math.isnan(difference.mean):
            return "", "none"
        text = f"{difference.mean:+.2f}" if abs(difference.mean) < 10 else f"{difference.mean:+.2g}"
        return text, "tied" if not difference.is_clear else "better" if np.sign(difference.mean) == sign else "worse"

    return [[cell(row, column) for column in range(size)] for row in range(size)]
