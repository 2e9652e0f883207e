"""The figures of one DGP."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ...analysis.curves import precision_along_ranking, selection_counts
from ...analysis.summary import interval_ends
from ..formatting import duration
from .style import GREY, Palette, label_width, new_figure, short

MOST_VARIABLES = 60
_RATE_LIMITS = (-0.03, 1.03)


def tpr_against_fdr(summary: pd.DataFrame, palette: Palette, nominal: list[float]) -> Figure:
    figure, axes = _labelled_scatter(summary, "fdr", "tpr", palette)
    axes.set(xlabel="false discovery rate", ylabel="true positive rate", xlim=_RATE_LIMITS, ylim=_RATE_LIMITS)
    for level in nominal:
        axes.axvline(level, color="#444444", linestyle="--", linewidth=0.8)
    axes.text(
        max(nominal) + 0.012,
        0.06,
        f"nominal FDR {', '.join(f'{each:g}' for each in nominal)}",
        size=7.5,
        color="#444444",
    )
    _name_points(axes, summary, "fdr", "tpr", palette)
    return figure


def time_against_accuracy(summary: pd.DataFrame, palette: Palette, metric: str, title: str) -> Figure:
    figure, axes = _labelled_scatter(summary, "seconds", metric, palette)
    low, high = np.log10(summary["seconds"].min()), np.log10(summary["seconds"].max())
    axes.set(
        xscale="log", xlabel="time for a fit", ylabel=title, xlim=(10 ** np.floor(low - 0.1), 10 ** np.ceil(high + 0.1))
    )
    axes.xaxis.set(major_formatter=FuncFormatter(lambda value, _: duration(value)), minor_formatter=NullFormatter())
    if metric in ("f1", "exact"):
        axes.set_ylim(_RATE_LIMITS)
    _name_points(axes, summary, "seconds", metric, palette)
    return figure


def _labelled_scatter(summary: pd.DataFrame, x: str, y: str, palette: Palette) -> tuple[Figure, Axes]:
    margin = label_width(summary["selector"]) + 0.45
    figure = new_figure(4.3 + margin, max(3.9, 0.7 + 0.155 * len(summary)), right=margin)
    axes = figure.add_subplot()
    across, up = interval_ends(summary, x), interval_ends(summary, y)
    styles = [palette.point(name) for name in summary["selector"]]
    bars = [[(low, b), (high, b)] for b, (low, high) in zip(summary[y], across, strict=True)]
    bars += [[(a, low), (a, high)] for a, (low, high) in zip(summary[x], up, strict=True)]
    axes.add_collection(
        LineCollection(bars, colors=[style["color"] for style in styles] * 2, linewidths=0.9, alpha=0.7)
    )
    for a, b, style in zip(summary[x], summary[y], styles, strict=True):
        axes.plot(a, b, linestyle="", zorder=3, **style)
    return figure, axes


def _name_points(axes: Axes, summary: pd.DataFrame, x: str, y: str, palette: Palette) -> None:
    """A key in the order of the points' heights, with a line to each, since points often coincide."""
    ordered = summary.assign(height=summary[y].round(2)).sort_values(["height", x], ascending=False)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    points = (axes.transScale + axes.transLimits).transform(ordered[[x, y]].to_numpy())
    gap = min(0.055, 1 / len(ordered))
    heights = np.clip(points[:, 1], gap / 2, 1 - gap / 2)
    for i in range(1, len(heights)):
        heights[i] = min(heights[i], heights[i - 1] - gap)
    heights = np.maximum(heights, gap * (np.arange(len(heights))[::-1] + 0.5))
    leaders = [[point, (1.06, height)] for point, height in zip(points, heights, strict=True)]
    axes.add_collection(
        LineCollection(leaders, colors="#d5d8dd", linewidths=0.5, transform=axes.transAxes, clip_on=False, zorder=0),
        autolim=False,
    )
    for name, height in zip(ordered["selector"], heights, strict=True):
        axes.plot(1.08, height, linestyle="", transform=axes.transAxes, clip_on=False, **palette.point(name))
        axes.text(1.115, height, short(name), transform=axes.transAxes, va="center", size=8)


