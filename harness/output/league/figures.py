"""The league's pictures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.league import League
from ...analysis.scorecard import Question
from ..report.style import GREY, label_width, new_figure, short

_ROW, _COLUMN, _BARS = 0.17, 0.19, 2.0  # inches
_RIVAL, _NEWCOMER = "#0072B2", "#D55E00"


def regrets(league: League, question: Question) -> Figure:
    """Each selector's mean regret with its interval, best first, beside its regret on each setting."""
    contest, card = league.contests[question], league.card
    table, names = contest.standings, list(contest.standings.index)
    left, below, grid = label_width(names), label_width(card.settings) * 0.85, _COLUMN * len(card.settings)
    figure = new_figure(left + _BARS + grid + 0.95, below + _ROW * len(names) + 0.3)
    width, height = figure.get_size_inches()

    def panel(at: float, across: float) -> Axes:
        return figure.add_axes((at / width, below / height, across / width, _ROW * len(names) / height))

    bars, cells = panel(left, _BARS), panel(left + _BARS + 0.15, grid)
    colours, places = [_NEWCOMER if name in league.newcomers else _RIVAL for name in names], np.arange(len(names))
    bars.hlines(places, table["regret_low"], table["regret_high"], colors=colours)
    bars.scatter(table["regret"], places, s=12, c=colours, zorder=3)
    bars.set(ylim=(len(names) - 0.5, -0.5), xlabel=f"mean regret in {question}")
    bars.set_xlim(left=min(0, table["regret"].min() - 0.02))
    bars.set_yticks(places, list(map(short, names)), size=8)
    bars.grid(color="#e6e8ec", linewidth=0.6)
    for label, name in zip(bars.get_yticklabels(), names, strict=True):
        if name in league.newcomers:
            label.set(color=_NEWCOMER, weight="bold")

    rows = [card.selectors.index(name) for name in names]
    regret = (contest.scores[: card.rivals].max(axis=0) - contest.scores)[rows]
    is_blank = ~card.answered[rows].any(axis=2)
    shades = cells.imshow(
        np.where(is_blank, np.nan, regret), cmap="Oranges", vmin=0, vmax=1, aspect="auto", interpolation="none"
    )
    cells.plot(*np.nonzero(is_blank)[::-1], "x", color=GREY, markersize=4)
    cells.plot(*np.nonzero((regret <= 0) & ~is_blank)[::-1], "o", color="black", markersize=2.5)
    cells.set(yticks=[], title="regret on each setting")
    cells.set_xticks(
        range(len(card.settings)), card.settings, size=7.5, rotation=60, ha="right", rotation_mode="anchor"
    )
    cells.spines[:].set(visible=True, color=GREY)
    figure.colorbar(shades, panel(left + _BARS + grid + 0.3, 0.12))
    return figure
