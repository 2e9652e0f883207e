"""A run's summary as text."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ..analysis.overall import Overall, means_across
from ..analysis.promises import doubts
from ..analysis.run import Run
from ..messages import WIDTH, listed, plural, wrap
from .explanations import warning_counts
from .formatting import BROKEN, KEY, MISSING, bullet, duration, significant, text_table
from .naming import title_of
from .standings import Standing, other_statuses, run_notes, size_text, standings
from .verdicts import RANK_KEY, overall_verdict, rank_text, score_text

_MOST_FAILURES = 12
_MOST_SKIPS = 2
_SCREEN = 50  # lines
_MOST_BESIDE = 5  # settings that get a column each


def summary_text(results: Run) -> str:
    """Each DGP's table, best first and with its verdict, and last the verdict over all."""
    every, overall = standings(results), results.overall
    blocks = [(list(_lines(standing)), standing.verdict.text("Best")) for standing in every]
    ranked = any(standing.ranking and standing.ranking.selectors[1:] for standing in every)
    if overall and overall.settings > 1 and ranked:
        blocks.append((list(_overall_lines(overall)), overall_verdict(overall).text("Best overall")))
    blocks[-1][0].extend(map(bullet, run_notes(results) + [RANK_KEY] * ranked))
    return "\n\n".join("\n".join([*lines, wrap(verdict)]) for lines, verdict in blocks)


def screenful(results: Run) -> str:
    """The summary if it fits on a screen, and otherwise one table across the settings."""
    whole, every, overall = summary_text(results), standings(results), results.overall
    if whole.count("\n") < _SCREEN or overall is None or overall.settings < 2:
        return whole
    beside = [each for each in every if each.ranking and each.ranking.is_rate] * (len(every) <= _MOST_BESIDE)
    columns, skipped = _columns_across(results, overall, beside), run_notes(results)
    notes = sum(len(each.notes) for each in every) + len(skipped[_MOST_SKIPS:])
    broken = listed(_breakers(results), 6)
    doubted = listed(list(results.records.loc[doubts(results.records) != "", "selector"].unique()), 6)
    partial = listed([f"{name} ({count})" for name, count in overall.partial.items()], 6)
    left_out = listed([each.label for each in every if not (each.ranking and each.ranking.is_rate)], 3)
    lines = [
        wrap(f"Means over {overall.settings:,} settings, each with the same weight; [95% interval]"),
        *(wrap(f"  ({number}) {each.label}") for number, each in enumerate(beside, 1) if "F1 (1)" in columns),
        text_table(list(columns), zip(*columns.values(), strict=True)),
        *map(bullet, [*skipped[:_MOST_SKIPS], RANK_KEY]),
        *[bullet(f"Clearly above its promised error rate on some setting ({BROKEN}): {broken}.")] * bool(broken),
        *[bullet(f"Doubts that its own promise holds on some draws: {doubted}.")] * bool(doubted),
        *[bullet(f"With means over fewer settings, and so not to be compared: {partial}.")] * bool(partial),
        *[bullet(f"Left out, with no F1 to average: {left_out}.")] * bool(left_out),
        bullet(f"--verbose prints each setting's table and {plural(notes, 'more note')}. The report has them too."),
        wrap(overall_verdict(overall).text("Best overall")),
    ]
    return "\n".join(lines)


def _columns_across(results: Run, overall: Overall, beside: list[Standing]) -> dict[str, list[str]]:
    ranking, means = overall.ranking, means_across(results.figures, results.rankings)
    names = [*ranking.selectors, *overall.partial]
    columns = {"selector": names} | {title_of(rate): _rates(means[rate], names) for rate in ("tpr", "fdr")}
    breakers = _breakers(results)
    columns["FDR"] = [rate + BROKEN * (name in breakers) for name, rate in zip(names, columns["FDR"], strict=True)]
    columns["time"] = [duration(means["seconds"][name]) for name in names]
    each_f1 = {
        f"F1 ({i})": _rates(each.ranking.scores["mean"], names) for i, each in enumerate(beside, 1) if each.ranking
    }
    last = {
        "mean F1": [score_text(ranking, name) if name in ranking.selectors else MISSING for name in names],
        "rank": [rank_text(ranking, name) for name in names],
    }
    if len(failed := results.failures["selector"].value_counts()):
        last["failures"] = [str(failed.get(name, 0)) for name in names]
    if not _fits(columns | each_f1 | last):
        each_f1 = {}
    return columns | each_f1 | last


def _breakers(results: Run) -> list[str]:
    return list(dict.fromkeys(selector for _, selector in results.broken))


def _fits(columns: dict[str, list[str]]) -> bool:
    """Whether the table leaves long labels whole."""
    return sum(2 + max(map(len, [title, *cells])) for title, cells in columns.items()) <= WIDTH + 2


def _rates(values: pd.Series, names: list[str]) -> list[str]:
    return [MISSING if math.isnan(value) else f"{value:.2f}" for value in values.reindex(names)]


def _lines(standing: Standing) -> Iterator[str]:
    yield wrap(f"{standing.label}  ({plural(standing.replicates, 'replicate')}; {KEY})")
    if standing.sentence:
        yield wrap(standing.sentence, "")
    if len(standing.summary):
        yield _table(standing)
    yield from map(bullet, standing.notes)


def _table(standing: Standing) -> str:
    rows, ranking = standing.summary.to_dict("records"), standing.ranking
    columns = {
        "selector": [row["selector"] for row in rows],
        **{title_of(rate): [standing.figure(row, rate) for row in rows] for rate in ("tpr", "fdr")},
        "size": list(map(size_text, rows)),
        "time": [duration(row["seconds"]) for row in rows],
    }
    if ranking:
        means = dict(zip(ranking.selectors, ranking.values.mean(axis=0), strict=True))
        columns[title_of(ranking.metric)] = [significant(means.get(name, math.nan)) for name in columns["selector"]]
        columns["rank"] = [rank_text(ranking, name) for name in columns["selector"]]
    if set(failures := list(map(other_statuses, rows))) != {"0"}:
        columns["failures"] = failures
    if ranking and not _fits(columns):
        del columns[title_of(ranking.metric)]
    left = (0, len(columns) - 1) if "failures" in columns else (0,)
    return text_table(list(columns), zip(*columns.values(), strict=True), left)


def _overall_lines(overall: Overall) -> Iterator[str]:
    ranking = overall.ranking
    yield f"Over {overall.settings:,} settings, each with the same weight"
    rows = ([name, score_text(ranking, name), rank_text(ranking, name)] for name in ranking.selectors)
    yield text_table(("selector", "mean F1", "rank"), rows)


def trouble_text(results: Run, most: int = _MOST_FAILURES, has_file: bool = True) -> str:
    """The warnings, each once, and the failures with their replay commands."""
    lines = [wrap(f"warning: {line}") for line in warning_counts(results.records)]
    failures = results.failures
    for row in results.first_failures(most):
        lines.append(wrap(f"{row['status']}: {row['selector']} on {row['dgp']}: {row['message']}"))
        lines.append(f"  {row['replay']}")
    if len(failures) > most and has_file:
        file = (results.folder or Path()) / "failures.csv"
        lines.append(f"{len(failures) - most:,} more failures, with their commands, are in {file}")
    return "\n".join(lines)
