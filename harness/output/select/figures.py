"""The forest plot and the calibration plot."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...analysis.inference.effects import SLOPE, Effect
from ..report.style import GREY, label_width, new_figure, short
from .effects import lines_of

MOST_LINES = 60
_COLOURS = ("#0072B2", "#D55E00")
_WIDEST = np.log(1e4)


def forest(effects: list[Effect], target: str) -> Figure:
    lines, is_ratio = list(lines_of(effects))[:MOST_LINES], effects[0].measure != SLOPE
    names = [short(line.name) if line.name else f"    {short(line.level, 30)}" for line in lines]
    left, shown = (
        label_width(names) + 0.1,
        (lambda x: np.exp(np.clip(x, -_WIDEST, _WIDEST))) if is_ratio else np.asarray,
    )
    figure = new_figure(left + 3.4, 0.75 + 0.22 * len(lines), left=left, bottom=0.55, right=0.25)
    axes = figure.add_subplot(ylim=(len(lines) - 0.4, -0.6), yticks=[], xscale="log" if is_ratio else "linear")
    step = ", for one SD of a number" * any(each.level is None for each in effects)
    axes.set_xlabel((effects[0].measure if is_ratio else f"change in {short(target, 20)}") + step)
    axes.spines["left"].set_visible(False)
    axes.axvline(float(is_ratio), color=GREY, linewidth=0.8)
    for place, (name, line) in enumerate(zip(names, lines, strict=True)):
        indent = 0.05 + 0.15 * (not line.name)
        axes.annotate(
            name.strip(),
            (indent / figure.get_figwidth(), place),
            xycoords=("figure fraction", "data"),
            va="center",
            annotation_clip=False,
        )
        if line.effect:
            estimate, low, high = shown(line.effect.typical)
            axes.plot([low, high], [place] * 2, color=_COLOURS[0])
            axes.plot([estimate], [place], "s", color=_COLOURS[0], markersize=5)
        elif line.is_reference:
            axes.plot([float(is_ratio)], [place], "s", color=GREY, markerfacecolor="white", markersize=5)
    low, high = axes.get_xlim()
    if is_ratio:
        wide = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=9)
        axes.xaxis.set_major_locator(wide if high > 5 * low else MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    return figure


def calibration_plot(curves: dict[str, dict[str, Any]]) -> Figure:
    figure = new_figure(3.7, 3.5)
    top = min(1.0, 1.1 * max(max(*curve["predicted"], *curve["high"]) for curve in curves.values()))
    span = (-0.02 * top, 1.02 * top)
    axes = figure.add_subplot(xlim=span, ylim=span, xlabel="predicted probability", ylabel="observed share")
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle="--")
    for (name, curve), colour, marker in zip(curves.items(), _COLOURS, "os", strict=False):
        axes.vlines(curve["predicted"], curve["low"], curve["high"], color=colour, linewidth=0.8)
        axes.plot(curve["predicted"], curve["observed"], marker, color=colour, markersize=4.5, label=f" {short(name)}")
    axes.legend(loc="upper left")
    return figure
