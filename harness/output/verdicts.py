"""Which selector wins, and whether that is more than noise."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analysis.overall import Overall
from ..analysis.ranking import Ranking
from ..messages import listed, plural
from ..storage.record import FAILURES
from .formatting import significant, with_interval
from .naming import title_of

RANK_KEY = "A rank such as 2–5 gives the places that the draws cannot rule out, at 95% for all together."


class Verdict(NamedTuple):
    best: str
    figure: str
    """The winner's score."""
    noise: str
    """Who is tied with it, or by how much it is ahead."""
    tied: list[str]
    caveats: tuple[str, ...] = ()
    """On what it rests, if that is not every fit."""

    def text(self, opening: str) -> str:
        return (
            " ".join([f"{opening}: {self.best}, with {self.figure}.", self.noise, *self.caveats])
            if self.tied
            else self.noise
        )


def verdict_of(ranking: Ranking | None, summary: pd.DataFrame) -> Verdict:
    if ranking is None:
        reason = "no fit has succeeded" if not summary["ok"].any() else "there are no true variables and no test set"
        if summary["skipped"].any() and not summary[["ok", *FAILURES]].any(axis=None):
            reason = "every selector declined"
        if summary[["exact", "test_error"]].notna().any(axis=None):
            reason = "the selectors have no draw in common yet"
        return Verdict("none", "", f"Nothing to rank by: {reason}.", [])
    return _verdict(ranking)


def overall_verdict(overall: Overall) -> Verdict:
    verdict, notes = _verdict(overall.ranking), []
    if overall.partial:
        names = listed([f"{name} ({count})" for name, count in overall.partial.items()], 6)
        notes.append(f"Not ranked, with results on only some of the {overall.settings} settings: {names}.")
    if overall.is_cut:
        notes.append(f"It uses the {plural(len(overall.ranking.values), 'replicate')} that every setting has.")
    return verdict._replace(
        figure="mean " * (overall.settings > 1) + verdict.figure, caveats=(*verdict.caveats, *notes)
    )


def _verdict(ranking: Ranking) -> Verdict:
    best, tied, draws = ranking.selectors[0], ranking.tied_with_best(), len(ranking.values)
    if len(ranking.selectors) == 1:
        noise = "It is the only selector with results."
    elif draws < ranking.fewest_draws:
        count = "One replicate" if draws == 1 else f"{draws} replicates"
        noise = f"{count} cannot tell a difference from noise; that takes {ranking.fewest_draws}."
    elif tied[1:]:
        behind = len(ranking.selectors) - len(tied)
        noise = f"Tied with {listed(tied[1:], 6)}" + (
            f"; clearly ahead of {plural(behind, 'other')}." if behind else "."
        )
    else:
        gap = ranking.difference(0, 1)
        lead, low, high = (significant(abs(gap.mean) + side * gap.half_width) for side in (0, -1, 1))
        noise = f"Clearly best: {lead} [{low}, {high}] ahead of {ranking.selectors[1]}."
    figure = f"{title_of(ranking.metric)} {score_text(ranking, best)}"
    return Verdict(best, figure, noise, tied, tuple(_ranking_notes(ranking)))


def _ranking_notes(ranking: Ranking | None) -> list[str]:
    if ranking is None or not (ranking.unanswered or ranking.waiting):
        return []
    text = f"All are ranked on the same {plural(len(ranking.values), 'draw')}"
    if ranking.waiting:
        text += f", leaving out {ranking.waiting:,} that some have yet to fit"
    if ranking.unanswered:
        counts = listed([f"{count} of {name}" for name, count in ranking.unanswered.items()], 4)
        text += f". A fit that failed or declined gets the worst score ({counts})"
    return [f"{text}. The other figures use each selector's own finished fits."]


def rank_text(ranking: Ranking | None, selector: str) -> str:
    if ranking is None or selector not in ranking.places:
        return ""
    best, worst = ranking.places[selector]
    return str(best) if best == worst else f"{best}–{worst}"


def score_text(ranking: Ranking, selector: str) -> str:
    mean, error, low, high = ranking.scores.loc[selector]
    return with_interval(mean, low, high) if ranking.is_rate else significant(mean, error)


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
