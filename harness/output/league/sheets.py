"""The league's tables, for the terminal, Markdown and the page."""

import math

import pandas as pd

from ...analysis.league import League
from ...analysis.scorecard import FDR, QUESTIONS, Question
from ...messages import listed, plural
from ..formatting import MISSING, Bold, significant, with_interval
from ..sheets import Sheet

TITLES: dict[Question, str] = {
    "power": f"Who finds the most while holding an FDR of {FDR}?",
    "recovery": "Who recovers the true set best?",
    "prediction": "Who predicts best?",
}
_SIGNS = {1: "ahead", 0: "cannot tell", -1: "behind"}


def rank_text(row: pd.Series) -> str:
    rank, low, high = (int(row[name]) for name in ("rank", "rank_low", "rank_high"))
    return f"{rank}" if low == high else f"{rank} ({low}–{high})"


def standings(league: League, question: Question, mark: str = "") -> Sheet:
    """`mark` goes before a newcomer's rank."""
    last = {"power": "promise broken on", "recovery": f"time / {league.suite.yardstick}", "prediction": "no answer"}
    rows = []
    for name, row in league.contests[question].standings.join(league.facts).iterrows():
        is_new = name in league.newcomers
        besides = {
            "power": "no promise" if math.isnan(row["nominal_fdr"]) else plural(int(row["broken_promises"]), "setting"),
            "recovery": time_text(row["relative_time"]),
            "prediction": share_text(row["unanswered"]),
        }
        figures = _with_ends(row, "regret", 3), _with_ends(row, "mean_rank", 1), besides[question]
        rows.append([mark * is_new + rank_text(row), Bold(name) if is_new else str(name), *figures])
    return Sheet(TITLES[question], ["rank", "selector", "regret", "mean rank", last[question]], rows, (1,))


def guide(league: League) -> Sheet:
    """For each kind of data, the leader, and in brackets those that it is not clearly ahead of."""
    rows, names = [], league.card.selectors
    for trait, settings in league.suite.traits.items():
        rows.append([trait, str(len(settings))])
        for contest in league.contests.values():
            first, *others = contest.order(settings).index
            leads = contest.leads(settings)[names.index(first)]
            level = [name for name in others if not leads[names.index(name)]]
            rows[-1].append(f"{first} ({listed(level, 3)})" if level else first)
    return Sheet("Which method suits which data", ["data", "settings", *QUESTIONS], rows, (0, 2, 3, 4))


def settings(league: League) -> Sheet:
    rows = [[name, each.dgp, each.source, ", ".join(each.traits)] for name, each in league.suite.settings.items()]
    return Sheet("The settings", ["setting", "DGP", "after", "kinds of data"], rows, range(4))


def by_trait(league: League, selector: str) -> Sheet:
    rows = [
        [trait, str(len(places)), *(rank_text(each.order(places).loc[selector]) for each in league.contests.values())]
        for trait, places in league.suite.traits.items()
    ]
    return Sheet("Its rank on each kind of data", ["data", "settings", *QUESTIONS], rows)


def by_rival(league: League, selector: str) -> Sheet:
    card, place = league.card, league.card.selectors.index(selector)
    rows = [[name] for name in league.suite.rivals]
    for contest in league.contests.values():
        means, leads = contest.scores.mean(axis=1), contest.leads(range(len(card.settings)))[place]
        for rival, row in enumerate(rows):
            row.append(f"{round(means[place] - means[rival], 3) + 0.0:+.3f} {_SIGNS[leads[rival]]}")
    return Sheet("Its mean score less each rival's", ["rival", *QUESTIONS], rows, range(4))


def by_setting(league: League, selector: str) -> Sheet:
    cells = league.cells.loc[selector]
    columns = {
        "setting": list(cells.index),
        "no answer": [share_text(1 - count / league.card.replicates) for count in cells["answers"]],
        "TPR": list(map(significant, cells["tpr"])),
        "FDR": [
            with_interval(row.fdr, row.fdr_low, row.fdr_high) + " broken" * row.is_broken for row in cells.itertuples()
        ],
    }
    for question in QUESTIONS:
        rows = list(league.by_setting(selector, question).itertuples())
        columns[question] = [f"{row.score:.2f} (+{row.ahead_of} −{row.behind})" for row in rows]
        columns[f"best rival's {question}"] = [f"{row.best_score:.2f} {row.best_rival}" for row in rows]
    return Sheet("Setting by setting", list(columns), list(zip(*columns.values(), strict=True)), (0, 3, 5, 7, 9))


def time_text(ratio: float) -> str:
    return MISSING if math.isnan(ratio) else f"{float(f'{ratio:.2g}'):g}"


def share_text(share: float) -> str:
    return "0%" if share < 1e-9 else f"{share:.0%}" if 0.01 <= share <= 0.99 or share == 1 else f"{share:.2%}"


def _with_ends(row: pd.Series, name: str, digits: int) -> str:
    """The interval is rounded outwards."""
    scale = 10**digits
    low, high = math.floor(row[f"{name}_low"] * scale + 1e-6), math.ceil(row[f"{name}_high"] * scale - 1e-6)
    return f"{row[name]:.{digits}f} [{low / scale:.{digits}f}, {high / scale:.{digits}f}]"
