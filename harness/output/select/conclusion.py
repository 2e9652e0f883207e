"""What a table supports, in a few plain sentences."""

from collections.abc import Sequence

from ...analysis.findings import Findings
from ...analysis.inference.conclusion import Conclusion
from ...analysis.performance import COVARIATES_ALONE, Figure, yardstick_for
from ...messages import plural
from ...tables.notes import WARNING
from ..formatting import MISSING

_MOST_NAMED = 12
_RISING = {"binomial": "the chance that {target} is {last}", "cox": "the hazard"}


def sentences(findings: Findings) -> list[str]:
    """None for a folder from before there were conclusions."""
    if (conclusion := findings.conclusion) is None:
        return []
    said = [_on_support(findings, conclusion), _on_directions(findings, conclusion)]
    said += [
        f"At least one of {joined(names, 6)} matters, but the table cannot tell them apart."
        for names in conclusion.alike[:4]
    ]
    if rest := [name for name in conclusion.doubtful if not any(name in names for names in conclusion.alike[:4])]:
        said.append(f"{_are(rest)} doubtful: there is some evidence, but it could be chance, or another column's.")
    if not conclusion.supported and not conclusion.alike and not conclusion.is_withheld:
        said.append(_on_anything(findings))
    said.append(_on_prediction(findings))
    if count := len(warnings_of(findings)):
        said.append(f"{plural(count, 'warning')} about the table could change this.")
    return list(filter(None, said))


def warnings_of(findings: Findings) -> list[str]:
    return [line for line in findings.facts.notes if line.startswith(WARNING)]


def joined(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    *first, last = names if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"]
    return f"{', '.join(first)} and {last}" if first else last


def with_ends(figure: Figure | None) -> str:
    if figure is None or figure.estimate != figure.estimate:
        return MISSING
    estimate, low, high = (f"{round(each, 2) + 0:.2f}" for each in figure)
    return f"{estimate} [{low}, {high}]" if figure.low < figure.high else estimate


def validated(findings: Findings) -> dict[str, Figure]:
    return {name: Figure(**own) for name, own in (findings.facts.validation or {}).get("figures", {}).items()}


def _are(names: Sequence[str]) -> str:
    return f"{joined(names)} {'are' if len(names) > 1 else 'is'}"


def _on_support(findings: Findings, conclusion: Conclusion) -> str:
    facts = findings.facts
    given = f", given {joined(facts.covariates)}" if facts.covariates else ""
    if conclusion.is_withheld:
        return f"No variable can be called well supported, since {facts.target} follows the order of the rows."
    among, supported = f"of the {plural(conclusion.variables, 'variable')}", conclusion.supported
    if not supported:
        return (
            f"None {among} is well supported{' by itself' * bool(conclusion.alike)} in predicting "
            f"{facts.target}{given}."
        )
    verb = "is" if len(supported) == 1 else "are"
    return f"{len(supported):,} {among} {verb} well supported in predicting {facts.target}{given}: {joined(supported)}."


def _on_directions(findings: Findings, conclusion: Conclusion) -> str:
    facts, ways = findings.facts, dict[bool, list[str]]()
    entangled = {name for effect in conclusion.effects if effect.parts for name in (effect.variable, *effect.parts)}
    for effect in conclusion.effects:
        has_one = effect.outcome is None and (effect.level is None or len(effect.levels) == 2)
        has_one &= effect.variable not in entangled
        if has_one and effect.variable in conclusion.supported:
            name = f"{effect.variable} = {effect.level}" if effect.level else effect.variable
            ways.setdefault(effect.typical[0] > 0, []).append(name)
    what = _RISING.get(facts.family, "{target}").format(target=facts.target, last="".join(facts.classes[-1:]))
    parts = [f"{verb} with {joined(ways[up])}" for up, verb in ((True, "rises"), (False, "falls")) if up in ways]
    factors = [each.variable for each in conclusion.effects if len(each.levels) > 2 and each.outcome is None]
    parts += [f"differs between the levels of {joined(list(dict.fromkeys(factors)))}"] if factors else []
    parts += (
        [f"bends or interacts in {joined(own)}"]
        if (own := sorted({name for each in conclusion.effects for name in each.parts}))
        else []
    )
    return f"With the others held fixed, {what} {', and '.join(parts)}." if parts else ""


def _on_anything(findings: Findings) -> str:
    if findings.predicts:
        return f"Together the columns do predict {findings.facts.target}, but the table cannot say which ones do it."
    return "So the table supports no finding. That does not show that there is no effect: a small one needs more rows."


def _on_prediction(findings: Findings) -> str:
    best, title = findings.best or "", yardstick_for(findings.facts.family).title
    places = {
        "on held-out rows": findings.performance,
        f"on {(findings.facts.validation or {}).get('file')}": validated(findings),
    }
    parts = []
    for place, figures in places.items():
        if best in figures:
            alone = (
                f", against {with_ends(figures[COVARIATES_ALONE])} for the covariates alone"
                if COVARIATES_ALONE in figures
                else ""
            )
            parts.append(f"{with_ends(figures[best])} {place}{alone}")
    among = f", the best of {len(findings.selected)}," if len(findings.selected) > 1 and findings.splits else ""
    return f"For {best}{among} the {title} is {'; and '.join(parts)}." if parts else ""
