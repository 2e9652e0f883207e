"""The page of `harness league`."""

from pathlib import Path

from ...analysis.league import League
from ...analysis.scorecard import QUESTIONS
from ..report.pages import write_page
from ..report.style import Gallery, house_style
from . import sheets, text
from .figures import regrets

_CAPTION = "The score is {}. Bars are 95% intervals. A dot marks the best on a setting, and a cross gave no answer."


def write_league_page(league: League, path: Path) -> None:
    gallery = Gallery(path.parent, None)
    with house_style():
        plots = [gallery.add(regrets(league, each), each, _CAPTION.format(text.SCORES[each])) for each in QUESTIONS]
    newcomers = [
        {
            "name": name,
            "verdict": text.verdict(league, name),
            "remarks": list(text.remarks(league, name)),
            "by_trait": sheets.by_trait(league, name),
            "by_rival": sheets.by_rival(league, name),
            "by_setting": sheets.by_setting(league, name),
        }
        for name in league.newcomers
    ]
    write_page(
        "league.html",
        path,
        heading=text.heading(league),
        leaders=list(text.leaders(league)),
        newcomers=newcomers,
        marked=league.newcomers,
        questions=list(zip((sheets.standings(league, each) for each in QUESTIONS), plots, strict=True)),
        guide=sheets.guide(league),
        settings=sheets.settings(league),
        key=text.KEY,
        guide_key=text.GUIDE_KEY,
    )
