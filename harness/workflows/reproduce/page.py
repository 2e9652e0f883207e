"""The page of `harness reproduce`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...output.report.pages import write_page
from ...output.report.style import GREY, Gallery, house_style, new_figure
from . import text
from .judging import RULE, Judged
from .running import Reproduction

_PANELS_IN_A_ROW = 4
_MARKS = {"inconclusive": (".", GREY, 4), "agrees": ("o", "#0072B2", 3.5), "differs": ("x", "#D55E00", 5)}


def write_reproduction_page(reproductions: Sequence[Reproduction], command: str, path: Path) -> None:
    gallery, papers = Gallery(path.parent, None), []
    with house_style():
        for each in reproductions:
            figure = _published_against_ours(each.cells)
            caption = (
                "Published against ours, with the allowance as a bar. Blue agrees, crosses differ, grey cannot tell."
            )
            papers.append(
                (
                    each.paper,
                    figure and gallery.add(figure, each.paper.name, caption),
                    text.sheets(each),
                    text.causes(each),
                )
            )
    write_page(
        "reproduction.html", path, overview=text.overview(reproductions), papers=papers, command=command, rule=RULE
    )


def _published_against_ours(cells: Sequence[Judged]) -> Figure | None:
    by_metric: dict[str, list[Judged]] = {}
    for judged in cells:
        if judged.verdict != "not run" and not judged.cell.relation:
            by_metric.setdefault(judged.cell.metric, []).append(judged)
    if not by_metric:
        return None
    columns, rows = min(len(by_metric), _PANELS_IN_A_ROW), -(-len(by_metric) // _PANELS_IN_A_ROW)
    figure = new_figure(2.8 * columns + 0.3, 2.8 * rows + 0.1, top=0.3)
    figure.subplots_adjust(wspace=0.32, hspace=0.4)
    for place, (metric, own) in enumerate(by_metric.items()):
        axes = figure.add_subplot(rows, columns, place + 1, title=metric, xlabel="published", ylabel="ours")
        published, ours, allowance = np.array([(each.cell.value, each.ours, each.allowance) for each in own]).T
        verdicts = np.array([each.verdict for each in own])
        ends = [min(published.min(), ours.min()), max(published.max(), ours.max())]
        axes.plot(ends, ends, color=GREY, linewidth=0.7)
        axes.vlines(published, ours - allowance, ours + allowance, color="#c4c8cf", linewidth=0.8)
        for verdict, (marker, colour, size) in _MARKS.items():
            axes.plot(published[verdicts == verdict], ours[verdicts == verdict], marker, color=colour, markersize=size)
    return figure
