"""The map of a method's lead over the two factors that matter most."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.exploring.search import AHEAD, BEHIND
from ...planning.tracks import Factor
from ..naming import axis_title, joined, symbol, value_text
from ..report.style import new_figure, short
from .words import Exploration, factors_that_matter

_STEPS, _AVERAGED, _TICKS = 24, 60, 6
_LEAST_SCALE = 0.1  # so that noise stays pale
_MARKERS = {BEHIND: "v", AHEAD: "^"}


def lead_map(explored: Exploration) -> tuple[Figure, str]:
    """The figure and its caption."""
    found, contest = explored.found, explored.contest
    names = list(dict.fromkeys([*factors_that_matter(found), *found.importances.index]))[:2]
    factors = {each.name: each for each in explored.space.factors}
    levels = {name: _levels(factors[name]) for name in names}
    grid = pd.MultiIndex.from_product(list(levels.values())[::-1], names=names[::-1]).to_frame(index=False)
    differences = contest.sign * found.surface.over(grid, found.pool.head(_AVERAGED)).reshape(-1, len(levels[names[0]]))
    reach = max(np.abs(differences).max(), _LEAST_SCALE)

    has_labels = len(names) > 1 and any(isinstance(level, str) for level in levels[names[1]])
    figure = new_figure(6, 4.2 if names[1:] else 1.9, left=1.3 if has_labels else 0.75, right=1.1, bottom=0.85)
    axes = figure.add_subplot(yticks=[])
    colours = "RdBu" if contest.sign > 0 else "RdBu_r"
    image = axes.imshow(
        differences, colours, vmin=-reach, vmax=reach, origin="lower", aspect="auto", interpolation="none"
    )
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=False):
        every = 1 if factors[name].levels else -(-len(levels[name]) // _TICKS)
        texts = [short(value_text(level), 14) for level in levels[name][::every]]
        axis.set_ticks(range(0, len(levels[name]), every), texts)
        if axis is axes.xaxis and sum(map(len, texts)) > 45:
            axes.tick_params("x", labelrotation=30)
        axis.set_label_text(axis_title(name))
    _mark_settings(axes, explored, levels)
    rival = (
        "its promise"
        if contest.is_of_promise
        else "the best rival"
        if contest.rivals[1:]
        else short(contest.rivals[0], 20)
    )
    label = f"{explored.metric} less that of {rival}" + ", in proportion" * contest.is_in_proportion
    figure.colorbar(
        image,
        figure.add_axes((0.84, axes.get_position().y0, 0.02, axes.get_position().height)),
        label=label if names[1:] else "difference",
    )
    caption = (
        f"Where {contest.method} is worse (red) and better (blue) in {explored.metric} than {rival}, over "
        f"{joined(list(map(symbol, names)))}{', averaged over the other factors' * (len(factors) > 2)}. The colours "
        "are the search's smoothed guess, and are not confirmed."
    )
    return figure, caption + " Triangles are the confirmed settings: ▼ worse and ▲ better." * bool(found.settings)


def _levels(factor: Factor) -> list[Any]:
    if factor.levels:
        return list(factor.levels)
    return list(dict.fromkeys(factor.at(each) for each in np.linspace(0, 1 - 1e-9, _STEPS + 1).tolist()))


def _mark_settings(axes: Axes, explored: Exploration, levels: dict[str, list[Any]]) -> None:
    for finding in explored.found.settings:
        if (point := finding.point or {}).keys() >= levels.keys():
            x, y, *_ = [*(_place(point[name], own) for name, own in levels.items()), 0]
            axes.plot(x, y, _MARKERS[finding.side], color="black", markeredgecolor="white", markersize=9, clip_on=False)


def _place(value: Any, levels: list[Any]) -> float:
    return levels.index(value) if value in levels else float(np.interp(value, levels, range(len(levels))))
