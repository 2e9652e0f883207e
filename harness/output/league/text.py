"""The league as text, Markdown, LaTeX and JSON."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.league.league import League
from ...analysis.league.rules import Question
from ...messages import plural, wrap
from ...planning.suite import Suite
from ..formatting import bullet, json_text, markdown_text
from . import sheets, words

_OF_THE_POWER_ENTRY = ["nominal_fdr", "broken_promises", "fdr", "fdr_too_high", "holds_fdr"]


def league_text(league: League, form: str) -> str:
    """As a terminal's "table", "markdown", "latex" or "json"."""
    if form == "json":
        return json_text(_plain(league))
    if form == "latex":
        return "\n\n".join(_latex_table(league, question) for question in league.contests)
    if form == "markdown":
        blocks = [markdown_text(words.citation(league)), _markdown_list(words.leaders(league))]
        for name in league.entered:
            blocks += [markdown_text(words.verdict(league, name)), _markdown_list(words.remarks(league, name))]
        blocks += [sheets.standings(league, question).as_text(form) for question in league.contests]
        return "\n\n".join(
            [*blocks, markdown_text(words.key(league)), sheets.guide(league).as_text(form), words.GUIDE_KEY]
        )
    blocks = [
        wrap(words.heading(league)),
        *(sheets.standings(league, each, "* ").as_text(form) for each in league.contests),
    ]
    blocks += [wrap(words.key(league), ""), "\n".join(map(wrap, words.leaders(league)))]
    blocks += [
        "\n".join([wrap(words.verdict(league, name)), *map(bullet, words.remarks(league, name))])
        for name in league.entered
    ]
    return "\n\n".join(blocks)


def _latex_table(league: League, question: Question) -> str:
    sheet = sheets.standings(league, question)
    caption = f"{sheet.title} {words.citation(league)} {words.key(league, question)}"
    return sheet._replace(title=caption + " Newcomers are in bold." * bool(league.newcomers)).as_text("latex")


def work_text(suite: Suite, replicates: int, fits: int, left: int, seconds: float, is_guessed: bool, form: str) -> str:
    """What a dry run prints."""
    if form == "json":
        return json_text(
            _about(suite, replicates) | {"fits": fits, "fits_to_do": left, "likely_seconds": round(seconds)}
        )
    time = plural(round(seconds / 60), "minute") if seconds > 100 else plural(round(seconds), "second")
    likely = (
        f" That is likely to take about {time}"
        + f", if your method is as quick as {suite.yardstick}" * is_guessed
        + "."
    )
    sizes = f"{plural(len(suite.settings), 'setting')} with {replicates} draws of each"
    return wrap(
        f"{words.name_of(suite)}: {sizes}. It takes {plural(fits, 'fit')}, with {left:,} still to do."
        + likely * bool(left)
    )


def standings_frame(league: League) -> pd.DataFrame:
    """A row for each method, in the order of recovery."""
    answers = []
    for question, contest in league.contests.items():
        entries = [league.entry_of(name, question) for name in contest.standings.index]
        defaults = [league.score_of(league.entry_of(name, None), question).mean for name in contest.standings.index]
        own = contest.standings.assign(
            entry=entries, default_score=defaults, fdr=league.facts["fdr"][entries].to_numpy()
        )
        answers.append(own.astype(dict.fromkeys(("rank", "rank_low", "rank_high"), "Int64")).add_prefix(f"{question}_"))
    order = [*league.contests["recovery"].standings.index, *filter(league.only_ranks, league.newcomers)]
    usual, powerful = (
        league.facts.loc[[league.entry_of(name, each) for name in order]].set_axis(order) for each in (None, "power")
    )
    facts = [powerful["unanswered"], usual["relative_time"], powerful[_OF_THE_POWER_ENTRY]]
    frame = pd.concat([*answers, *facts], axis=1).loc[order]
    frame.insert(0, "newcomer", frame.index.isin(league.newcomers))
    return frame.rename_axis("selector").reset_index()


def scores_frame(league: League) -> pd.DataFrame:
    """A row for each method and setting."""
    parts = {}
    for name in league.methods:
        scores = {
            question: each.scores[each.methods.index(name)] if name in each.methods else np.nan
            for question, each in league.contests.items()
        }
        parts[name] = league.cells.loc[league.entry_of(name, "power")].drop(columns="seconds").assign(**scores)
    return pd.concat(parts, names=["selector", "setting"]).reset_index()


def _about(suite: Suite, replicates: int) -> dict[str, Any]:
    return {
        "version": suite.version,
        "track": suite.track or None,
        "seed": suite.seed,
        "practice": suite.is_practice,
        "replicates": replicates,
        "yardstick": suite.yardstick,
        "settings": {name: each.dgp for name, each in suite.settings.items()},
    }


def _plain(league: League) -> dict[str, Any]:
    rows = standings_frame(league).astype(object)
    anchors = [
        {"selector": name, "fdr": league.facts.loc[entry, "fdr"]}
        | {
            f"{question}_score{end}": value
            for question in league.contests
            for end, value in zip(("", "_low", "_high"), league.score_of(entry, question), strict=True)
        }
        for name, entry in league.rules.anchors.items()
    ]
    changes = {
        name: {question: gap._asdict() for question, gap in league.changes(name).items()} for name in league.earlier
    }
    return _about(league.suite, league.card.replicates) | {
        "shipped": league.is_shipped,
        "made_with": dict(league.made_with),
        "remarks": league.suite.remarks,
        "standings": rows.where(rows.notna(), None).to_dict("records"),
        "anchors": anchors,
        "changes": changes,
        "not_entered": [name for name in league.entered if name not in league.newcomers],
    }


def _markdown_list(lines: Iterable[str]) -> str:
    return "\n".join(f"- {markdown_text(line)}" for line in lines)
