"""The page of `harness league`."""

from pathlib import Path

from ...analysis.league.league import League
from ..report.pages import write_page
from ..report.style import Gallery, house_style
from . import figures, sheets, words

_SCORES = (
    "The score is {}. Bars are 95% intervals, and dashed lines any anchors. A dot marks the best on a kind of data. {}"
)
_TIME = "Score against time. The line is the frontier: no quicker method scores higher than those on it. {}"


def write_league_page(league: League, path: Path) -> list[Path]:
    """Returns the figures' files."""
    gallery, source = Gallery(path.parent / "figures", "pdf"), words.citation(league)
    with house_style():
        plots = [
            gallery.add(figures.scores(league, question), f"league-{question}", _SCORES.format(score, source))
            for question, score in league.rules.questions.items()
        ]
        timing = gallery.add(figures.against_time(league), "league-time", _TIME.format(source))
    newcomers = [
        {"name": name, "verdict": words.verdict(league, name), "remarks": list(words.remarks(league, name))}
        | {
            "sheets": [
                each(league, name)
                for each in (sheets.by_trait, sheets.by_rival, sheets.by_setting)
                if name in league.newcomers
            ]
        }
        for name in league.entered
    ]
    write_page(
        "league.html",
        path,
        paragraph=words.paragraph(league),
        heading=words.heading(league),
        leaders=list(words.leaders(league)),
        newcomers=newcomers,
        marked=league.newcomers,
        questions=list(zip((sheets.standings(league, each) for each in league.contests), plots, strict=True)),
        timing=timing,
        guide=sheets.guide(league),
        settings=sheets.settings(league),
        key=words.key(league),
        guide_key=words.GUIDE_KEY,
    )
    return gallery.saved
