"""How the selectors stand on each DGP."""

import weakref
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.ranking import Ranking, mixed_replicates
from ..analysis.run import Run
from ..analysis.summary import ends_of
from ..messages import listed, plural, without_numbers
from ..storage.record import STATUSES
from .explanations import notes_on, refit_notes, unscorable_notes
from .formatting import BROKEN, duration, significant, with_error, with_interval
from .naming import title_of
from .setting_names import sentence, titles
from .sheets import Sheet
from .verdicts import Verdict, rank_text, score_text, verdict_of

_OF_CLASSES = ("misclassification", "auc")


class Standing(NamedTuple):
    label: str
    title: str
    sentence: str
    replicates: int
    records: pd.DataFrame
    summary: pd.DataFrame
    """Best first, without the selectors that declined every draw."""
    ranking: Ranking | None
    verdict: Verdict
    notes: list[str]
    broken: list[str]
    """The selectors that break their promise here."""

    def figure(self, row: Mapping[Any, Any], name: str) -> str:
        return estimate(row, name) + BROKEN * (name == "fdr" and row["selector"] in self.broken)

    def sheet(self, extra: list[str], is_narrow: bool = False) -> Sheet:
        """The table, with the columns that have any value. A narrow one has no interval for F1, and no column of 0s."""
        ranking, summary = self.ranking, self.summary
        usual = ["tpr", "fdr", *([ranking.metric] if ranking else [])]
        if summary["exact"].isna().all():  # where the truth is known, the rates say more
            usual.append("stability")
        wanted = {name: title_of(name) for name in usual} | {name: name for name in extra}
        shown = {name: title for name, title in wanted.items() if summary[name].notna().any()}

        def cells(row: dict[Any, Any]) -> list[str]:
            name, rank = row["selector"], rank_text(ranking, row["selector"])
            figures = [
                score_text(ranking, name) if ranking and each == ranking.metric and rank else self.figure(row, each)
                for each in shown
            ]
            if is_narrow and "f1" in shown:
                figures[list(shown).index("f1")] = figures[list(shown).index("f1")].partition(" ")[0]
            return [rank, name, *figures, size_text(row), duration(row["seconds"]), other_statuses(row)]

        header = ["rank", "selector", *shown.values(), "size", "time", "failures"]
        rows = list(map(cells, summary.to_dict("records")))
        if is_narrow and all(row[-1] == "0" for row in rows):
            return Sheet(self.title, header[:-1], [row[:-1] for row in rows], (1,))
        return Sheet(self.title, header, rows, (1, len(header) - 1))


_KNOWN: weakref.WeakKeyDictionary[Run, list[Standing]] = weakref.WeakKeyDictionary()


def standings(results: Run) -> list[Standing]:
    """Worked out once, for the page and the terminal."""
    if results not in _KNOWN:
        _KNOWN[results] = list(_standings(results))
    return _KNOWN[results]


def _standings(results: Run) -> Iterator[Standing]:
    named = titles(results.study.dgps)
    for dgp, (_, summary) in zip(results.study.dgps, results.figures.groupby("dgp", sort=False), strict=True):
        records, ranking = results.by_dgp[dgp.label], results.rankings[dgp.label]
        verdict, summary = verdict_of(ranking, summary), summary[~_declined(summary)]
        order = {name: place for place, name in enumerate(ranking.selectors if ranking else [])}
        summary = summary.iloc[summary["selector"].map(order).fillna(len(order)).argsort(kind="stable")]
        notes = notes_on(records[records["selector"].isin(summary["selector"])])
        if count := len(mixed_replicates(records)):
            cause = "It has changed, or does not draw only from rng"
            notes.append(
                f"The DGP gave the selectors unlike data in {plural(count, 'replicate')}, not ranked. {cause}."
            )
        if ranking and ranking.metric == "test_error":
            notes += refit_notes(records)
        broken = [name for name in summary["selector"] if (dgp.label, name) in results.broken]
        about = dgp.label, named[dgp.label], sentence([dgp]), dgp.expected
        yield Standing(*about, records, summary, ranking, verdict, notes, broken)


def extra_columns(results: Run) -> list[str]:
    return [name for name, metric in results.study.metrics.items() if not metric.built_in or name in _OF_CLASSES]


def all_notes(standing: Standing) -> list[str]:
    """For where the verdict, which has the first of them, is not shown."""
    return [*standing.verdict.caveats, *standing.notes]


def run_notes(results: Run) -> list[str]:
    """Those that are of no one setting."""
    return unscorable_notes(results) + _skip_notes(results)


def _skip_notes(results: Run) -> list[str]:
    """The selectors that declined whole settings, once for each reason."""
    declined, named = results.figures[_declined(results.figures)], titles(results.study.dgps)
    messages, places, wordings = results.records["message"], dict[tuple[str, str], list[str]](), dict[str, str]()
    for dgp, selector in zip(declined["dgp"], declined["selector"], strict=True):
        reason = messages.iloc[results.rows_of_cells[dgp, selector][0]]
        places.setdefault((selector, wordings.setdefault(without_numbers(reason), reason)), []).append(named[dgp])
    notes: dict[str, list[str]] = {}
    for (selector, reason), own in places.items():
        some = "; ".join(own) if len(own) <= 2 else f"{len(own):,} of the {len(named):,} settings"
        where = f" on {some}" if len(own) < len(named) else " on every setting" * (len(named) > 1)
        notes.setdefault(f"skipped{where} ({reason}).", []).append(selector)
    return [f"{listed(selectors, 30)}: {text}" for text, selectors in notes.items()]


def estimate(row: Mapping[Any, Any], name: str) -> str:
    """A figure of the summary: a rate with its interval, and anything else with its standard error."""
    low, high = ends_of(name)
    if low in row:
        return with_interval(row[name], row[low], row[high])
    return significant(row[name], row[f"{name}_se"])


def size_text(row: Mapping[Any, Any]) -> str:
    return with_error(row["n_selected"], row["n_selected_se"], 1)


def other_statuses(row: Mapping[Any, Any]) -> str:
    return ", ".join(f"{row[status]} {status}" for status in (*STATUSES[1:], "pending") if row[status]) or "0"


def _declined(summary: pd.DataFrame) -> pd.Series:
    return (summary["skipped"] > 0) & (summary[list(STATUSES)].sum(axis=1) == summary["skipped"])
