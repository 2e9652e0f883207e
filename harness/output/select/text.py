"""A table's findings as text, JSON and CSV."""

import math
from typing import Any

import pandas as pd

from ...analysis.findings import Findings
from ...analysis.performance import Figure, yardstick_for
from ...analysis.recommendation import LEEWAY, Recommendation, recommend
from ...messages import listed, plural, wrap
from ...tables.account import Reading
from ..explanations import notes_on, refit_notes
from ..formatting import MISSING, bullet, json_text, markdown_text, with_error, with_interval
from ..latex.text import latex_text
from ..sheets import Sheet
from .conclusion import joined, sentences, validated, warnings_of, with_ends
from .effects import COLUMNS, effects_sheet, notes_on_effects
from .methods import paragraph

_MOST_COLUMNS = 25
_MOST_READINGS = 200
_EMPTY_MODELS = {"gaussian": "the mean"}


def findings_text(findings: Findings, form: str) -> str:
    recommendation = recommend(findings)
    if form == "json":
        return json_text(_as_json(findings, recommendation))
    most = _MOST_COLUMNS if form == "table" else None
    as_text = {"latex": latex_text, "markdown": markdown_text}.get(form, lambda text: wrap(text, ""))

    def noted(text: str, notes: list[str]) -> str:
        return "\n".join([text, *map(bullet, notes)]) if form == "table" else "\n\n".join([text, *map(as_text, notes)])

    blocks = [noted(as_text(" ".join(said)), warnings_of(findings))] if (said := sentences(findings)) else []
    if effects := effects_sheet(findings, most and 2 * most):
        blocks.append(noted(effects.as_text(form), notes_on_effects(findings)))
    blocks += [sheet.as_text(form) for sheet in (prediction_sheet(findings), picks_sheet(findings, most)) if sheet]
    remarks = [*selector_notes(findings), legend(findings)] if form == "table" else []
    blocks += [noted(selectors_sheet(findings).as_text(form), remarks), votes_sheet(findings, most).as_text(form)]
    if recommendation and len(recommendation.ranking):
        blocks.append(planted_sheet(recommendation).as_text(form))
    blocks += [as_text(recommendation.explanation)] if recommendation else []
    return "\n\n".join(blocks + ([as_text(text)] if form != "table" and (text := paragraph(findings)) else []))


def legend(findings: Findings) -> str:
    return (
        f"Held-out error is a share of that of {_baseline(findings)}, with the selection redone in each of "
        f"{plural(findings.splits, 'split')}. Stability is 1 if every split gives the same columns, and 0 by chance. "
        "Agreement is the mean overlap (Jaccard) with the other selectors."
    )


def _baseline(findings: Findings) -> str:
    """What selecting nothing comes to."""
    if covariates := findings.facts.covariates or findings.observed.study.settings.get("adjust"):
        return f"{joined(covariates)} alone"
    return _EMPTY_MODELS.get(findings.facts.family, "selecting nothing")


def prediction_sheet(findings: Findings) -> Sheet | None:
    title, validation = yardstick_for(findings.facts.family).title, findings.facts.validation
    places = {"held out": findings.performance} if findings.performance else {}
    places |= {validation["file"]: validated(findings)} if validation else {}
    names = dict.fromkeys(name for figures in places.values() for name in figures)
    rows = [[name, *(with_ends(figures.get(name)) for figures in places.values())] for name in names]
    size = f", with {plural(validation['rows'], 'row')} in {validation['file']}" if validation else ""
    return Sheet(f"Prediction: the {title} [95% interval]{size}", ("selector", *places), rows) if rows else None


def prediction_frame(findings: Findings) -> pd.DataFrame:
    places = {"held out": findings.performance, "validation": validated(findings)}
    rows = [
        (name, place, yardstick_for(findings.facts.family).title, *own)
        for place, figures in places.items()
        for name, own in figures.items()
    ]
    return pd.DataFrame(rows, columns=["selector", "rows", "measure", *Figure._fields])


def selector_notes(findings: Findings) -> list[str]:
    notes = [note.removesuffix(" (1 of 1 fit)") for note in notes_on(findings.whole.reset_index(drop=True))]
    splits = findings.observed.summary.iloc[len(findings.observed.summary) // 2 :].set_index("selector")["ok"]
    partial = [name for name in findings.selected if splits[name] < findings.splits]
    notes += refit_notes(findings.observed.records)
    quality = findings.quality
    if worse := quality.index[(quality["n_selected"] > 0) & (quality["held_out_error"] > 1)].tolist():
        notes.insert(
            0,
            f"{listed(worse)}: on held-out rows the selection predicts worse than {_baseline(findings)}, so do not "
            "rely on it.",
        )
    if copies := [f"{name} from {listed(own, 3)}" for name, own in findings.facts.near_copies.items()]:
        notes.append(
            f"The table can hardly tell these near copies apart: {'; '.join(copies[:5])}"
            + ", and more." * (len(copies) > 5)
            + "." * (len(copies) <= 5)
        )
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
    copies = findings.facts.near_copies.get(name, [])
    return name + " (one row)" * (name in findings.facts.one_row) + f" (or {listed(copies, 2)})" * bool(copies)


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


def conclusion_of(findings: Findings) -> dict[str, Any]:
    lists = {name: getattr(findings.conclusion, name, []) for name in ("supported", "doubtful", "alike")}
    return lists | {"text": " ".join(sentences(findings))}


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
    if conclusion := findings.conclusion:
        found |= {
            "conclusion": conclusion_of(findings),
            "effects": [{name: getattr(effect, name) for name in COLUMNS} for effect in conclusion.effects],
            "prediction": prediction_frame(findings).to_dict("records"),
            "near_copies": findings.facts.near_copies,
            "methods": paragraph(findings),
        }
    if recommendation:
        advice = vars(recommendation) | {"ranking": recommendation.ranking.to_dict("index")}
        found["recommendation"] = advice | {
            "target_fdr": findings.facts.target_fdr,
            "strength": findings.facts.strength,
        }
    return found
