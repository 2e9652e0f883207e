"""Reproductions as tables."""

from collections.abc import Sequence

from ...messages import wrap
from ...output.formatting import MISSING, Sheet, bullet, markdown_table, markdown_text, significant
from .judging import RULE, Judged
from .running import Reproduction

_HEADER = ("setting", "method", "metric", "published", "ours", "draws", "verdict")
_LEFT = (0, 1, 2, 6)


def overview(reproductions: Sequence[Reproduction]) -> Sheet:
    rows, totals = [], [list[Judged]() for _ in range(4)]
    for paper, cells, _ in reproductions:
        groups: list[list[Judged]] = [[] for _ in totals]
        for judged in cells:
            kind = 2 if paper.is_single_draw(judged.cell) else 0 if paper.is_own(judged.cell) else 1
            groups[3 if judged.verdict == "not run" else kind].append(judged)
        rows.append([paper.name, *map(_share, groups[:3]), str(len(groups[3]))])
        totals = [total + group for total, group in zip(totals, groups, strict=True)]
    if len(rows) > 1:
        rows.append(["all", *map(_share, totals[:3]), str(len(totals[3]))])
    return Sheet(
        "Cells that agree, of those that can tell",
        ("paper", "its own method", "its rivals", "single draws", "not run"),
        rows,
        range(4),
    )


def sheets(reproduction: Reproduction) -> list[Sheet]:
    """A table for each of the paper's. A verdict's number refers to `causes`."""
    numbers = {reason: number for number, reason in enumerate(_reasons(reproduction), 1)}
    tables: dict[str, list[list[str]]] = {}
    for judged in reproduction.cells:
        cell, reason = judged.cell, _reason(reproduction, judged)
        remark = f" [{numbers[reason]}]" if reason else ", cause unknown" if judged.verdict == "differs" else ""
        figures = [cell.published, significant(judged.ours, judged.se), str(judged.replicates or MISSING)]
        row = [cell.setting, cell.method, _metric_title(cell.metric), *figures, judged.verdict + remark]
        tables.setdefault(cell.table, []).append(row)
    return [Sheet(f"{reproduction.paper.name}, {table}", _HEADER, rows, _LEFT) for table, rows in tables.items()]


def causes(reproduction: Reproduction) -> list[str]:
    return [f"[{number}] {reason}" for number, reason in enumerate(_reasons(reproduction), 1)]


def reproduction_text(reproductions: Sequence[Reproduction]) -> str:
    blocks = []
    for each in reproductions:
        blocks += [sheet.as_text("table") for sheet in sheets(each)]
        blocks.append("\n".join(map(bullet, [*each.paper.notes, *causes(each)])))
    return "\n\n".join([*blocks, wrap(RULE, ""), overview(reproductions).as_text("table")])


def reproduction_markdown(reproductions: Sequence[Reproduction], command: str) -> str:
    blocks = [
        "# The papers' tables beside ours",
        f"Written by `{command}`.",
        markdown_table(*overview(reproductions)[1:]),
    ]
    blocks.append(markdown_text(f"{RULE} Ours is the mean ± its standard error, over the number of draws beside it."))
    for each in reproductions:
        blocks.append(f"## {markdown_text(each.paper.title)}")
        blocks.append("\n".join(f"- {markdown_text(line)}" for line in [*each.paper.notes, *causes(each)]))
        blocks += [sheet.as_text("markdown") for sheet in sheets(each)]
    return "\n\n".join(blocks) + "\n"


def _share(cells: list[Judged]) -> str:
    agreeing = sum(judged.verdict == "agrees" for judged in cells)
    telling = sum(judged.verdict != "inconclusive" for judged in cells)
    parts = [f"{agreeing} of {telling} ({agreeing / telling:.0%})"] if telling else []
    parts += [f"{len(cells) - telling} inconclusive"] if telling < len(cells) else []
    return "; ".join(parts) or MISSING


def _metric_title(metric: str) -> str:
    operation, _, argument = metric.partition(":")
    name = argument.partition(":")[0]
    titles = {"selects": f"selects x{name}", "abs": f"|{name}|", "less": f"{name} difference", "over": f"{name} ratio"}
    return titles.get(operation, metric)


def _reason(reproduction: Reproduction, judged: Judged) -> str:
    if judged.verdict == "differs":
        return reproduction.paper.causes.get(judged.cell.cause, "")
    return judged.reason and f"Not run: {judged.reason}"


def _reasons(reproduction: Reproduction) -> list[str]:
    return list(dict.fromkeys(filter(None, (_reason(reproduction, judged) for judged in reproduction.cells))))
