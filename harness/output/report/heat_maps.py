"""Heat maps of a rate over two parameters that a study sweeps."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis.sweeps import in_order
from ...analysis.varying import by_name, differing
from ...storage.description import StoredEntry
from ..formatting import BROKEN
from ..naming import symbol, value_text
from .accuracy_figures import write_ticks
from .style import new_figure, short

_RATES = {"tpr": "true positive rate", "fdr": "false discovery rate"}
_MAPS_IN_A_ROW = 5


class Plane(NamedTuple):
    """Entries of one name that differ only in two `parameters`."""

    title: str
    parameters: tuple[str, ...]
    values: dict[str, tuple[Any, ...]]
    """By label."""


def find_planes(entries: list[StoredEntry]) -> Iterator[Plane]:
    for name, namesakes in by_name(entries).items():
        varying = differing(namesakes)
        for swept in itertools.combinations(varying, 2):
            groups: dict[str, dict[str, tuple[Any, ...]]] = {}
            for label, values in ((entry.label, entry.parameters) for entry in namesakes):
                if all(key in values for key in swept):
                    fixed = "".join(f":{key}={values[key]}" for key in varying if key not in swept and key in values)
                    groups.setdefault(name + fixed, {})[label] = tuple(values[key] for key in swept)
            for title, points in groups.items():
                if len(points) >= 4 and all(
                    1 < len(set(axis)) < len(points) for axis in zip(*points.values(), strict=True)
                ):
                    yield Plane(title, swept, points)


def heat_maps(summary: pd.DataFrame, plane: Plane, kind: str, metric: str) -> Figure:
    """A map of one rate over two parameters: for each selector, or for one selector's own sweep on one DGP.

    The summary has the further column `is_broken`.
    """
    across, up = (in_order(axis) for axis in zip(*plane.values.values(), strict=True))
    points = summary[summary[kind].isin(plane.values)].dropna(subset=["fdr"])
    panels = list(points.groupby("selector" if kind == "dgp" else "dgp", sort=False))
    columns, rows = min(len(panels), _MAPS_IN_A_ROW), -(-len(panels) // _MAPS_IN_A_ROW)
    figure = new_figure(2.05 * columns + 1.2, 1.9 * rows + 0.3, left=0.7, right=0.9, top=0.3, bottom=0.55)
    figure.subplots_adjust(wspace=0.35, hspace=0.5)
    for place, (name, own) in enumerate(panels):
        grid = np.full((len(up), len(across)), np.nan)
        texts = {}
        for label, value, is_broken in zip(own[kind], own[metric], own["is_broken"], strict=True):
            grid[cell := (up.index(plane.values[label][1]), across.index(plane.values[label][0]))] = value
            texts[cell] = f"{value:.2f}" * (max(grid.shape) <= 5 and not np.isnan(value)) + BROKEN * is_broken
        axes = figure.add_subplot(rows, columns, place + 1, xticks=[], yticks=[])
        image = axes.imshow(grid, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="none")
        write_ticks(axes, _thinned(up, 10), _thinned(across, 5), rotation=0)
        axes.set_title(short(str(name), 26), size=8.5)
        if place + columns >= len(panels):
            axes.set_xlabel(symbol(plane.parameters[0]), labelpad=13)
        if place % columns == 0:
            axes.set_ylabel(symbol(plane.parameters[1]), labelpad=28)
        for (y, x), text in (each for each in texts.items() if each[1]):
            axes.text(x, y, text, ha="center", va="center", size=7, color="white" if grid[y, x] < 0.55 else "black")
    width, height = figure.get_size_inches()
    figure.colorbar(
        image, figure.add_axes((1 - 0.75 / width, 1 - 1.65 / height, 0.1 / width, 1.35 / height)), label=_RATES[metric]
    )
    return figure


def _thinned(levels: list[Any], most: int) -> list[str]:
    every = -(-len(levels) // most)
    return [short(value_text(level), 8) if i % every == 0 else "" for i, level in enumerate(levels)]
