"""A paper's figures, as its paper.toml lists them, and our own of published against ours."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import threadpoolctl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from ...analysis.judging import Judged
from ...execution.fitting import Fitter
from ...output.report.style import GREY, Palette, label_width, new_figure
from ..replay import Replay
from .running import Reproduction

_PANELS_IN_A_ROW = 4
_MARKS = {"inconclusive": (".", GREY, 4), "agrees": ("o", "#0072B2", 3.5), "differs": ("x", "#D55E00", 5)}
_MOST_NULL_PATHS = 100

Stated = dict[str, Any]


def listed_figures(reproduction: Reproduction) -> Iterator[tuple[Figure, str, str]]:
    """Each with its name and caption, if its study was run."""
    for stated in reproduction.paper.figures:
        if (run := reproduction.runs.get(stated["study"])) and not len(run.failures):
            yield (
                _KINDS[stated["kind"]](reproduction, stated),
                f"{reproduction.paper.name}-{stated['name']}",
                stated["caption"],
            )


def _panels(count: int, width: float = 2.8, **inches: float) -> tuple[Figure, list[Axes]]:
    columns = -(-count // (rows := -(-count // _PANELS_IN_A_ROW)))
    figure = new_figure(width * columns + 0.3 + inches.get("right", 0), 2.8 * rows + 0.1, top=0.3, **inches)
    figure.subplots_adjust(wspace=0.32, hspace=0.4)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _stability_paths(reproduction: Reproduction, stated: Stated) -> Figure:
    """Paths are not stored, so the first draw is fitted again."""
    figure, panels = _panels(len(stated["selectors"]), 3.6)
    folder: Any = reproduction.runs[stated["study"]].folder
    for axes, (title, selector) in zip(panels, stated["selectors"].items(), strict=True):
        replay = Replay.of(folder, selector, stated["dgp"], 0)
        with threadpoolctl.threadpool_limits(1):
            data = replay.draw()
            path = Fitter(replay.selector).fit(data, replay.random_state)[0].stability_path_
        path, truth = np.vstack([np.zeros(path.shape[1]), path]), np.asarray(data.truth)
        nulls = [j for j in np.argsort(-path[-1], kind="stable") if not truth[j] and path[-1, j]][:_MOST_NULL_PATHS]
        axes.plot(path[:, nulls], color=GREY, linewidth=0.6, linestyle="--")
        axes.plot(path[:, truth], color="#D55E00")
        axes.set(title=title, xlabel="variables taken from each path", ylabel="selection frequency", ylim=(-0.02, 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _boxes(reproduction: Reproduction, stated: Stated) -> Figure:
    fits, (figure, panels) = reproduction.runs[stated["study"]].fits, _panels(len(stated["metrics"]))
    for axes, (title, metric) in zip(panels, stated["metrics"].items(), strict=True):
        values = [fits.loc[fits["selector"] == each, metric].dropna() for each in stated["selectors"].values()]
        axes.boxplot(values, tick_labels=list(stated["selectors"]), flierprops={"markersize": 2}, widths=0.55)
        axes.set_title(title)
    return figure


def _sweep(reproduction: Reproduction, stated: Stated) -> Figure:
    run, names = reproduction.runs[stated["study"]], list(stated["selectors"])
    (figure, panels), palette = _panels(len(stated["metrics"]), right=label_width(names) + 0.6), Palette(names)
    places = {dgp.label: dgp.parameters[stated["against"]] for dgp in run.study.dgps}
    for axes, (title, metric) in zip(panels, stated["metrics"].items(), strict=True):
        for name, selector in stated["selectors"].items():
            own = run.summary[run.summary["selector"] == selector]
            style: dict[str, Any] = palette.line(name) | {"markersize": 3}
            axes.errorbar(own["dgp"].map(places), own[metric], 1.96 * own[f"{metric}_se"], elinewidth=0.5, **style)
        axes.set(title=title, xlabel=stated["against"], yscale="log" if metric == "seconds" else "linear")
        if metric == "seconds":  # the usual labels are mathematical text, which the house style turns off
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    palette.legend(figure, names, figure.subplotpars.right + 0.005)
    return figure


def _differences(reproduction: Reproduction, stated: Stated) -> Figure:
    cells = [judged for judged in reproduction.cells if judged.cell.table in stated["tables"] and judged.replicates]
    cells = [judged for judged in cells if judged.cell.metric.startswith(f"less:{stated['metric']}:")]
    labels = [f"{judged.cell.method}; {judged.cell.setting}" for judged in cells]
    left = 0.2 + 0.065 * max(map(len, labels), default=0)
    figure = new_figure(left + 3.6, 0.75 + 0.19 * max(len(cells), 5), left=left)
    axes = figure.add_subplot(xlabel=stated["axis"], ylim=(len(cells) - 0.4, -0.6))
    axes.axvline(0, color=GREY, linewidth=0.7)
    for place, judged in enumerate(cells):
        marker, colour, size = _MARKS[judged.verdict]
        axes.errorbar(judged.ours, place, xerr=judged.allowance, marker=marker, color=colour, markersize=size)
    axes.set_yticks(range(len(cells)), labels)
    return figure


_KINDS: dict[str, Callable[[Reproduction, Stated], Figure]] = {
    "stability-paths": _stability_paths,
    "boxes": _boxes,
    "sweep": _sweep,
    "differences": _differences,
}


def published_against_ours(cells: Sequence[Judged]) -> Figure | None:
    by_metric: dict[str, list[Judged]] = {}
    for judged in cells:
        if judged.verdict != "not run" and not judged.cell.relation:
            by_metric.setdefault(judged.cell.kind, []).append(judged)
    if not by_metric:
        return None
    figure, panels = _panels(len(by_metric))
    for axes, (metric, own) in zip(panels, by_metric.items(), strict=True):
        axes.set(title=metric, xlabel="published", ylabel="ours")
        published, ours, allowance = np.array([(each.cell.value, each.ours, each.allowance) for each in own]).T
        verdicts = np.array([each.verdict for each in own])
        ends = [min(published.min(), ours.min()), max(published.max(), ours.max())]
        axes.plot(ends, ends, color=GREY, linewidth=0.7)
        axes.vlines(published, ours - allowance, ours + allowance, color="#c4c8cf", linewidth=0.8)
        for verdict, (marker, colour, size) in _MARKS.items():
            axes.plot(published[verdicts == verdict], ours[verdicts == verdict], marker, color=colour, markersize=size)
    return figure
