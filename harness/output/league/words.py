"""The league in sentences."""

from collections.abc import Iterator

import numpy as np

from ...analysis.league.league import AMPLE_DRAWS, League
from ...analysis.league.rules import Question
from ...analysis.league.scorecard import FDR
from ...messages import listed, plural
from ...planning.suite import Suite
from . import sheets

GUIDE_KEY = (
    "Each cell has the leader on the settings of that kind, and in brackets how many others it is not clearly ahead "
    "of. With few settings that is only a hint."
)
_AIMS: dict[Question, str] = {
    "power": f"finding true variables while few (about {FDR:.0%}) of those selected are false",
    "recovery": "selecting just the true variables",
    "prediction": "predicting new observations",
    "ranking": "putting the true variables first, wherever the list is cut",
}


def name_of(suite: Suite) -> str:
    settings = ", practice settings" if suite.is_practice else f", seed {suite.seed}" if not suite.is_shipped else ""
    return f"League {suite.version}" + f", {suite.track} track" * bool(suite.track) + settings


def heading(league: League) -> str:
    suite, draws = league.suite, league.card.replicates
    origin = "shipped results" if league.is_shipped else "fitted here"
    sizes = f"{plural(len(suite.rivals), 'rival')} ({origin}) on {plural(len(suite.settings), 'setting')}"
    cautions = [
        " The rivals' entries were chosen on these settings, which flatters them." * suite.is_practice,
        " With so few, an FDR is uncertain, so power scores lower and fewer settings show as too high."
        * (draws < AMPLE_DRAWS),
    ]
    opening = f"{name_of(suite)}: {sizes}, with {draws} draws of each.{cautions[1]}{cautions[0]}"
    return " ".join([opening, *suite.remarks])


def citation(league: League) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in league.made_with.items())
    return heading(league) + f" The rivals ran with {versions}." * bool(versions)


def key(league: League, question: Question | None = None) -> str:
    """To one question's table, or to all."""
    asked = league.rules.questions
    scores = " ".join(f"For {name} the score is {score}." for name, score in asked.items() if question in (None, name))
    entries = (
        " Each rival enters its best configuration on separate practice settings, beside the score of its default, or "
        "of a cheaper form of that."
    )
    return (
        f"{scores} A fit that fails or declines has the worst score. [95% interval]; (the ranks that it could have, "
        "which all hold together at 95%). FDR is the mean share of false selections, and too high counts the settings "
        f"where that is clearly above {FDR}. Time is a multiple of {league.suite.yardstick}'s."
    ) + entries * bool(league.entries)


def leaders(league: League) -> Iterator[str]:
    for question, contest in league.contests.items():
        first, *level = _leading_entries(league, question)
        near = "any other" if len(level) == len(contest.methods) - 1 else listed(level, 4)
        said = f"{sheets.TITLES[question]} {first}" + (f", not clearly ahead of {near}." if level else ".")
        yield f"{said} {_control(league, first)}" if question == "power" else said


def _leading_entries(league: League, question: Question) -> list[str]:
    return [league.entry_of(name, question) for name in league.contests[question].leaders()]


def _control(league: League, entry: str) -> str:
    facts = league.facts.loc[entry]
    if facts["holds_fdr"]:
        return f"It holds an FDR of {FDR}: its mean is {facts['fdr']:.2f}, and no setting is clearly above."
    where = plural(int(facts["fdr_too_high"]), "setting")
    return f"Its FDR is {facts['fdr']:.2f} on average, and clearly above {FDR} on {where}."


def paragraph(league: League) -> str:
    """For a paper."""
    suite, subject = league.suite, listed(league.newcomers)
    field = plural(len(suite.rivals), "method") + " of variable selection"
    sentences = [
        f"We compared {f'{subject} with {field}' if subject else field} on {len(suite.settings)} simulated settings"
        + f" with {suite.title}" * bool(suite.title)
        + f" ({name_of(suite)}, of selection-harness). The settings differ in the numbers of observations, variables "
        f"and true variables, in the strength of the signal, and in how the variables are correlated. All methods saw "
        f"the same {league.card.replicates} data sets of each."
    ]
    if league.entries:
        sentences.append(
            "Each rival used the parameters, from a short list, that did best on separate practice settings. Some of "
            "the slower ones ran in cheaper forms than their defaults, such as on fewer resamples."
        )
    sentences += suite.remarks
    for question, contest in league.contests.items():
        first, *level = _leading_entries(league, question)
        doubt = f"though {listed(level, 3)} could not be told from it" if level else "clearly ahead of all others"
        own = [
            f"{name} came {_place(league, name, question)}"
            for name in league.newcomers
            if name in contest.methods and name != first
        ]
        sentences.append(
            f"At {_AIMS[question]}, {first} did best, {doubt}" + "".join(f"; {each}" for each in own) + "."
        )
    return " ".join(sentences)


