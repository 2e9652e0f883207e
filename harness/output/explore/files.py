"""The files in the folder of `harness explore`."""

from pathlib import Path

from ...analysis.exploring.search import AHEAD, BEHIND
from ..exports import PAGE
from ..files import remove_ours, write_text
from .words import Exploration, exploration_text, figures_text, heading, point_text, summary

FINDINGS, MAP = "findings.json", "figures/map.pdf"
FILES = (FINDINGS, MAP)


def write_exploration(explored: Exploration, folder: Path, has_page: bool) -> None:
    write_text(folder / FINDINGS, exploration_text(explored, "json") + "\n")
    if not has_page:
        remove_ours([folder / PAGE, folder / MAP])
        return
    from ..report.pages import write_page  # matplotlib is slow to import
    from ..report.style import Gallery, house_style
    from .figure import lead_map

    with house_style():
        figure, caption = lead_map(explored)
        plot = Gallery((folder / MAP).parent, "pdf").add(figure, "map", caption)
    sides = {
        heading(explored, side): [
            (point_text(each), figures_text(explored, each), explored.command(each))
            for each in explored.settings_on(side)
        ]
        for side in (BEHIND, AHEAD)
    }
    write_page(
        "explore.html", folder / PAGE, method=explored.contest.method, summary=summary(explored), map=plot, sides=sides
    )
