"""The figures of one DGP."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from ...analysis.curves import precision_along_ranking, selection_counts
from ...analysis.details import has_detail
from ...analysis.matched import LEVELS, powers_at
from ...analysis.summary import interval_ends
from ...storage.record import ONLY_RANKS
from ..formatting import BROKEN, duration
from .point_labels import frontier, label_points
from .style import GREY, Palette, keyed_figure, label_width, new_figure, ring, short

MOST_VARIABLES = 60
_WIDTH, _HEIGHT = 5.2, 3.9
_RATE_LIMITS = (-0.03, 1.03)


def tpr_against_fdr(
    summary: pd.DataFrame, palette: Palette, nominal: list[float], broken: Collection[str] = ()
) -> Figure:
    """The rows come best first."""
    figure, axes = _scatter(summary, "fdr", "tpr", palette, broken)
    axes.set(xlabel="false discovery rate", ylabel="true positive rate", xlim=_RATE_LIMITS, ylim=_RATE_LIMITS)
    for level in nominal:
        axes.axvline(level, color="#444444", linestyle="--", linewidth=0.8)
    levels = ", ".join(f"{each:g}" for each in nominal) if len(nominal) <= 4 else "levels"
    axes.text(min(nominal), 1.04, f"nominal FDR {levels}", size=7.5, color="#444444", ha="left", va="bottom")
    _name_the_frontier(axes, summary, "fdr", "tpr", 1, palette)
    return figure


def time_against_accuracy(
    summary: pd.DataFrame, palette: Palette, metric: str, title: str, broken: Collection[str] = ()
) -> Figure:
    figure, axes = _scatter(summary, "seconds", metric, palette, broken)
    low, high = np.log10(summary["seconds"].min()), np.log10(summary["seconds"].max())
    axes.set(
        xscale="log", xlabel="time for a fit", ylabel=title, xlim=(10 ** np.floor(low - 0.1), 10 ** np.ceil(high + 0.1))
    )
    axes.xaxis.set(major_formatter=FuncFormatter(lambda value, _: duration(value)), minor_locator=NullLocator())
    if is_rate := metric in ("f1", "exact"):
        axes.set_ylim(_RATE_LIMITS)
    _name_the_frontier(axes, summary, "seconds", metric, 1 if is_rate else -1, palette)
    return figure


def _scatter(summary: pd.DataFrame, x: str, y: str, palette: Palette, broken: Collection[str]) -> tuple[Figure, Axes]:
    figure = keyed_figure(_WIDTH, _HEIGHT, list(summary["selector"]), palette, lines=False, top=0.22)
    axes = figure.add_subplot()
    across, up = interval_ends(summary, x), interval_ends(summary, y)
    for name, a, b, ends, heights in zip(summary["selector"], summary[x], summary[y], across, up, strict=True):
        style = palette.point(name)
        bars = [*ends, np.nan, a, a], [b, b, np.nan, *heights]
        axes.add_line(Line2D(*bars, color=style["color"], linewidth=0.7, alpha=0.4, gid=palette.tag(name, "bars")))
        axes.add_line(Line2D([a], [b], zorder=3, gid=palette.tag(name, "point"), **style))
    ring(axes, summary.loc[summary["selector"].isin(broken), [x, y]].to_numpy())
    axes.autoscale_view()
    return figure, axes


def _name_the_frontier(axes: Axes, summary: pd.DataFrame, x: str, y: str, sign: int, palette: Palette) -> None:
    """The best, and those that no other beats on both axes. Low x is good, and high y if `sign` is 1."""
    points = summary[[x, y]].to_numpy()
    matter = frontier(points * (-1, sign)) | (np.arange(len(points)) == 0)
    label_points(axes, list(summary["selector"]), points, matter, palette)


def precision_recall(fits: pd.DataFrame, palette: Palette, broken: Collection[str] = ()) -> Figure | None:
    """The mean precision of each selector's ranking, cut where it first reaches each recall."""
    ranked = fits[fits["ranks"].notna() & (fits["ranks"] != "")]
    if not len(ranked):
        return None
    names = list(ranked["selector"].unique())
    figure = keyed_figure(_WIDTH, _HEIGHT, names, palette, lines=True)
    axes = figure.add_subplot(
        xlabel="recall (true positive rate)", ylabel="precision", xlim=_RATE_LIMITS, ylim=_RATE_LIMITS
    )
    for place, (name, own) in enumerate(ranked.groupby("selector", sort=False)):
        recalls, means = precision_along_ranking(own["ranks"])
        every = max(1, len(recalls) // 4)
        axes.plot(
            recalls, means, markevery=(place % every, every), gid=palette.tag(str(name)), **palette.line(str(name))
        )
        if name in broken:
            ring(axes, np.c_[recalls, means][place % every :: every])
    return figure


def power_against_fdr(fits: pd.DataFrame, palette: Palette, level: float, broken: Collection[str]) -> Figure:
    """Each selector's power at every FDR, and a marker where it stops by its own rule."""
    figure = keyed_figure(_WIDTH, _HEIGHT, list(fits["selector"].unique()), palette, lines=True)
    axes = figure.add_subplot(xlabel="false discovery rate", ylabel="true positive rate", ylim=_RATE_LIMITS)
    stops = fits[~has_detail(fits, f'"{ONLY_RANKS}"')].groupby("selector")[["fdp", "tpr"]].mean()
    for name, own in ((str(name), own) for name, own in fits.groupby("selector", sort=False)):
        (curve,) = axes.plot(LEVELS, powers_at(own, LEVELS).mean(axis=0), gid=palette.tag(name), **palette.line(name))
        curve.set_marker("")
        if name in stops.index:
            axes.plot(*stops.loc[name], zorder=3, gid=palette.tag(name, "point"), **palette.point(name))
    ring(axes, stops[stops.index.isin(broken)].to_numpy())
    axes.axvline(level, color="#444444", linestyle="--", linewidth=0.8)
    end = min(1.0, max(0.5, 1.5 * level, *stops["fdp"] + 0.05))
    axes.set_xlim(-0.03 * end, 1.03 * end)
    return figure


def selection_frequency(
    fits: pd.DataFrame, columns: list[str] | None, broken: Collection[str] = ()
) -> tuple[Figure, str]:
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
    names = [f"{BROKEN} " * (name in broken) + name for name in names]
    left, bottom = label_width(names), 0.35 + 0.06 * max(map(len, labels))
    height = len(panels) * (0.15 * len(names) + 0.45) + bottom
    figure = new_figure(left + 1 + max(3, 0.14 * len(shown)), height, left=left, right=1, bottom=bottom, top=0.35)
    figure.subplots_adjust(hspace=0.3 / (0.15 * len(names) + 0.125))  # 0.3 inches, for the second panel's title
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