def precision_recall(fits: pd.DataFrame, palette: Palette) -> Figure | None:
    """The mean precision of each selector's ranking, cut where it first reaches each recall."""
    ranked = fits[fits["ranks"].notna() & (fits["ranks"] != "")]
    if not len(ranked):
        return None
    names = list(ranked["selector"].unique())
    margin = label_width(names) + 0.5
    figure = new_figure(4.3 + margin, max(3.9, 0.7 + 0.155 * len(names)), right=margin)
    axes = figure.add_subplot(
        xlabel="recall (true positive rate)", ylabel="precision", xlim=_RATE_LIMITS, ylim=_RATE_LIMITS
    )
    for place, (name, own) in enumerate(ranked.groupby("selector", sort=False)):
        recalls, means = precision_along_ranking(own["ranks"])
        every = max(1, len(recalls) // 4)
        axes.plot(recalls, means, markevery=(place % every, every), **palette.line(str(name)))
    palette.legend(figure, names, 1 - margin / figure.get_figwidth())
    return figure


def selection_frequency(fits: pd.DataFrame, columns: list[str] | None) -> tuple[Figure, str]:
    """The figure and its caption. Where the true variables move between draws, it has a panel for each role."""
    names, p = list(fits["selector"].unique()), int(fits["p"].max())
    selected, true, both, draws = selection_counts(fits, p)
    moves = fits["truth"].nunique() > 1
    shown = np.sort(np.lexsort((-selected.sum(axis=0), -true.sum(axis=0)))[:MOST_VARIABLES])
    with np.errstate(invalid="ignore"):
        panels = (
            {"when true": both / true, "when false": (selected - both) / (draws - true)}
            if moves
            else {"": selected / draws}
        )
    labels = [short(columns[j], 18) if columns and len(columns) == p else str(j) for j in shown]
    left, bottom = label_width(names), 0.35 + 0.06 * max(map(len, labels))
    height = len(panels) * (0.15 * len(names) + 0.45) + bottom
    figure = new_figure(left + 1 + max(3, 0.14 * len(shown)), height, left=left, right=1, bottom=bottom, top=0.35)
    for i, (title, shares) in enumerate(panels.items()):
        axes = figure.add_subplot(len(panels), 1, i + 1, facecolor="#eeeeee")
        image = axes.imshow(shares[:, shown], cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
        axes.set(xticks=[], yticks=[], title=f"selected {title}" if title else "")
        write_ticks(axes, rows=names, columns=labels if i == len(panels) - 1 else [])
    if not moves:
        marked = np.flatnonzero(true[:, shown].any(axis=0))
        axes.plot(marked, np.full(len(marked), -1.1), "v", color="#D55E00", markersize=5, clip_on=False, scaley=False)
    width = figure.get_figwidth()
    bar = figure.add_axes((1 - 0.85 / width, bottom / height, 0.1 / width, min(1.4, height - bottom - 0.35) / height))
    figure.colorbar(image, bar, ticks=[0, 0.5, 1], label="share of draws")
    which = (
        "each variable"
        if len(shown) == p
        else f"{len(shown)} of the {p:,} variables (true and often selected ones first)"
    )
    truth = " The true variables move between draws; grey is a role that a variable never had." if moves else ""
    return figure, f"The selection frequency of {which}.{truth}" + (
        " ▼ marks the true ones." if true.any() and not moves else ""
    )


def write_ticks(axes: Axes, rows: list[str], columns: list[str], rotation: int = 90) -> None:
    """Label a heat map with plain text, which is many times quicker to draw than ticks."""
    for y, name in enumerate(rows):
        axes.text(-0.008, y, short(name), transform=axes.get_yaxis_transform(), ha="right", va="center", size=7.5)
    for x, name in enumerate(columns):
        axes.text(
            x, -0.015, name, transform=axes.get_xaxis_transform(), ha="center", va="top", size=7, rotation=rotation
        )
    axes.spines[:].set(visible=True, color=GREY)
