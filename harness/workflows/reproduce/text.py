"""Reproductions as tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ...analysis.judging import RULE, Judged, judge, values_of
from ...analysis.published import Cell
from ...messages import wrap
from ...output.formatting import MISSING, bullet, markdown_table, markdown_text, significant
from ...output.sheets import Sheet
from .running import Reproduction

_GROUPS = ("its own method", "its rivals", "single draws", "approximate", "not run", "cause unknown")
KEY = (
    "Ours is the mean ± its standard error, over the number of draws beside it. A trial is a further run that tests "
    "the cause of a difference. Where there is one, the cause is given only if the trial closes half of the gap and "
    "does not differ itself. A cell is approximate if the paper's sample is unknown; no cause is sought for those."
)


def claims(reproductions: Sequence[Reproduction]) -> Sheet:
    rows = []
    for each in reproductions:
        for key, claim in each.paper.claims.items():
            count = Counter(judged.verdict for judged in each.cells if judged.cell.claim == key)
            agree, differ, total = count["agrees"], count["differs"], count.total() - count["not run"]
            verdict = (
                "in part" if agree and differ else "holds" if agree else "does not hold" if differ else "cannot tell"
            )
            tally = f"{verdict}: {agree} for, {differ} against, of {total}" if total else "not run"
            why = claim.get("why", "") if differ or (total and agree < total / 2) else ""
            rows.append([each.paper.name, claim["text"], tally, why])
    return Sheet("The papers' claims", ("paper", "claim", "here", "why"), rows, range(4))


def overview(reproductions: Sequence[Reproduction]) -> Sheet:
    groups = {each.paper.name: _groups(each) for each in reproductions}
    if len(groups) > 1:
        groups["all"] = [[cell for own in groups.values() for cell in own[i]] for i in range(len(_GROUPS))]
    rows = [[name, *map(_share, own[:4]), *(str(len(cells)) for cells in own[4:])] for name, own in groups.items()]
    return Sheet("Cells that agree, of those that can tell", ("paper", *_GROUPS), rows, range(5))


def _groups(reproduction: Reproduction) -> list[list[Judged]]:
    paper, groups = reproduction.paper, [list[Judged]() for _ in _GROUPS]
    for judged in reproduction.cells:
        cell = judged.cell
        kind = (
            3 if cell.table in paper.approximate else 2 if paper.is_single_draw(cell) else int(not paper.is_own(cell))
        )
        groups[4 if judged.verdict == "not run" else kind].append(judged)
        if judged.verdict == "differs" and kind != 3 and not _reason(reproduction, judged):
            groups[5].append(judged)
    return groups


def sheets(reproduction: Reproduction) -> list[Sheet]:
    """A table for each of the paper's. A verdict's number refers to `causes`."""
    paper, guests = reproduction.paper, reproduction.joined
    numbers = {reason: number for number, reason in enumerate(_reasons(reproduction), 1)}
    tables: dict[str, list[list[str]]] = {}
    for judged in reproduction.cells:
        cell, reason = judged.cell, _reason(reproduction, judged)
        remark = f" [{numbers[reason]}]" if reason else ", cause unknown" if judged.verdict == "differs" else ""
        if cell.table in paper.approximate and judged.verdict != "not run":
            remark = (remark if reason else "") + ", approximate"
        if judged.trial:
            remark += f"; trial {significant(judged.trial.ours, judged.trial.se)}"
        figures = [cell.published, significant(judged.ours, judged.se)]
        figures += [_guest_figure(cell, name, fits) for name, fits in guests.items()]
        draws, verdict = str(judged.replicates or MISSING), judged.verdict + remark
        tables.setdefault(cell.table, []).append(
            [cell.setting, cell.method, _metric_title(cell), *figures, draws, verdict]
        )
    header = ("setting", "method", "metric", "published", "ours", *guests, "draws", "verdict")
    return [Sheet(f"{paper.name}, {table}", header, rows, (0, 1, 2, len(header) - 1)) for table, rows in tables.items()]


def _guest_figure(cell: Cell, selector: str, fits: pd.DataFrame) -> str:
    """A comparison of two published methods, or a study's own metric, has no counterpart."""
    operation, _, argument = cell.kind.partition(":")
    if operation != "selects" and (argument or operation) not in fits:
        return MISSING
    own = replace(cell, selector=selector, metric=cell.kind)
    judged = judge(own, values_of(own, fits), 1)
    return significant(judged.ours, judged.se)


def causes(reproduction: Reproduction) -> list[str]:
    return [f"[{number}] {reason}" for number, reason in enumerate(_reasons(reproduction), 1)]


def reproduction_text(reproductions: Sequence[Reproduction]) -> str:
    blocks = []
    for each in reproductions:
        blocks += [sheet.as_text("table") for sheet in sheets(each)]
        blocks.append("\n".join(map(bullet, [*each.paper.notes, *causes(each)])))
    summaries = [sheet.as_text("table") for sheet in (overview(reproductions), claims(reproductions)) if sheet.rows]
    return "\n\n".join([*blocks, wrap(f"{RULE} {KEY}", ""), *summaries])


def reproduction_markdown(
    reproductions: Sequence[Reproduction], command: str, figures: Mapping[str, Sequence[tuple[str, str]]] | None = None
) -> str:
    """`figures` has each paper's, as a file and a caption."""
    blocks = ["# The papers' tables beside ours", f"Written by `{command}`."]
    blocks += [markdown_table(*sheet[1:]) for sheet in (claims(reproductions), overview(reproductions)) if sheet.rows]
    blocks += [markdown_text(RULE), markdown_text(KEY)]
    for each in reproductions:
        blocks.append(f"## {markdown_text(each.paper.title)}")
        blocks.append("\n".join(f"- {markdown_text(line)}" for line in [*each.paper.notes, *causes(each)]))
        for file, caption in (figures or {}).get(each.paper.name, ()):
            blocks += [f"![]({file})", f"*{markdown_text(caption)}*"]
        blocks += [sheet.as_text("markdown") for sheet in sheets(each)]
    return "\n\n".join(blocks) + "\n"


def _share(cells: list[Judged]) -> str:
    agreeing = sum(judged.verdict == "agrees" for judged in cells)
    telling = sum(judged.verdict != "inconclusive" for judged in cells)
    parts = [f"{agreeing} of {telling} ({agreeing / telling:.0%})"] if telling else []
    parts += [f"{len(cells) - telling} inconclusive"] if telling < len(cells) else []
    return "; ".join(parts) or MISSING


def _metric_title(cell: Cell) -> str:
    operation, _, argument = cell.kind.partition(":")
    name = argument.partition(":")[0]
    titles = {"selects": f"selects x{name}", "abs": f"|{name}|", "less": f"{name} difference", "over": f"{name} ratio"}
    return (titles | {"median": f"median {name}"}).get(operation, cell.kind)


def _reason(reproduction: Reproduction, judged: Judged) -> str:
    if judged.verdict == "differs":
        return reproduction.paper.causes.get(judged.cell.cause, "") if judged.is_explained else ""
    return judged.reason and f"Not run: {judged.reason}"


def _reasons(reproduction: Reproduction) -> list[str]:
    return list(dict.fromkeys(filter(None, (_reason(reproduction, judged) for judged in reproduction.cells))))