def _place(league: League, method: str, question: Question) -> str:
    table = league.contests[question].standings
    rank, low, high = (int(table.loc[method, name]) for name in ("rank", "rank_low", "rank_high"))
    return f"in place {rank} of {len(table)}" + f" (places {low} to {high} are plausible)" * (low < high)


def verdict(league: League, newcomer: str) -> str:
    if newcomer not in league.newcomers:
        return f"{newcomer} declined every draw, so it does not stand in this track: {league.usual_reason(newcomer)}"
    contests = {name: each for name, each in league.contests.items() if newcomer in each.methods}
    size = len(next(iter(contests.values())).methods)
    *ranks, last = (
        sheets.rank_text(each.standings.loc[newcomer])
        + f" of {len(each.methods)}" * (len(each.methods) != size)
        + f" in {name}"
        for name, each in contests.items()
    )
    places = f"{', '.join(ranks)} and {last}" if ranks else f"{last}. It only ranks, so it stands in no other question"
    return f"Of {size}, {newcomer} ranks {places}."


def remarks(league: League, newcomer: str) -> Iterator[str]:
    """How a newcomer has changed, where it wins and loses, whether it keeps its promise, and what it costs."""
    if newcomer not in league.newcomers:
        return
    cells, facts = league.cells.loc[newcomer], league.facts.loc[newcomer]
    if changes := league.changes(newcomer):
        gaps = ", ".join(f"{question} {sheets.gap_text(gap)}" for question, gap in changes.items())
        yield f"The paired change from its last entry: {gaps}."
    if facts["unanswered"] > 1e-9:
        where = list(cells.index[cells["answers"] < league.card.replicates])
        yield (
            f"It failed or declined on {sheets.share_text(facts['unanswered'])} of the draws, which count as the worst:"
            f" on {listed(where, 5)}. The usual reason: {league.usual_reason(newcomer)}"
        )
    if not cells["answers"].any():
        return
    yield from (
        _wins_and_losses(league, newcomer, each)
        for each in league.contests
        if newcomer in league.contests[each].methods
    )
    if not league.only_ranks(newcomer):
        yield f"{_control(league, newcomer)} {_promise(league, newcomer)}"
    if facts["relative_time"] > 0:
        yield f"It takes about {sheets.time_text(facts['relative_time'])} times as long as {league.suite.yardstick}."


def _wins_and_losses(league: League, newcomer: str, question: Question) -> str:
    contest = league.contests[question]
    rival, traits = (
        contest.best_rival,
        {name: own for name, own in league.suite.traits.items() if contest.is_asked_on(own)},
    )
    overall = sheets.gap_text(contest.gap(newcomer, rival))
    said = f"In {question}, its score less that of the best rival, {rival}, is {overall}."
    gaps = sorted((contest.gap(newcomer, rival, own).mean, name) for name, own in traits.items())
    if not gaps or gaps[0][0] == gaps[-1][0]:
        return said
    shortfalls = contest.scores[contest.methods.index(rival)] - contest.scores[contest.methods.index(newcomer)]
    worst = max(np.flatnonzero(contest.counting), key=shortfalls.__getitem__)
    return (
        f"{said} It compares best on “{gaps[-1][1]}” ({gaps[-1][0]:+.2f}), and worst on “{gaps[0][1]}” "
        f"({gaps[0][0]:+.2f}) and on {league.card.settings[worst]} ({-shortfalls[worst]:+.2f})."
    )


def _promise(league: League, newcomer: str) -> str:
    stated = league.cells.loc[newcomer].dropna(subset="nominal_fdr")
    if stated.empty:
        return "It states no nominal_fdr."
    low, high = stated["nominal_fdr"].min(), stated["nominal_fdr"].max()
    promise = f"It promises an FDR of {low:.3g}" + (f" to {high:.3g}" if high > low else "")
    broken = stated[stated["is_broken"]].sort_values("fdr", ascending=False)
    if broken.empty and league.breaks_promise_overall(newcomer):
        return f"{promise}, and clearly breaks that promise on average over the settings."
    if broken.empty:
        return f"{promise}, and no setting proves that broken, allowing for their number."
    where = [f"{name} ({fdr:.2f})" for name, fdr in broken["fdr"].items()]
    return f"{promise}, and clearly breaks that promise on {plural(len(where), 'setting')}: {listed(where, 5)}."
