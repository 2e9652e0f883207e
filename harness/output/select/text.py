"""A table's findings as text, JSON and CSV."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from ...analysis.findings import Findings
from ...analysis.recommendation import LEEWAY, Recommendation, recommend
from ...messages import listed, plural, wrap
from ...tables.account import Reading
from ..explanations import notes_on, refit_notes
from ..files import write_csv
from ..formatting import MISSING, bullet, json_text, markdown_text, with_error, with_interval
from ..latex.text import latex_text
from ..sheets import Sheet

LEGEND = (
    "Held-out error is a share of that of selecting nothing, with the selection redone in each of {splits}. "
    "Stability is 1 if every split gives the same columns, and 0 by chance. Agreement is the mean overlap "
    "(Jaccard) with the other selectors."
)
CSV_FILES = ("selected.csv", "summary.csv", "failures.csv")
_MOST_COLUMNS = 25
_MOST_READINGS = 200


def findings_text(findings: Findings, form: str) -> str:
    recommendation = recommend(findings)
    if form == "json":
        return json_text(_as_json(findings, recommendation))
    sheets = [selectors_sheet(findings), votes_sheet(findings, _MOST_COLUMNS if form == "table" else None)]
    if recommendation and len(recommendation.ranking):
        sheets.append(planted_sheet(recommendation))
    if form != "table":
        as_text = latex_text if form == "latex" else markdown_text
        advice = [as_text(recommendation.explanation)] if recommendation else []
        return "\n\n".join([*(sheet.as_text(form) for sheet in [picks_sheet(findings), *sheets]), *advice])
    notes = [LEGEND.format(splits=plural(findings.splits, "split")), *selector_notes(findings)]
    blocks = [picks_sheet(findings, _MOST_COLUMNS).as_text(form), *(sheet.as_text(form) for sheet in sheets)]
    blocks[1] += "\n" + "\n".join(map(bullet, notes))
    return "\n\n".join(blocks + ([wrap(recommendation.explanation, "")] if recommendation else []))


def selector_notes(findings: Findings) -> list[str]:
    notes = [note.removesuffix(" (1 of 1 fit)") for note in notes_on(findings.whole.reset_index(drop=True))]
    splits = findings.observed.summary.iloc[len(findings.observed.summary) // 2 :].set_index("selector")["ok"]
    partial = [name for name in findings.selected if splits[name] < findings.splits]
    notes += refit_notes(findings.observed.records)
    if single := findings.on_one_row:
        notes.append(f"{listed(single)}: one row has most of the column's variance, so the finding rests on that row.")
    return notes + [f"{name}: its figures rest on only {splits[name]} of the splits." for name in partial]


def picks_sheet(findings: Findings, most: int | None = None) -> Sheet:
    order = {name: i for i, name in enumerate(findings.votes.index)}
    rows = []
    for selector, columns in findings.selected.items():
        shown = sorted(columns, key=order.__getitem__)[:most]
        more = f" and {len(columns) - len(shown)} more (see selected.csv)" if len(shown) < len(columns) else ""
        rows.append([selector, (", ".join(_marked(name, findings) for name in shown) or "(none)") + more])
    return Sheet(f"Columns selected for {findings.facts.target}", ("selector", "columns"), rows, (0, 1))


def _marked(name: str, findings: Findings) -> str:
    return name + " (one row)" * (name in findings.facts.one_row)


def selectors_sheet(findings: Findings) -> Sheet:
    rows = [
        [
            str(selector),
            str(row["n_selected"]),
            with_error(row["held_out_error"], row["held_out_error_se"]),
            with_error(row["stability"], row["stability_se"], 2),
            with_error(row["agreement"], math.nan, 2),
        ]
        for selector, row in findings.quality.to_dict("index").items()
    ]
    return Sheet("Selectors", ("selector", "size", "held-out error", "stability", "agreement"), rows)


def votes_sheet(findings: Findings, most: int | None = None) -> Sheet:
    votes, total = findings.votes.iloc[:most], len(findings.selected)
    rows = [
        [
            _marked(str(name), findings),
            f"{row['selectors']:.0f} of {total}",
            MISSING if math.isnan(row["splits"]) else f"{row['splits']:.0%}",
        ]
        for name, row in votes.iterrows()
    ]
    cut = f" (the first {most} of {len(findings.votes)})" if len(votes) < len(findings.votes) else ""
    return Sheet(f"Agreement on each column{cut}", ("column", "selectors", "fits on splits"), rows)


def planted_sheet(recommendation: Recommendation) -> Sheet:
    def cells(row: Any, rate: str) -> list[str]:
        mean, low, high, least, most = (row[rate + part] for part in ("", "_low", "_high", "_least", "_most"))
        return [with_interval(mean, low, high), MISSING if not most - least >= 0.005 else f"{least:.2f} to {most:.2f}"]

    rows = [
        [str(name), *cells(row, "tpr"), *cells(row, "fdr"), "yes" if row["holds_fdr"] else "no"]
        for name, row in recommendation.ranking.iterrows()
    ]
    header = ("selector", "TPR", "by the truth", "FDR", "by the truth", "holds the FDR")
    title = "On planted signals [95% interval], with the range from fewer true variables to more"
    return Sheet(f"{title}. To hold the FDR, that range may pass the target by at most {LEEWAY}", header, rows)


def votes_frame(findings: Findings) -> pd.DataFrame:
    picked = {
        selector: findings.votes.index.isin(columns).astype(int) for selector, columns in findings.selected.items()
    }
    marks = {"one_row": findings.votes.index.isin(findings.on_one_row).astype(int)} if findings.on_one_row else {}
    return findings.votes.assign(**marks | picked).rename_axis("column").reset_index()


def summary_frame(findings: Findings) -> pd.DataFrame:
    return findings.quality.rename_axis("selector").reset_index()


def readings_text(readings: list[Reading], form: str) -> str:
    """On a wide table, the plain columns of numbers after the first few are only counted."""
    if form == "json":
        return json_text({"columns": [each._asdict() for each in readings]})
    plain = [i for i, each in enumerate(readings) if each[1:3] == ("numbers", 0) and each.use == "candidate"]
    hidden = set(plain[_MOST_COLUMNS:]) if len(plain) > _MOST_READINGS else set()
    rows = [["" if cell is None else str(cell) for cell in each] for i, each in enumerate(readings) if i not in hidden]
    rest = f", but for {len(hidden):,} more candidates that are complete numbers (see --format json)" * bool(hidden)
    header = ("column", "read as", "missing", "values", "use")
    return Sheet(f"How each column was read{rest}", header, rows, (0, 1, 3, 4)).as_text(form)


def write_csv_files(findings: Findings, folder: Path) -> None:
    write_csv(folder / "selected.csv", votes_frame(findings))
    write_csv(folder / "summary.csv", summary_frame(findings))
    write_csv(folder / "failures.csv", findings.observed.failures)


def _as_json(findings: Findings, recommendation: Recommendation | None) -> dict[str, Any]:
    others = findings.whole[findings.whole["status"] != "ok"]
    found = {name: getattr(findings.facts, name) for name in ("target", "family", "rows", "notes")} | {
        "columns": len(findings.columns),
        "selected": findings.selected,
        "one_row": findings.on_one_row,
        "remarks": selector_notes(findings),
        "not_run": others[["status", "message"]].to_dict("index"),
        "selectors": findings.quality.to_dict("index"),
        "votes": findings.votes["selectors"].to_dict(),
        "agreement": findings.agreement.to_dict("index"),
    }
    if recommendation:
        advice = vars(recommendation) | {"ranking": recommendation.ranking.to_dict("index")}
        found["recommendation"] = advice | {
            "target_fdr": findings.facts.target_fdr,
            "strength": findings.facts.strength,
        }
    return found
