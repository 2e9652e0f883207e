"""The table of effects, for a terminal, a page, LaTeX and a spreadsheet."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ...analysis.findings import Findings
from ...analysis.inference.effects import SLOPE, Effect
from ...messages import listed
from ...model import FAMILIES
from ..sheets import Sheet

COLUMNS = ("variable", "level", "reference", "outcome", "measure", "estimate", "low", "high", "near_copies")


class Line(NamedTuple):
    name: str
    level: str = ""
    effect: Effect | None = None
    is_reference: bool = False

    @property
    def figures(self) -> list[str]:
        if self.effect is None:
            return ["reference" * self.is_reference, ""]
        estimate, low, high = _rounded(self.effect)
        return [estimate, f"{low} to {high}"]


def lines_of(effects: list[Effect]) -> Iterator[Line]:
    """A factor has one for its name, and then one for each level."""
    for (variable, outcome), grouped in itertools.groupby(effects, lambda each: (each.variable, each.outcome)):
        own = list(grouped)
        name = (
            variable
            + f" (or {listed(own[0].near_copies, 3)})" * bool(own[0].near_copies)
            + f": {outcome}" * bool(outcome)
        )
        if own[0].level is None:
            yield Line(name, effect=own[0])
            continue
        yield Line(name)
        of_level = {each.level: each for each in own}
        for level in own[0].levels or of_level:
            if level in of_level or level == own[0].reference:
                yield Line("", str(level), of_level.get(level), level not in of_level)


def effects_sheet(findings: Findings, most: int | None = None) -> Sheet | None:
    if not (conclusion := findings.conclusion) or not conclusion.effects:
        return None
    measure, lines = conclusion.effects[0].measure, list(lines_of(conclusion.effects))
    rows = [[line.name, line.level, *line.figures] for line in lines[:most]]
    facts, cut = findings.facts, f" (the first {most} lines; see effects.csv)" * (len(rows) < len(lines))
    subject = f"{facts.target} = {facts.classes[-1]}" if len(facts.classes) == 2 else facts.target
    subject = "the hazard" if FAMILIES[facts.family].has_risk_sets else subject
    title = (
        f"Effects on {subject}, for one unit more or against a reference level, with intervals that allow for the "
        f"selection{cut}"
    )
    header = ["variable", "level", measure, "95% interval"]
    if not any(line.level for line in lines):
        return Sheet(title, [header[0], *header[2:]], [[row[0], *row[2:]] for row in rows])
    return Sheet(title, header, rows, (0, 1))


def notes_on_effects(findings: Findings) -> list[str]:
    if not (conclusion := findings.conclusion) or not conclusion.effects:
        return []
    notes = ["These are associations, with the other plausible variables held fixed. They do not show causes."]
    if any(each.typical[1] < 0 < each.typical[2] and len(each.levels) < 3 for each in conclusion.effects):
        notes.append(
            "An interval that reaches no effect is of a variable that only just passed, and may have been lucky."
        )
    if separated := list(dict.fromkeys(each.variable for each in conclusion.effects if each.is_separated)):
        notes.append(
            f"{listed(separated)} all but separates the outcomes, as when a level has no events or only events. Its "
            "ratio has no sound estimate: quote only the end of its interval that is nearer to 1."
        )
    if any(each.parts for each in conclusion.effects):
        notes.append("A product or a square is about its columns' means, so their own effects are those at the means.")
    if any(each.near_copies for each in conclusion.effects):
        notes.append(
            "An effect is in the units of the first name. A near copy may have other units, or the other sign."
        )
    if any(len(each.levels) > 2 for each in conclusion.effects):
        notes.append(
            "A factor is tested as a whole, so its levels may differ more from each other than from the reference."
        )
    if conclusion.is_imputed:
        notes.append(
            "For these, gaps were filled by regressions on the other columns, so that no proxy gains from them."
        )
    return notes


def effects_frame(findings: Findings) -> pd.DataFrame:
    effects = findings.conclusion.effects if findings.conclusion else []
    rows = [each._asdict() | {"near_copies": ", ".join(each.near_copies) or None} for each in effects]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _rounded(effect: Effect) -> list[str]:
    """To two figures of the interval's width, since a ratio for a small unit lies close to 1."""
    figures = effect[1:4]
    if effect.measure != SLOPE and (effect.high > 100 * effect.low or not 1e-2 < effect.estimate < 1e3):
        return [f"{each:.3g}" for each in figures]
    digits = 1 - math.floor(
        math.log10(max(effect.high - effect.low, 1e-4 * abs(effect.estimate) * (effect.measure == SLOPE), 1e-300))
    )
    if digits > 7 and effect.measure == SLOPE:
        return [f"{each:.3g}" for each in figures]
    digits = max(digits, 2 if effect.measure != SLOPE and effect.low < 10 else 0)
    return [f"{round(each, digits) + 0:,.{digits}f}" for each in figures]
