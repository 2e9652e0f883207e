"""A run's tables for a paper or a script."""

from typing import Any

from ..analysis.run import Run
from ..messages import plural
from .comparison import AskedTable, comparison_records
from .explanations import notes_on, unscorable_notes
from .formatting import BROKEN_KEY, KEY, bullet, json_text, markdown_text
from .growth import growth_records, growth_sheet
from .latex.tables import with_room_for_floats
from .latex.text import latex_text
from .references import bibtex
from .standings import all_notes, extra_columns, run_notes, standings
from .terminal import summary_text
from .verdicts import RANK_KEY


def export_tables(results: Run, form: str, request: AskedTable | None = None) -> str:
    """As "table", "markdown", "latex", "json" or "bibtex". With a request there is one table, and else one a DGP."""
    if form == "bibtex":
        return bibtex(results.study)
    if form == "json":
        return json_text(_as_json(results, request))
    if form == "table" and request is None:
        return summary_text(results)
    sheets = [request.sheet, growth_sheet(request)] if request else []
    blocks = [sheet.as_text(form) for sheet in sheets if sheet] or _for_each_dgp(results, form)
    text = "\n\n".join(filter(None, [*blocks, _notes(run_notes(results), form)]))
    return "% Needs \\usepackage{booktabs}\n\n" + with_room_for_floats(text) if form == "latex" else text


def _for_each_dgp(results: Run, form: str) -> list[str]:
    blocks = []
    for each in standings(results):
        about = f"{each.sentence} Means over {plural(each.replicates, 'replicate')}; {KEY}. {RANK_KEY}".lstrip()
        about += f" {BROKEN_KEY}" * bool(each.broken)
        sheet = each.sheet(extra_columns(results), is_narrow=form == "latex")
        if form == "latex":
            table = f"% {latex_text(each.label)}\n" + sheet._replace(title=f"{each.title}. {about}").as_text(form)
        else:
            table = f"{sheet.as_text(form)}\n\n{markdown_text(f'{each.label}. {about}')}"
        blocks += [table, _notes(all_notes(each), form)]
    return blocks


def _notes(notes: list[str], form: str) -> str:
    if form == "table":
        return "\n".join(map(bullet, notes))
    return "\n".join(f"% {latex_text(note)}" if form == "latex" else f"- {markdown_text(note)}" for note in notes)


def _as_json(results: Run, request: AskedTable | None) -> dict[str, Any]:
    every, overall = standings(results), results.overall
    declined = {each.label: each.records[~each.records["selector"].isin(each.summary["selector"])] for each in every}
    older = unscorable_notes(results)
    order = [
        {"selector": name, **overall.ranking.scores.loc[name].to_dict(), "ranks": places}
        for name, places in (overall.ranking.places.items() if overall else ())
        if overall
    ]
    return {
        "summary": results.summary.to_dict("records"),
        "best": {each.label: each.verdict.tied for each in every},
        "notes": {each.label: all_notes(each) + notes_on(declined[each.label]) + older for each in every},
        "settings": {each.label: {"title": each.title, "sentence": each.sentence} for each in every},
        "overall": order,
        **({"table": list(comparison_records(request)), "exponents": list(growth_records(request))} if request else {}),
        "provenance": results.provenance,
    }
