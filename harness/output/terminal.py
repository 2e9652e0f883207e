"""A run's summary as text."""

import math
from collections.abc import Iterator
from pathlib import Path

from ..analysis.overall import Overall
from ..analysis.run import Run
from ..messages import WIDTH, plural, wrap
from .explanations import warning_counts
from .formatting import KEY, bullet, duration, significant, text_table
from .naming import title_of
from .standings import Standing, estimate, other_statuses, size_text, skip_notes, standings
from .verdicts import RANK_KEY, overall_verdict, rank_text, score_text

_MOST_FAILURES = 12


def summary_text(results: Run) -> str:
    """Each DGP's table, best first and with its verdict, and last the verdict over all."""
    every, overall = standings(results), results.overall
    blocks = [(list(_lines(standing)), standing.verdict.text("Best")) for standing in every]
    ranked = any(standing.ranking and standing.ranking.selectors[1:] for standing in every)
    if overall and overall.settings > 1 and ranked:
        blocks.append((list(_overall_lines(overall)), overall_verdict(overall).text("Best overall")))
    blocks[-1][0].extend(map(bullet, skip_notes(results) + [RANK_KEY] * ranked))
    return "\n\n".join("\n".join([*lines, wrap(verdict)]) for lines, verdict in blocks)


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
        **{title_of(rate): [estimate(row, rate) for row in rows] for rate in ("tpr", "fdr")},
        "size": list(map(size_text, rows)),
        "time": [duration(row["seconds"]) for row in rows],
    }
    if ranking:
        means = dict(zip(ranking.selectors, ranking.values.mean(axis=0), strict=True))
        columns[title_of(ranking.metric)] = [significant(means.get(name, math.nan)) for name in columns["selector"]]
        columns["rank"] = [rank_text(ranking, name) for name in columns["selector"]]
    if set(failures := list(map(other_statuses, rows))) != {"0"}:
        columns["failures"] = failures
    if ranking and sum(2 + max(map(len, [title, *cells])) for title, cells in columns.items()) > WIDTH + 2:
        del columns[title_of(ranking.metric)]  # so that long labels stay whole
    left = (0, len(columns) - 1) if "failures" in columns else (0,)
    return text_table(list(columns), zip(*columns.values(), strict=True), left)


def _overall_lines(overall: Overall) -> Iterator[str]:
    ranking = overall.ranking
    yield f"Over {overall.settings:,} settings, each with the same weight"
    rows = ([name, score_text(ranking, name), rank_text(ranking, name)] for name in ranking.selectors)
    yield text_table(("selector", "mean F1", "rank"), rows)


def trouble_text(results: Run) -> str:
    """The warnings, each once, and the failures with their replay commands."""
    lines = [wrap(f"warning: {line}") for line in warning_counts(results.records)]
    failures = results.failures
    for row in results.first_failures(_MOST_FAILURES):
        lines.append(wrap(f"{row['status']}: {row['selector']} on {row['dgp']}: {row['message']}"))
        lines.append(f"  {row['replay']}")
    if len(failures) > _MOST_FAILURES:
        file = (results.folder or Path()) / "failures.csv"
        lines.append(f"{len(failures) - _MOST_FAILURES:,} more failures, with their commands, are in {file}")
    return "\n".join(lines)
