"""Curves over a parameter that a study sweeps, and heat maps over two."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis.summary import interval_ends
from ...storage.description import StoredEntry
from .accuracy_figures import write_ticks
from .style import Palette, label_width, new_figure, short

_RATES = {"tpr": "true positive rate", "fdr": "false discovery rate"}
_MAPS_IN_A_ROW = 5


class Sweep(NamedTuple):
    """Entries of one name that differ only in `parameters`."""

    title: str
    parameters: tuple[str, ...]
    values: dict[str, tuple[Any, ...]]
    """By label."""


def find_sweeps(entries: list[StoredEntry], dimensions: int) -> Iterator[Sweep]:
    for name in dict.fromkeys(entry.name for entry in entries):
        family = {entry.label: entry.parameters for entry in entries if entry.name == name}
        keys = dict.fromkeys(key for values in family.values() for key in values)
        varying = [key for key in keys if len({values.get(key) for values in family.values()}) > 1]
        for swept in itertools.combinations(varying, dimensions):
            groups: dict[str, dict[str, tuple[Any, ...]]] = {}
            for label, values in family.items():
                if all(key in values for key in swept):
                    fixed = "".join(f":{key}={values[key]}" for key in varying if key not in swept and key in values)
                    groups.setdefault(name + fixed, {})[label] = tuple(values[key] for key in swept)
            for title, points in groups.items():
                if len(points) >= 2**dimensions and all(
                    len(set(axis)) > 1 for axis in zip(*points.values(), strict=True)
                ):
                    yield Sweep(title, swept, points)


def curves(summary: pd.DataFrame, sweep: Sweep, kind: str, palette: Palette) -> Figure:
    """TPR and FDR along a sweep of a "dgp" (a line for each selector) or of a "selector" (on one DGP)."""
    levels = _levels([value for (value,) in sweep.values.values()])
    numeric = not any(isinstance(level, str | bool) for level in levels)
    position = {label: value if numeric else levels.index(value) for label, (value,) in sweep.values.items()}
    points = summary.assign(x=summary[kind].map(position)).dropna(subset=["x", "fdr"])
    names = list(points["selector"].unique())
    margin = label_width(names) + 0.55
    figure = new_figure(8 + margin, max(3.3, 0.7 + 0.155 * len(names)), right=margin)
    for axes, (metric, title) in zip(figure.subplots(1, 2), _RATES.items(), strict=True):
        if kind == "selector":
            axes.plot(*points.sort_values("x")[["x", metric]].to_numpy().T, color="#bbbbbb")
        for name, own in points.groupby("selector", sort=False):
            own, style = own.sort_values("x"), palette.line(str(name))
            axes.vlines(own["x"], *interval_ends(own, metric).T, color=style["color"], linewidth=0.8, alpha=0.6)
            axes.plot(own["x"], own[metric], **style)
        if numeric and levels[0] > 0 and levels[-1] >= 20 * levels[0]:
            axes.set_xscale("log")
            axes.minorticks_off()
        ticks = levels[:: -(-len(levels) // 8)]
        axes.set_xticks(ticks if numeric else [levels.index(tick) for tick in ticks], list(map(str, ticks)))
        axes.set(xlabel=sweep.parameters[0], ylabel=title, ylim=(-0.03, 1.03))
    palette.legend(figure, names, 1 - margin / figure.get_figwidth())
    return figure


def heat_maps(summary: pd.DataFrame, sweep: Sweep, kind: str, metric: str) -> Figure:
    """A map of one rate over two parameters: for each selector, or for one selector's own sweep on one DGP."""
    across, up = (_levels(list(axis)) for axis in zip(*sweep.values.values(), strict=True))
    points = summary[summary[kind].isin(sweep.values)].dropna(subset=["fdr"])
    panels = list(points.groupby("selector" if kind == "dgp" else "dgp", sort=False))
    columns, rows = min(len(panels), _MAPS_IN_A_ROW), -(-len(panels) // _MAPS_IN_A_ROW)
    figure = new_figure(2.05 * columns + 1.2, 1.9 * rows + 0.3, left=0.7, right=0.9, top=0.3, bottom=0.55)
    figure.subplots_adjust(wspace=0.35, hspace=0.5)
    for place, (name, own) in enumerate(panels):
        grid = np.full((len(up), len(across)), np.nan)
        for label, value in zip(own[kind], own[metric], strict=True):
            grid[up.index(sweep.values[label][1]), across.index(sweep.values[label][0])] = value
        axes = figure.add_subplot(rows, columns, place + 1, xticks=[], yticks=[])
        image = axes.imshow(grid, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="none")
        write_ticks(axes, _thinned(up, 10), _thinned(across, 5), rotation=0)
        axes.set_title(short(str(name), 26), size=8.5)
        if place + columns >= len(panels):
            axes.set_xlabel(sweep.parameters[0], labelpad=13)
        if place % columns == 0:
            axes.set_ylabel(sweep.parameters[1], labelpad=28)
        for (y, x), value in np.ndenumerate(grid if max(grid.shape) <= 5 else []):
            if not np.isnan(value):
                axes.text(
                    x, y, f"{value:.2f}", ha="center", va="center", size=7, color="white" if value < 0.55 else "black"
                )
    width, height = figure.get_size_inches()
    figure.colorbar(
        image, figure.add_axes((1 - 0.75 / width, 1 - 1.65 / height, 0.1 / width, 1.35 / height)), label=_RATES[metric]
    )
    return figure


def _levels(values: list[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)


def _thinned(levels: list[Any], most: int) -> list[str]:
    every = -(-len(levels) // most)
    return [short(str(level), 8) if i % every == 0 else "" for i, level in enumerate(levels)]
