"""The league in words, and as text, Markdown and JSON."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...analysis.league import League
from ...analysis.regret import FEWEST_DRAWS
from ...analysis.scorecard import FDR, NO_CREDIT, QUESTIONS, Question
from ...messages import listed, plural, wrap
from ..formatting import bullet, json_text, markdown_text
from . import sheets

SCORES: dict[Question, str] = {
    "power": f"the TPR, in full while the setting's FDR is at most {FDR} and falling to nothing at {NO_CREDIT}",
    "recovery": "F1",
    "prediction": "the lowest test error of any rival on the draw, over the selector's own",
}
KEY = (
    "Regret is the best rival's score on a setting less the selector's, on average; lower is better. "
    + " ".join(f"For {question} the score is {score}." for question, score in SCORES.items())
    + " A fit that fails or declines has the worst score. [95% interval]; (the ranks that it could have, which all "
    "hold together at 95%)."
)
GUIDE_KEY = (
    "Each cell has the leader on the settings of that kind, and in brackets those that it is not clearly ahead of. "
    "A kind with two or three settings is only a hint about other such data."
)
_AMPLE_DRAWS = 20


def heading(league: League) -> str:
    suite, card = league.suite, league.card
    origin = "shipped results" if league.is_shipped else f"fitted here with seed {league.seed}"
    return (
        f"League {suite.version}: {plural(card.rivals, 'rival')} ({origin}) on {plural(len(card.settings), 'setting')}"
        f", with {card.replicates} draws of each.{_caution(card.replicates)}"
    )


def _caution(draws: int) -> str:
    if draws < FEWEST_DRAWS:
        return f" So few cannot tell a difference from noise; that takes {FEWEST_DRAWS}."
    return " With so few, even a large difference may not be clear." * (draws < _AMPLE_DRAWS)


def leaders(league: League) -> Iterator[str]:
    card = league.card
    for question, contest in league.contests.items():
        first, *others = contest.standings.index
        leads = contest.leads(range(len(card.settings)))[card.selectors.index(first)]
        level = [name for name in others if not leads[card.selectors.index(name)]]
        near = "any other" if level == others else listed(level, 4)
        yield f"{sheets.TITLES[question]} {first}" + (f", not clearly ahead of {near}." if level else ".")


def verdict(league: League, selector: str) -> str:
    ranks = [f"{sheets.rank_text(each.standings.loc[selector])} in {name}" for name, each in league.contests.items()]
    return f"Of {len(league.card.selectors)}, {selector} ranks {ranks[0]}, {ranks[1]} and {ranks[2]}."


def remarks(league: League, selector: str) -> Iterator[str]:
    """Where a newcomer wins and loses, whether it keeps its promise, and what it costs."""
    cells, facts = league.cells.loc[selector], league.facts.loc[selector]
    if facts["unanswered"] > 1e-9:
        where = list(cells.index[cells["answers"] < league.card.replicates])
        yield (
            f"It failed or declined on {sheets.share_text(facts['unanswered'])} of the draws, which count as the worst:"
            f" on {listed(where, 5)}. The usual reason: {league.usual_reason(selector)}"
        )
    if not (answered := cells.index[cells["answers"] > 0]).size:
        return
    for question in QUESTIONS:
        yield _wins_and_losses(question, league.by_setting(selector, question).loc[answered])
    yield _promise(cells.loc[answered])
    yield f"It takes about {sheets.time_text(facts['relative_time'])} times as long as {league.suite.yardstick}."


def _wins_and_losses(question: Question, settings: pd.DataFrame) -> str:
    gaps = settings.assign(gap=settings["score"] - settings["best_score"]).sort_values("gap", kind="stable")
    lost, lower = gaps[gaps["behind"] > 0], gaps[gaps["gap"] < 0]
    highest = list(gaps.index[(gaps["gap"] >= 0) & (gaps["score"] > 0)][::-1])
    said = f"In {question}, no rival has a higher score on any setting that it answered"
    if len(lost):
        said = f"In {question}, some rival is clearly ahead on {_shortfalls(lost, len(gaps))}"
    elif len(lower):
        said = f"In {question}, some rival is ahead, though not clearly, on {_shortfalls(lower, len(gaps))}"
    return said + (f". No rival's score is higher on {listed(highest, 4)}." if highest and len(lower) else ".")


def _shortfalls(settings: pd.DataFrame, among: int) -> str:
    worst = (f"{r.Index} ({r.score:.2f} to {r.best_rival}'s {r.best_score:.2f})" for r in settings[:2].itertuples())
    return f"{len(settings)} of {plural(among, 'setting')}, most of all on {' and '.join(worst)}"


def _promise(cells: pd.DataFrame) -> str:
    stated, worst = cells.dropna(subset="nominal_fdr"), cells["fdr"].idxmax()
    if stated.empty and not cells["fdr"].any():
        return "It states no nominal_fdr, and selected no false variable."
    if stated.empty:
        return f"It states no nominal_fdr. Its FDR is highest on {worst}, at {cells['fdr'].max():.2f}."
    low, high = stated["nominal_fdr"].min(), stated["nominal_fdr"].max()
    promise = f"It promises an FDR of {low:.3g}" + (f" to {high:.3g}" if high > low else "")
    broken = stated[stated["is_broken"]].sort_values("fdr", ascending=False)
    if broken.empty:
        highest = f"{stated['fdr'].max():.2f}, on {stated['fdr'].idxmax()}"
        return f"{promise}, and is not clearly above that on any setting. Its highest is {highest}."
    where = [f"{name} ({fdr:.2f})" for name, fdr in broken["fdr"].items()]
    return f"{promise}, and clearly breaks that promise on {plural(len(where), 'setting')}: {listed(where, 5)}."


def league_text(league: League, form: str) -> str:
    """As a terminal's "table", "markdown" or "json"."""
    if form == "json":
        return json_text(_plain(league))
    if form == "markdown":
        blocks = [markdown_text(heading(league)), _markdown_list(leaders(league))]
        for name in league.newcomers:
            blocks += [markdown_text(verdict(league, name)), _markdown_list(remarks(league, name))]
        blocks += [sheets.guide(league).as_text(form), GUIDE_KEY]
        blocks += [sheets.standings(league, question).as_text(form) for question in QUESTIONS]
        return "\n\n".join([*blocks, markdown_text(KEY)])
    blocks = [wrap(heading(league)), *(sheets.standings(league, each, "* ").as_text(form) for each in QUESTIONS)]
    blocks += [wrap(KEY, ""), "\n".join(map(wrap, leaders(league)))]
    blocks += [
        "\n".join([wrap(verdict(league, name)), *map(bullet, remarks(league, name))]) for name in league.newcomers
    ]
    return "\n\n".join(blocks)


def standings_frame(league: League) -> pd.DataFrame:
    """A row for each selector, in the order of recovery."""
    answers = [contest.standings.add_prefix(f"{question}_") for question, contest in league.contests.items()]
    frame = pd.concat([*answers, league.facts], axis=1).loc[league.contests["recovery"].standings.index]
    frame.insert(0, "newcomer", frame.index.isin(league.newcomers))
    return frame.rename_axis("selector").reset_index()


def scores_frame(league: League) -> pd.DataFrame:
    """A row for each selector and setting."""
    scores = {question: contest.scores.ravel() for question, contest in league.contests.items()}
    return league.cells.drop(columns="seconds").assign(**scores).rename_axis(["selector", "setting"]).reset_index()


def _plain(league: League) -> dict[str, Any]:
    return {
        "version": league.suite.version,
        "seed": league.seed,
        "replicates": league.card.replicates,
        "shipped": league.is_shipped,
        "yardstick": league.suite.yardstick,
        "settings": {name: each.dgp for name, each in league.suite.settings.items()},
        "standings": standings_frame(league).to_dict("records"),
    }


def _markdown_list(lines: Iterator[str]) -> str:
    return "\n".join(f"- {markdown_text(line)}" for line in lines)
