"""The league's pictures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.league.league import League
from ...analysis.league.rules import Question
from ..report.style import GREY, Palette, label_width, new_figure, short

_ROW, _COLUMN, _BARS = 0.17, 0.15, 1.9  # inches
_RIVAL, _NEWCOMER = "#0072B2", "#D55E00"


def scores(league: League, question: Question) -> Figure:
    """Each method's score with its interval, best first, beside its shortfall on each kind of data."""
    contest = league.contests[question]
    table, names = contest.standings, list(contest.standings.index)
    traits = {name: own for name, own in league.suite.traits.items() if contest.is_asked_on(own)}
    left, below, grid = label_width(names), label_width(traits) * 0.72, _COLUMN * len(traits)
    figure = new_figure(left + _BARS + grid + 0.9, below + _ROW * len(names) + 0.3)
    width, height = figure.get_size_inches()

    def panel(at: float, across: float) -> Axes:
        return figure.add_axes((at / width, below / height, across / width, _ROW * len(names) / height))

    bars, cells = panel(left, _BARS), panel(left + _BARS + 0.15, grid)
    colours, places = _colours(league, names), np.arange(len(names))
    bars.hlines(places, table["score_low"], table["score_high"], colors=colours)
    bars.scatter(table["score"], places, s=12, c=colours, zorder=3)
    for anchor in league.rules.anchors.values():
        bars.axvline(league.score_of(anchor, question).mean, color=GREY, linestyle="--", linewidth=0.8)
    bars.set(ylim=(len(names) - 0.5, -0.5), xlabel=f"score in {question}")
    bars.set_yticks(places, list(map(short, names)), size=8)
    bars.grid(color="#e6e8ec", linewidth=0.6)
    for label, name in zip(bars.get_yticklabels(), names, strict=True):
        if name in league.newcomers:
            label.set(color=_NEWCOMER, weight="bold")

    own = contest.scores[[contest.methods.index(name) for name in names]]
    means = np.column_stack([np.nanmean(own[:, settings], axis=1) for settings in traits.values()])
    shortfall = means.max(axis=0) - means
    shades = cells.imshow(shortfall, cmap="Oranges", vmin=0, aspect="auto", interpolation="none")
    cells.plot(*np.nonzero(shortfall <= 0)[::-1], "o", color="black", markersize=2.5)
    cells.set(yticks=[], title="shortfall from the best, by kind of data")
    cells.set_xticks(range(len(traits)), list(traits), size=7, rotation=60, ha="right", rotation_mode="anchor")
    cells.spines[:].set(visible=True, color=GREY)
    figure.colorbar(shades, panel(left + _BARS + grid + 0.3, 0.12))
    return figure


def against_time(league: League) -> Figure:
    """A panel for each question. The line joins the methods that no quicker one outscores, which the key names."""
    rows, palette = -(-len(league.contests) // 2), Palette(league.methods)
    figure = new_figure(9.4, 2.9 * rows, top=0.3, right=1.4)
    figure.subplots_adjust(hspace=0.4, wspace=0.75)
    for place, (question, contest) in enumerate(league.contests.items(), 1):
        axes, score = figure.add_subplot(rows, 2, place), contest.standings["score"]
        times, frontier = league.times(question), league.frontier(question)
        axes.step(times[frontier], score[frontier], where="post", color=GREY, zorder=1)
        axes.scatter(times, score, s=9, color="#c4c8cf", zorder=1)
        for name in (name for name in score.index if name in frontier or name in league.newcomers):
            axes.plot(times[name], score[name], **palette.point(name), linestyle="", label=f" {short(name, 20)}")
        axes.legend(loc="center left", bbox_to_anchor=(0.98, 0.5), fontsize=7.5, handletextpad=0, labelspacing=0.35)
        axes.set(
            xscale="log", title=question, xlabel=f"time, as a multiple of {league.suite.yardstick}'s", ylabel="score"
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    return figure


def _colours(league: League, names: list[str]) -> list[str]:
    return [_NEWCOMER if name in league.newcomers else _RIVAL for name in names]
