"""The page and the Markdown of `harness reproduce`, with their figures."""

from collections.abc import Sequence
from pathlib import Path

from ...analysis.judging import RULE
from ...output.files import write_text
from ...output.report.pages import write_page
from ...output.report.style import Gallery, house_style
from . import text
from .figures import listed_figures, published_against_ours
from .running import Reproduction

FIGURES = "reproduction-figures"
"""The folder beside the Markdown."""
_AGAINST = "Published against ours, with the allowance as a bar. Blue agrees, crosses differ, grey cannot tell."


def write_reproduction(reproductions: Sequence[Reproduction], command: str, page: Path, markdown: Path) -> None:
    saved, inline, papers, files = Gallery(markdown.parent / FIGURES, "svg"), Gallery(page.parent, None), [], {}
    with house_style():
        for each in reproductions:
            listed, against = list(listed_figures(each)), published_against_ours(each.cells)
            plots = [inline.add(against, each.paper.name, _AGAINST)] if against else []
            plots += [saved.add(*figure) for figure in listed]
            files[each.paper.name] = [(f"{FIGURES}/{name}.svg", caption) for _, name, caption in listed]
            papers.append((each.paper, plots, text.sheets(each), text.causes(each)))
    write_text(markdown, text.reproduction_markdown(reproductions, command, files))
    summaries = [sheet for sheet in (text.claims(reproductions), text.overview(reproductions)) if sheet.rows]
    write_page(
        "reproduction.html", page, summaries=summaries, papers=papers, command=command, rule=f"{RULE} {text.KEY}"
    )
