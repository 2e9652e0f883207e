"""The league's tables, for the terminal, Markdown, LaTeX and the page."""

import math

import pandas as pd

from ...analysis.league.contest import Estimate
from ...analysis.league.league import League
from ...analysis.league.rules import Question
from ...analysis.league.scorecard import FDR
from ..formatting import MISSING, Bold, significant, with_interval
from ..sheets import Sheet

TITLES: dict[Question, str] = {
    "power": "Who finds the most, with few false finds?",
    "recovery": "Who recovers the true set best?",
    "prediction": "Who predicts best?",
    "ranking": "Who orders the variables best?",
}
_SIGNS = {1: "ahead", 0: "cannot tell", -1: "behind"}


def rank_text(row: pd.Series) -> str:
    rank, low, high = (int(row[name]) for name in ("rank", "rank_low", "rank_high"))
    return f"{rank}" if low == high else f"{rank} ({low}–{high})"


def standings(league: League, question: Question, mark: str = "") -> Sheet:
    """`mark` goes before a newcomer's rank. The anchors stand where their scores put them."""
    placed = []
    for name, row in league.contests[question].standings.iterrows():
        entry, default, is_new = (
            league.entry_of(str(name), question),
            league.entry_of(str(name), None),
            name in league.newcomers,
        )
        usual = f"{league.score_of(default, question).mean:.3f}" if entry != default else ""
        cells = [mark * is_new + rank_text(row), Bold(entry) if is_new else entry]
        placed.append((row["score"], [*cells, _score(league, entry, question), usual, *_facts(league, entry)]))
    for entry in league.rules.anchors.values():
        cells = ["", entry, _score(league, entry, question), "", *_facts(league, entry)]
        placed.append((league.score_of(entry, question).mean, cells))
    header = ["rank", "method", "score", "default's", "FDR", "too high", "time"]
    shown = [place for place in range(len(header)) if place != 3 or league.entries]
    rows = [[cells[place] for place in shown] for _, cells in sorted(placed, key=lambda each: -round(each[0], 10))]
    return Sheet(TITLES[question], [header[place] for place in shown], rows, (1,))


def _score(league: League, entry: str, question: Question) -> str:
    score = league.score_of(entry, question)
    return f"{score.mean:.3f}" if entry in league.rules.anchors.values() else with_interval(*score)


def _facts(league: League, entry: str) -> list[str]:
    facts = league.facts.loc[entry]
    if math.isnan(facts["fdr"]):
        return [MISSING, MISSING, time_text(facts["relative_time"])]
    too_high = (
        "holds" if facts["holds_fdr"] and entry not in league.rules.anchors.values() else str(facts["fdr_too_high"])
    )
    return [f"{facts['fdr']:.2f}", too_high, time_text(facts["relative_time"])]


def guide(league: League) -> Sheet:
    """For each kind of data, the leader, and how many it is not clearly ahead of."""
    rows = []
    for trait, settings in league.suite.traits.items():
        rows.append([trait, str(len(settings))])
        for contest in league.contests.values():
            leaders = contest.leaders(settings) if contest.is_asked_on(settings) else [MISSING]
            rows[-1].append(f"{leaders[0]} (+{len(leaders) - 1})" if leaders[1:] else leaders[0])
    return Sheet("Which method suits which data", ["data", "settings", *league.contests], rows, (0, 2, 3, 4, 5))


def settings(league: League) -> Sheet:
    rows = [[name, each.dgp, *[each.source] * bool(each.source)] for name, each in league.suite.settings.items()]
    return Sheet("The settings", ["setting", "DGP", "after"][: len(rows[0])], rows, range(3))


def by_trait(league: League, newcomer: str) -> Sheet:
    contests = {name: each for name, each in league.contests.items() if newcomer in each.methods}
    rows = [
        [trait, str(len(own))]
        + [
            gap_text(each.gap(newcomer, each.best_rival, own)) if each.is_asked_on(own) else MISSING
            for each in contests.values()
        ]
        for trait, own in league.suite.traits.items()
    ]
    header = ["data", "settings", *(f"{name}, less {each.best_rival}'s" for name, each in contests.items())]
    return Sheet("By kind of data: its score less that of the best rival overall", header, rows)


def by_rival(league: League, newcomer: str) -> Sheet:
    contests = {name: each for name, each in league.contests.items() if newcomer in each.methods}
    rows = [[name] for name in league.suite.rivals]
    for contest in contests.values():
        for row, lead in zip(rows, contest.leads()[contest.methods.index(newcomer)], strict=False):
            row.append(f"{_signed(contest.gap(newcomer, row[0]).mean, 3)} {_SIGNS[lead]}")
    return Sheet("Its mean score less each rival's", ["rival", *contests], rows, range(5))


def by_setting(league: League, newcomer: str) -> Sheet:
    cells = league.cells.loc[newcomer]
    columns = {
        "setting": list(cells.index),
        "no answer": [share_text(1 - count / league.card.replicates) for count in cells["answers"]],
        "TPR": list(map(significant, cells["tpr"])),
        "FDR": [
            with_interval(row.fdr, row.fdr_low, row.fdr_high) + f" above {FDR}" * (row.fdr_low > FDR)
            for row in cells.itertuples()
        ],
    }
    for question, contest in league.contests.items():
        if newcomer in contest.methods:
            own, best = (contest.scores[contest.methods.index(name)] for name in (newcomer, contest.best_rival))
            columns[question] = list(map(significant, own))
            columns[f"{contest.best_rival}'s {question}"] = list(map(significant, best))
    return Sheet("Setting by setting", list(columns), list(zip(*columns.values(), strict=True)))


def gap_text(gap: Estimate) -> str:
    if not math.isfinite(gap.low):
        return _signed(gap.mean, 3)
    return f"{_signed(gap.mean, 3)} [{_signed(gap.low, 3)}, {_signed(gap.high, 3)}]"


def _signed(number: float, digits: int) -> str:
    return f"{round(number, digits) + 0.0:+.{digits}f}"


def time_text(ratio: float) -> str:
    return MISSING if math.isnan(ratio) else f"{float(f'{ratio:.2g}'):g}"


def share_text(share: float) -> str:
    return "0%" if share < 1e-9 else f"{share:.0%}" if 0.01 <= share <= 0.99 or share == 1 else f"{share:.2%}"
