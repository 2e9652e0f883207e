"""One picture of all selectors on all settings, in their overall order."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.ranking import Ranking
from ...analysis.run import Run
from ...messages import listed
from ..formatting import BROKEN, BROKEN_KEY
from ..naming import title_of
from ..setting_names import header_rows
from ..verdicts import rank_text
from .style import GREY, Palette, label_width, new_figure, short

MOST_SELECTORS, MOST_SETTINGS = 30, 300
_MOST_WRITTEN = 12  # settings whose cells have room for a number
_MOST_HEADINGS = 7
_ROW, _ORDER, _RANKS = 0.185, 1.45, 0.62  # inches


def overview(run: Run, palette: Palette) -> tuple[Figure, str] | None:
    """The figure and its caption."""
    rankings, overall = list(run.rankings.values())[:MOST_SETTINGS], run.overall
    ranked = overall.ranking.selectors if overall else []
    every = list(dict.fromkeys([*ranked, *(name for each in rankings if each for name in each.selectors)]))
    if not (names := every[:MOST_SELECTORS]):
        return None
    is_written = len(rankings) <= _MOST_WRITTEN
    headings = header_rows(run.study.dgps[:MOST_SETTINGS]) if is_written else []
    headings = [[short(row[0], 14), *(short(cell, 8) for cell in row[1:])] for row in headings[:_MOST_HEADINGS]]
    row = max(_ROW, min(0.3, 2 / len(names)))
    left, above, grid = label_width(names), 0.42, min(0.52 * len(rankings), 5.0 if is_written else 4.4)
    below, start = max(0.45, 0.15 + 0.14 * len(headings)), left + (_ORDER + _RANKS) * bool(overall)
    figure = new_figure(start + max(grid, 1.3) + 0.1, above + row * len(names) + below)
    width, height = figure.get_size_inches()

    def panel(at: float, across: float) -> Axes:
        box = at / width, below / height, across / width, row * len(names) / height
        return figure.add_axes(box, ylim=(len(names) - 0.5, -0.5), yticks=[])

    cells = panel(start, grid)
    broken = np.array([[(dgp, name) in run.broken for dgp in run.rankings][:MOST_SETTINGS] for name in names])
    _draw_cells(cells, rankings, names, headings, is_written, broken)
    if overall:
        _draw_order(panel(left, _ORDER), overall.ranking, names, palette, "mean " * (overall.settings > 1))
    for place, name in enumerate(names):
        y = (below + row * (len(names) - place - 0.5)) / height
        figure.text(
            (left - 0.08) / width, y, short(name), ha="right", va="center", size=8, gid=palette.tag(name, "key")
        )
    errors = [f"setting {number}" for number, each in enumerate(rankings, 1) if each and not each.is_rate]
    parts = [
        "Left: the overall order, with 95% intervals and the ranks that each selector could have. Right: its"
        if overall
        else "Each selector's",
        "score on each setting, darker for better;",
        "bold" if is_written else "a dot",
        "is the best or tied with it, and blank has no result.",
        BROKEN_KEY * bool(broken.any()),
        "Fits that failed or declined have the worst score." * any(each.unanswered for each in rankings if each),
        f"Test error, where lower is better, is the score of {listed(errors)}." * bool(errors),
        f"These are the first {len(names)} of {len(every):,} selectors." * (len(every) > len(names)),
        f"These are the first {MOST_SETTINGS} settings." * (len(run.rankings) > MOST_SETTINGS),
    ]
    return figure, " ".join(filter(None, parts))


def _draw_order(axes: Axes, ranking: Ranking, names: list[str], palette: Palette, average: str) -> None:
    beside = axes.get_yaxis_transform()
    for y, name in enumerate(names):
        if name in ranking.places:
            mean, _, low, high = ranking.scores.loc[name].replace([np.inf, -np.inf], np.nan)
            axes.add_line(
                Line2D([low, high, np.nan, mean], [y] * 4, markevery=[3], gid=palette.tag(name), **palette.point(name))
            )
        text = rank_text(ranking, name) or "–"
        axes.text(1.2, y, text, transform=beside, ha="center", va="center", size=8, gid=palette.tag(name))
    axes.autoscale_view(scaley=False)
    axes.locator_params(axis="x", nbins=3)
    axes.grid(axis="x", color="#e6e8ec", linewidth=0.6)
    axes.spines["left"].set_visible(False)
    axes.set_title(average + title_of(ranking.metric), size=8.5, pad=4)
    axes.annotate("rank", (1.2, 1), (0, 4), axes.transAxes, "offset points", ha="center", va="baseline", size=8.5)


def _draw_cells(
    axes: Axes,
    rankings: list[Ranking | None],
    names: list[str],
    headings: list[list[str]],
    is_written: bool,
    broken: np.ndarray,
) -> None:
    means, shades = np.full((2, len(names), len(rankings)), np.nan)
    tied = np.zeros(means.shape, dtype=bool)
    for column, ranking in enumerate(rankings):
        if ranking:
            own, leaders = (
                dict(zip(ranking.selectors, ranking.values.mean(axis=0), strict=True)),
                ranking.tied_with_best(),
            )
            means[:, column], tied[:, column] = [own.get(name, np.nan) for name in names], np.isin(names, leaders)
            best = own[ranking.selectors[0]]
            shades[:, column] = means[:, column] if ranking.is_rate else (best + 1e-300) / (means[:, column] + 1e-300)
    axes.imshow(shades, cmap="Blues", vmin=0, vmax=1.25, aspect="auto", interpolation="none")
    axes.set(xticks=[])
    axes.spines[:].set(visible=True, color=GREY)
    if is_written:
        for (y, x), mean in np.ndenumerate(means):
            if not np.isnan(mean):
                style: dict[str, Any] = {
                    "color": "white" if shades[y, x] > 0.75 else "black",
                    "weight": "bold" if tied[y, x] else "normal",
                }
                text = (f"{mean:.2f}" if mean < 10 else f"{mean:.3g}") + BROKEN * bool(broken[y, x])
                axes.text(x, y, text, ha="center", va="center", size=7.5, **style)
    else:
        rows, columns = np.nonzero(tied)
        size = min(3.5, 250 / len(rankings))
        axes.plot(columns, rows, "o", color="white", markeredgecolor="black", markeredgewidth=size / 8, markersize=size)
        axes.plot(*np.nonzero(broken)[::-1], linestyle="", marker=r"$\ddag$", color="black", markersize=2 * size, mew=0)
    scale = axes.get_xaxis_transform()
    for x in range(0, len(rankings), -(-len(rankings) // 16)):
        axes.annotate(str(x + 1), (x, 1), (0, 4), scale, "offset points", ha="center", va="baseline", size=8)
    for level, row in enumerate(headings):
        for x, text in enumerate(row, -1):
            place: dict[str, Any] = {"ha": "right", "xy": (-0.55, 0)} if x < 0 else {"ha": "center", "xy": (x, 0)}
            axes.annotate(
                text,
                xytext=(0, -10 * (level + 1)),
                xycoords=scale,
                textcoords="offset points",
                size=6.5,
                annotation_clip=False,
                **place,
            )
    metrics = dict.fromkeys(title_of(each.metric) for each in rankings if each)
    axes.set_title(f"{next(iter(metrics)) if len(metrics) == 1 else 'score'} on setting", size=8.5, pad=17)
